"""Scoring an agent on scenes that it does not train on."""

from typing import Any

import numpy as np

from ma_dfrc.sampling import split_generator
from ma_dfrc.scene_set import SceneSet

from ..agent import Agent
from ..vec_env import native_vector_env
from .recipes import Recipe

Scores = dict[str, float]

_DRIFT_SEED = 2**62  # far from the seeds of comparisons


class Validation:
    """The same episodes every time. ``source`` is as ``Settings.scenes``."""

    def __init__(self, env_id: str, count: int, source: Any, arguments: dict[str, Any]) -> None:
        if isinstance(source, SceneSet):
            self._scenes = list(source.split("validation")[:count])
        else:
            draw = source or native_vector_env(env_id, 1, **arguments).scenario.sample
            self._scenes = [draw(split_generator(i, "validation")) for i in range(count)]
        self._env = native_vector_env(env_id, len(self._scenes), scenes=source, **arguments)

    def scores(self, agent: Agent) -> Scores:
        """Means over the scenes. The rates and ``feasible`` are those of the final designs."""
        env, steps = self._env, self._env.rules.episode_steps
        observations, _ = env.reset(seed=_DRIFT_SEED, options={"scenes": self._scenes})
        total = feasible_steps = 0.0
        for _ in range(steps):
            actions, _ = agent.predict(observations, deterministic=True)
            observations, rewards, _, _, infos = env.step(actions)
            total += rewards.mean()
            feasible_steps += infos["feasible"].mean()
        return {
            "covert_rate": float(np.mean(infos["sum_rate"] * infos["feasible"])),
            "sum_rate": float(infos["sum_rate"].mean()),
            "feasible": float(infos["feasible"].mean()),
            "feasible_steps": float(feasible_steps / steps),
            "return": float(total),
            "last_reward": float(rewards.mean()),
        }


def criterion(recipe: Recipe, own_reward: bool) -> str:
    """The score that picks the best agent: what the recipe trains for."""
    if own_reward:
        return "last_reward" if recipe.final_weight else "return"
    if recipe.penalty_start == recipe.penalty_rate == 0:
        return "sum_rate"
    return "covert_rate" if recipe.final_weight else "return"
