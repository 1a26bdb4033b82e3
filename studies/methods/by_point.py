"""An agent that is another one at each point of a sweep, such as one for each power."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from ma_dfrc.errors import InputError
from ma_dfrc.files.versions import Document

from ..points import Point, show_point, show_value
from .entrant import Entrant, named
from .method import Method


class ByPoint:
    """One line of the table. The runner takes each point's method from ``methods``."""

    def __init__(self, methods: Sequence[Method]) -> None:
        self.methods, self.name = methods, methods[0].name
        self.training_seed = methods[0].training_seed
        self.through = list(dict.fromkeys(name for each in methods for name in each.through))

    def describe(self) -> Document:
        """As ``Method.describe``."""
        return {"by_point": [each.describe() for each in self.methods]}


def entrants_of(agent: Any, points: Sequence[Point]) -> list[Entrant]:
    """One for all points, or one for each.

    Args:
        agent: a policy or an ``Entrant``, in whose paths ``{field}`` stands for a point's value;
            or a dict of those by the value that a point sets, or by the tuple of its values.
        points: the fields that each sets.
    """
    agent = named(agent)
    if isinstance(agent, Mapping):
        entrants = [_entrant(_chosen(agent, point), point) for point in points]
    elif any(_filled(each, points[0]) != each for each in _paths(agent)):
        entrants = [_entrant(agent, point) for point in points]
    else:
        entrants = [_entrant(agent, {})]
    if len({len(each.policies) for each in entrants}) > 1:
        raise InputError("needs the same number of training seeds at every point")
    return entrants


def _chosen(agents: Mapping[Any, Any], point: Point) -> Any:
    if not point:
        raise InputError(
            "a dict holds an agent for each point of a sweep, but this point varies nothing"
        )
    values = tuple(point.values())
    wanted = values if len(values) > 1 else values[0]
    for key, agent in agents.items():
        if show_value(key) == show_value(wanted):
            return agent
    raise InputError(f"has no agent for {show_point(point)}; expected the key {wanted!r}")


def _entrant(agent: Any, point: Point) -> Entrant:
    entrant = agent if isinstance(agent, Entrant) else Entrant(agent)
    policies = [_filled(each, point) if _is_path(each) else each for each in entrant.policies]
    return Entrant(policies, env=entrant.env)


def _paths(agent: Any) -> list[str]:
    return [os.fspath(each) for each in _entrant(agent, {}).policies if _is_path(each)]


def _is_path(policy: Any) -> bool:
    return isinstance(policy, str | os.PathLike)


def _filled(path: Any, point: Point) -> str:
    text = os.fspath(path)
    for field, value in point.items():
        text = text.replace(f"{{{field}}}", show_value(value))
    return text
