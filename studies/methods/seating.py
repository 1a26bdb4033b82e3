"""Which observation and wrappers a user's policy gets."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import gymnasium

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario

from .arena import Arena
from .carried_wrappers import Wrappers, wrappers_of
from .method import NotApplicable


class Seating(NamedTuple):
    """What stands between the task and a policy, at every point of a study.

    Attributes:
        arguments: those of ``gymnasium.make`` that choose the observation and the estimator.
    """

    wrappers: Wrappers
    arguments: dict[str, Any]


def seating_of(
    policy: Any, own: Wrappers | None, arena: Arena, scenarios: Sequence[Scenario]
) -> Seating:
    """The wrappers and the observation of the entrant's ``env``, or else of the study's.

    A model that fits those at no point gets the first of our other observations that it fits.
    """
    wrappers, misfits = own or arena.wrappers, []
    if not hasattr(policy, "predict"):  # a function declares no spaces, so it would fit any
        return Seating(wrappers, wrappers.arguments)
    for arguments in _observations(wrappers.arguments):
        for scenario in scenarios:
            try:
                check_fit(policy, wrappers.around(arena.make(scenario, **arguments)))
                return Seating(wrappers, arguments)
            except (InputError, NotApplicable) as misfit:
                misfits.append(str(misfit))
    raise NotApplicable(misfits[0] + _shapes(arena, scenarios[0]))


def check_fit(agent: Any, env: Any) -> None:
    """Refuse a model that declares other spaces than the environment's."""
    if hasattr(agent, "predict"):
        from ma_dfrc import agents

        agents.check_fit(agent, env)


def check_trained_behind(model: Any, wrappers: Wrappers) -> None:
    """Refuse a live SB3 model without a wrapper that changed what it saw or did."""
    training = getattr(getattr(model, "env", None), "unwrapped", None)
    for each in wrappers_of(next(iter(getattr(training, "envs", ())), None)):
        changes = isinstance(each, gymnasium.ActionWrapper | gymnasium.ObservationWrapper)
        if changes and type(each) not in wrappers.kinds:
            raise NotApplicable(
                f"it was trained behind {type(each).__name__}; pass Entrant(model, env=the "
                "environment that it was trained on)"
            )


def _observations(given: dict[str, Any]) -> Iterator[dict[str, Any]]:
    from ma_dfrc.envs.observations import OBSERVERS

    kept = {name: value for name, value in given.items() if name == "estimator"}
    yield given
    yield from (kept | {"observation": name} for name in OBSERVERS)


def _shapes(arena: Arena, scenario: Scenario) -> str:
    shapes = []
    for arguments in list(_observations({}))[1:]:
        with suppress(NotApplicable):
            space = arena.make(scenario, **arguments).observation_space
            shapes.append(f"{arguments['observation']} {space.shape}")
    return f". The task's observations are {', '.join(shapes)}" if shapes else ""
