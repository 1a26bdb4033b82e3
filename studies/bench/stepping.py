"""Workloads that step environments with random actions, resets included."""

from typing import Any

import gymnasium
import numpy as np

from ma_dfrc.scenario import Scenario
from ma_dfrc.studies.bench.timing import Workload

BATCH = 256


def env_id_of(scenario: Scenario) -> str:
    """The main environment for the scenario's kind of warden."""
    return "CovertDFRCColluding-v0" if scenario.colluding else "CovertDFRC-v0"


def single_steps(env_id: str, **arguments: Any) -> Workload:
    """One whole episode, and the reset after it, through ``gymnasium.make``'s wrappers."""
    env = gymnasium.make(env_id, **arguments)
    env.reset(seed=0)
    actions = list(_random_actions(env.action_space, 1000))

    def episode() -> int:
        for steps, action in enumerate(actions, 1):
            if env.step(action)[3]:
                env.reset()
                return steps
        raise RuntimeError(f"an episode of {env_id} did not end")

    return episode


def vector_steps(env_id: str, **arguments: Any) -> Workload:
    """One whole episode in each of ``BATCH`` scenes. The autoreset's step is timed, not counted."""
    env = gymnasium.make_vec(env_id, BATCH, **arguments)
    env.reset(seed=0)
    actions = _random_actions(env.action_space, env.unwrapped.rules.episode_steps)  # type: ignore[attr-defined]

    def episodes() -> int:
        for action in actions:
            env.step(action)
        env.step(actions[0])
        return len(actions) * BATCH

    return episodes


def _random_actions(space: gymnasium.Space[Any], count: int) -> Any:
    space.seed(0)
    return np.array([space.sample() for _ in range(count)])
