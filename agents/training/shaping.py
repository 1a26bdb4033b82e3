"""The reward that agents train on, with Lagrangian weights on the constraints.

A step's *worth* is the environment's reward under those weights: the sum rate, less each weight
times its violation, less the cost of moving. An agent is paid

- ``final_weight`` times each rise in the episode's best worth, less at the end what the last step
  falls short of that best. These add up to the last worth less the first, so they ask for the best
  final design, yet do not punish the poor places that an antenna passes on its way;
- ``step_weight`` times each step's worth, which asks for the best return;
- the discounted change in the *outlook*: what the later steps would pay if the present rate faded
  by ``persistence`` a step. That is a potential, so it changes no policy's rank, but it pays a move
  at once for what it will earn.

The batch's mean reward is taken off. With ``copies`` above 1 each scene is played that many times
at once, and their mean is taken off instead, which removes the noise of a drifting scene.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from ma_dfrc.arrays import Real

from ..vec_env import BatchVecEnv, Infos
from .recipes import Recipe

VIOLATIONS = ("radar_violation", "kl_violation")


class ShapedVecEnv(BatchVecEnv):
    """Episodes in step with one another. The time is observed, so their end is a true end.

    Attributes:
        weights: the Lagrangian weight of each of ``VIOLATIONS``.
    """

    _record: Real
    _broken: Real
    _outlook: Real

    def __init__(self, env_id: str, recipe: Recipe, **arguments: Any) -> None:
        super().__init__(env_id, recipe.n_envs, **arguments)
        self._recipe = recipe
        self.weights = np.full(len(VIOLATIONS), recipe.penalty_start)

    def seed(self, seed: int | None = None) -> Sequence[int | None]:
        """Equal seeds give the copies the same scenes, and the same drift."""
        self._seeds = [(seed or 0) + b // self._recipe.copies for b in range(self.num_envs)]
        return self._seeds

    def reset(self) -> np.ndarray:
        observations, infos = self._reset()
        self._begin(infos)
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, _, _, ended, next_infos = self._batch.step(self._actions)
        infos, recipe = next_infos.get("final_info", next_infos), self._recipe
        worth = self._worth(infos)
        record = worth if ended.all() else np.maximum(self._record, worth)
        rewards = recipe.final_weight * (record - self._record)
        rewards += recipe.step_weight * worth
        self._steps_left -= 1
        outlook = self._outlook_of(infos)
        rewards += recipe.gamma * outlook - self._outlook
        groups = rewards.reshape(-1, recipe.copies if recipe.copies > 1 else self.num_envs)
        rewards = (groups - groups.mean(axis=1, keepdims=True)).ravel()
        self._record, self._outlook = record, outlook
        self._broken += [np.mean(infos[name] > 0) for name in VIOLATIONS]
        if ended.all():
            excess = self._broken / self._batch.rules.episode_steps - recipe.violation_share
            self.weights = np.maximum(self.weights + recipe.penalty_rate * excess, 0.0)
            self._begin(next_infos)
        return observations, rewards.astype(np.float32), ended, [{}] * self.num_envs

    def _begin(self, infos: Infos) -> None:
        self._record, self._broken = self._worth(infos), np.zeros(len(VIOLATIONS))
        self._steps_left = self._batch.rules.episode_steps
        self._outlook = self._outlook_of(infos)

    def _outlook_of(self, infos: Infos) -> Real:
        recipe = self._recipe
        fading = recipe.gamma * recipe.persistence
        steps = recipe.persistence * (1 - fading**self._steps_left) / (1 - fading)
        return recipe.step_weight * steps * infos["sum_rate"]

    def _worth(self, infos: Infos) -> Real:
        penalty = self.weights @ [infos[name] for name in VIOLATIONS]
        return (
            infos["sum_rate"] - penalty - self._batch.rules.move_cost * infos["moved_wavelengths"]
        )
