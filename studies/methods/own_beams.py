"""Refusing to judge the solver's beams for a policy that was paid for its own."""

import math
from typing import Any

from gymnasium import spaces

from ma_dfrc.evaluation import Report

from .method import NotApplicable
from .referee import Referee

_TOLERANCE = 1e-3
_WAYS = (
    "To be judged on your own beams, play CovertDFRCBeams-v0, or give a subclass of CovertDFRCEnv "
    "a `design` property that returns them in a Design"
)


def check_wrappers(env: Any, referee: Referee, episode: Any) -> None:
    """Wrappers may shape the reward, but not stand for beams that the task never sees."""
    claimed, told = episode.infos[-1], referee.info
    wider = _numbers(env.action_space) > _numbers(referee.action_space) > 0
    if any(claimed.get(key, told[key]) != told[key] for key in ("score", "sum_rate")):
        raise NotApplicable(f"its wrappers report another score than the task's. {_WAYS}")
    if episode.design != referee.get_wrapper_attr("design"):
        raise NotApplicable(f"its wrappers hold another design than the task's. {_WAYS}")
    if wider and not math.isclose(episode.total_reward, sum(referee.rewards)):
        raise NotApplicable(
            f"its wrappers add to the action and change the reward. {_WAYS}. Leave out a wrapper "
            "that only shapes the reward"
        )


def check_task(referee: Referee, report: Report) -> None:
    """A user's own task must hand over the design that its last step scored."""
    from ma_dfrc.envs import CovertDFRCEnv

    bare: Any = referee.unwrapped
    inherited = type(bare).design is CovertDFRCEnv.design
    if inherited and has_own_action(bare):
        raise NotApplicable(f"the environment adds to the action, but not to its design. {_WAYS}")
    figures = {"score": report.objective_value} | (
        {"sum_rate": report.sum_rate} if inherited else {}
    )
    for key, judged in figures.items():
        if abs(referee.info[key] - judged) > _TOLERANCE * max(1, abs(judged)):
            raise NotApplicable(
                f"the environment reports a {key} of {referee.info[key]:.3f}, but its design has "
                f"{judged:.3f}. {_WAYS}"
            )


def has_own_action(env: Any) -> bool:
    """Whether a subclass takes more numbers than our environment uses."""
    from ma_dfrc.envs.base import simulator_of

    return _numbers(env.action_space) > _numbers(simulator_of(env).spaces()[1])


def _numbers(space: Any) -> int:
    """How many real numbers an action holds."""
    if isinstance(space, spaces.Dict | spaces.Tuple):
        return sum(map(_numbers, space.values() if isinstance(space, spaces.Dict) else space))
    return math.prod(space.shape) if isinstance(space, spaces.Box) else 0
