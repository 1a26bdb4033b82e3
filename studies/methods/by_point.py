"""An agent that is another one at each point of a sweep, such as one for each power."""

from collections.abc import Mapping, Sequence
from typing import Any

from ma_dfrc.errors import InputError
from ma_dfrc.files.versions import Document

from ..points import Point, show_point, show_value
from .entrant import Entrant, named
from .method import Method


class ByPoint(Method):
    """One line of the table, with a method for each point."""

    def __init__(self, methods: Sequence[Method]) -> None:
        self.methods, self.name = methods, methods[0].name
        self.training_seed = methods[0].training_seed
        self.through = list(dict.fromkeys(name for each in methods for name in each.through))

    def at(self, point: int) -> Method:
        return self.methods[point]

    def describe(self) -> Document:
        return {"by_point": [each.describe() for each in self.methods]}


def entrants_of(agent: Any, points: Sequence[Point]) -> list[Entrant]:
    """One for all points, or one for each.

    Args:
        agent: a policy or an ``Entrant``, in whose paths ``{field}`` stands for a point's value;
            or a dict of those by the value that a point sets, or by the tuple of its values.
        points: the fields that each sets.
    """
    agent = named(agent)
    by_value = isinstance(agent, Mapping)
    entrants = [_entrant(_chosen(agent, point) if by_value else agent, point) for point in points]
    if not by_value and _paths(entrants[0]) == _paths(Entrant(agent)):
        return entrants[:1]
    if len({len(each.policies) for each in entrants}) > 1:
        raise InputError("needs the same number of training seeds at every point")
    return entrants


def _chosen(agents: Mapping[Any, Any], point: Point) -> Any:
    values = tuple(point.values())
    wanted = values[0] if len(values) == 1 else values
    for key, agent in agents.items():
        if show_value(key) == show_value(wanted):
            return agent
    raise InputError(f"has no agent for the point ({show_point(point)}), whose key is {wanted!r}")


def _entrant(agent: Any, point: Point) -> Entrant:
    def filled(path: str) -> str:
        for field, value in point.items():
            path = path.replace(f"{{{field}}}", show_value(value))
        return path

    given = Entrant(agent)
    policies = [filled(each) if isinstance(each, str) else each for each in given.policies]
    return Entrant(policies, env=given.env)


def _paths(entrant: Entrant) -> list[str]:
    return [each for each in entrant.policies if isinstance(each, str)]
