"""Which observation and wrappers a user's policy gets."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import gymnasium

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario

from .arena import Arena
from .carried_wrappers import Wrappers, wrappers_of
from .method import NotApplicable


class Seating(NamedTuple):
    """A policy's wrappers, and the arguments of ``make`` for its observation and estimator."""

    wrappers: Wrappers
    arguments: dict[str, Any]


def seating_of(
    policy: Any, own: Wrappers | None, arena: Arena, scenarios: Sequence[Scenario]
) -> Seating:
    """The wrappers and the observation of the entrant's ``env``, or else of the study's.

    A model that fits those at no point gets the first of our other observations that it fits.
    """
    from ma_dfrc.envs.observations import OBSERVERS

    wrappers, misfits = own or arena.wrappers, []
    shapes: dict[str, Any] = {}
    if not hasattr(policy, "predict"):  # a function declares no spaces, so it would fit any
        return Seating(wrappers, wrappers.arguments)
    if own is None:
        _check_trained_behind(policy, wrappers)
    estimator = {name: v for name, v in wrappers.arguments.items() if name == "estimator"}
    choices = [wrappers.arguments, *(estimator | {"observation": name} for name in OBSERVERS)]
    for arguments, scenario in product(choices, scenarios):
        try:
            task = arena.make(scenario, **arguments)
            shapes.setdefault(arguments.get("observation", "default"), task.observation_space.shape)
            check_fit(policy, wrappers.around(task))
            return Seating(wrappers, arguments)
        except (InputError, NotApplicable) as misfit:
            misfits.append(str(misfit))
    raise NotApplicable(misfits[0] + f". The observations here are {shapes}" * bool(shapes))


def check_fit(agent: Any, env: Any) -> None:
    """Refuse a model that declares other spaces than the environment's."""
    if hasattr(agent, "predict"):
        from ma_dfrc import agents

        agents.check_fit(agent, env)


def _check_trained_behind(model: Any, wrappers: Wrappers) -> None:
    """Refuse a live SB3 model without a wrapper that changed what it saw or did."""
    training = getattr(getattr(model, "env", None), "unwrapped", None)
    for each in wrappers_of(next(iter(getattr(training, "envs", ())), None)):
        changes = isinstance(each, gymnasium.ActionWrapper | gymnasium.ObservationWrapper)
        if changes and type(each) not in wrappers.kinds:
            raise NotApplicable(
                f"it was trained behind {type(each).__name__}; pass Entrant(model, env=the "
                "environment that it was trained on)"
            )
