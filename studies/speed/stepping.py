"""Workloads that step environments with random actions, resets included."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import gymnasium
from gymnasium.vector.utils import batch_space

from .timing import Workload

BATCH = 256


def single_steps(env_id: str, **arguments: Any) -> Workload:
    """One whole episode, and the reset after it, through ``gymnasium.make``'s wrappers."""
    env = gymnasium.make(env_id, **arguments)
    env.reset(seed=0)
    actions = _random_actions(env.action_space)

    def episode() -> int:
        steps = _steps_until(actions, lambda action: any(env.step(action)[2:4]))
        env.reset()
        return steps

    return episode


def vector_steps(env_id: str, **arguments: Any) -> Workload:
    """One whole episode in each of ``BATCH`` scenes. The autoreset's step is timed, not counted."""
    env = gymnasium.make_vec(env_id, BATCH, **arguments)
    env.reset(seed=0)
    actions = _random_actions(env.action_space)

    def episodes() -> int:
        steps = _steps_until(
            actions, lambda action: any(ended[0] for ended in env.step(action)[2:4])
        )
        env.step(next(actions))
        return BATCH * steps

    return episodes


def sb3_steps(env_id: str, **arguments: Any) -> Workload:
    """The same through the ``VecEnv`` for Stable-Baselines3, which resets within the last step."""
    from ma_dfrc.agents import BatchVecEnv  # deferred: it imports torch

    env = BatchVecEnv(env_id, BATCH, **arguments)
    env.seed(0)
    env.reset()
    actions = _random_actions(batch_space(env.action_space, BATCH))
    return lambda: BATCH * _steps_until(actions, lambda action: env.step(action)[2][0])


def _steps_until(actions: Iterator[Any], ends: Callable[[Any], Any]) -> int:
    """Take the actions in turn until one ends the episode."""
    return next(steps for steps, action in enumerate(actions, 1) if ends(action))


def _random_actions(space: gymnasium.Space[Any]) -> Iterator[Any]:
    """Drawn beforehand, since sampling a space takes about as long as a step."""
    space.seed(0)
    return cycle([space.sample() for _ in range(101)])
