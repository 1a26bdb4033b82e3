"""An SB3 algorithm that learns in rounds, each of which depends only on its seed and the state."""

from collections.abc import Callable, Sequence
from itertools import cycle, islice
from typing import Any

import numpy as np
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.buffers import RolloutBuffer
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule, set_random_seed

from ..blueprint import Blueprint
from ..policies import AntennaPolicy
from ..profile.networks import Network
from ..profile.sac import ScorePolicy, ScoreVecEnv
from .lagrangian import VIOLATIONS, LagrangianVecEnv
from .recipes import Algorithm, Recipe
from .soap import OPTIMIZERS


class Learner:
    """PPO or SAC. PPO can take batches from several environments in turn, for one network."""

    def __init__(
        self,
        algorithm: Algorithm,
        envs: Sequence[LagrangianVecEnv],
        blueprint: Blueprint,
        recipe: Recipe,
    ) -> None:
        self.envs, self._recipe = envs, recipe
        kind = OPTIMIZERS[recipe.optimizer]
        shared: dict[str, Any] = {
            "batch_size": recipe.batch_size,
            "gamma": recipe.gamma,
            "ent_coef": recipe.entropy_bonus,
            "device": "cpu",
            "policy_kwargs": {"_blueprint": blueprint, "optimizer_class": kind},
        }
        self._models: list[Any]
        if algorithm == "sac":
            shared |= {"buffer_size": recipe.buffer_size, "gradient_steps": recipe.gradient_steps}
            env = ScoreVecEnv(envs[0], blueprint)
            self._models = [SAC(ScorePolicy, env, learning_starts=0, **shared)]
        else:
            n_steps = envs[0].get_attr("rules", 0)[0].episode_steps
            shared |= {
                "n_steps": n_steps,
                "batch_size": min(recipe.batch_size, n_steps * recipe.n_envs),
                "n_epochs": recipe.n_epochs,
                "gae_lambda": recipe.gae_lambda,
                "rollout_buffer_class": _CopiesBuffer,
                "rollout_buffer_kwargs": {"copies": recipe.copies},
            }
            self._models = [PPO(AntennaPolicy, env, **shared) for env in envs]
        self._logger = Logger(None, [])
        for model in self._models:
            model.set_logger(self._logger)
            model.policy = self._models[0].policy

    @property
    def network(self) -> Network:
        """The network that acts."""
        return self._models[0].policy.network

    def learn(
        self, steps: int, done: int, share_left: float, seed: int, advance: Callable[[int], None]
    ) -> dict[str, float]:
        """One round from fresh episodes, after ``done`` steps. Returns SB3's latest figures."""
        models, recipe = self._models, self._recipe
        set_random_seed(seed % 2**32)
        for index, (model, env) in enumerate(zip(models, self.envs, strict=True)):
            env.seed(seed + index * recipe.n_envs)
            model.lr_schedule = ConstantSchedule(recipe.learning_rate * min(1.5 * share_left, 1.0))
            if isinstance(model, PPO):
                model.ent_coef = recipe.entropy_bonus * share_left

        def on_step(*_: Any) -> bool:
            advance(recipe.n_envs)
            return True

        batch = models[0].n_steps * recipe.n_envs if len(models) > 1 else steps
        turns = islice(cycle(models), first := done // batch % len(models), first + steps // batch)
        for turn, model in enumerate(turns):
            fresh = turn < len(models)
            model.learn(batch, ConvertCallback(on_step), None, reset_num_timesteps=fresh)
        return {name: float(value) for name, value in self._logger.name_to_value.items()}

    def multipliers(self) -> dict[str, float]:
        """The main environment's Lagrange multipliers."""
        return dict(zip(VIOLATIONS.values(), self.envs[0].weights.tolist(), strict=True))

    def state(self) -> dict[str, Any]:
        """All that the next round depends on, but for SAC's replay buffer."""
        weights = np.concatenate([env.weights for env in self.envs]).tolist()
        return {"parameters": self._models[0].get_parameters(), "weights": weights}

    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of ``state``."""
        self._models[0].set_parameters(state["parameters"], device="cpu")
        each = np.reshape(state["weights"], (len(self.envs), -1))
        for env, weights in zip(self.envs, each, strict=True):
            env.weights = weights


class _CopiesBuffer(RolloutBuffer):
    """Advantages against the other copies of a scene.

    The critic's errors that the copies share then cancel, and it need only learn how they differ.
    """

    def __init__(self, *arguments: Any, copies: int, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._copies = copies

    def compute_returns_and_advantage(self, last_values: Any, dones: np.ndarray) -> None:
        super().compute_returns_and_advantage(last_values, dones)
        if self._copies > 1:
            groups = self.advantages.reshape(self.buffer_size, -1, self._copies)
            groups -= groups.mean(-1, keepdims=True)
            self.returns = self.advantages + self.values
