"""An SB3 algorithm that learns in rounds, each of which depends only on its seed and the state."""

from collections.abc import Callable
from typing import Any

import numpy as np
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import ConstantSchedule, set_random_seed

from ..blueprint import Blueprint
from ..policies import AntennaPolicy
from ..policy.networks import Network
from ..policy.sac import ScorePolicy, ScoreVecEnv
from .recipes import Algorithm, Recipe
from .shaping import ShapedVecEnv


class Learner:
    """PPO or SAC, with its environment and Lagrangian weights."""

    def __init__(
        self,
        algorithm: Algorithm,
        env: ShapedVecEnv,
        blueprint: Blueprint,
        recipe: Recipe,
        seed: int,
    ) -> None:
        self.env, self._recipe = env, recipe
        set_random_seed(seed)
        shared: dict[str, Any] = {
            "batch_size": recipe.batch_size,
            "gamma": recipe.gamma,
            "ent_coef": recipe.entropy_bonus,
            "device": "cpu",
            "policy_kwargs": {"_blueprint": blueprint, "optimizer_kwargs": {"fused": True}},
        }
        self._model: Any
        if algorithm == "sac":
            self._model = SAC(
                ScorePolicy,
                ScoreVecEnv(env, blueprint),
                buffer_size=recipe.buffer_size,
                gradient_steps=recipe.gradient_steps,
                learning_starts=0,
                **shared,
            )
        else:
            n_steps = env.get_attr("rules", 0)[0].episode_steps
            shared["batch_size"] = min(recipe.batch_size, n_steps * recipe.n_envs)
            self._model = PPO(
                AntennaPolicy,
                env,
                n_steps=n_steps,
                n_epochs=recipe.n_epochs,
                gae_lambda=recipe.gae_lambda,
                **shared,
            )
        self._model.set_logger(Logger(None, []))

    @property
    def network(self) -> Network:
        """The network that acts."""
        return self._model.policy.network

    def learn(
        self, steps: int, share_left: float, seed: int, advance: Callable[[int], None]
    ) -> dict[str, float]:
        """One round, from fresh episodes. Returns SB3's figures of its last update."""
        model, recipe = self._model, self._recipe
        set_random_seed(seed % 2**32)
        self.env.seed(seed)
        model.lr_schedule = ConstantSchedule(recipe.learning_rate * min(1.5 * share_left, 1.0))
        if isinstance(model, PPO):
            model.ent_coef = recipe.entropy_bonus * share_left

        def on_step(*_: Any) -> bool:
            advance(recipe.n_envs)
            return True

        model.learn(steps, ConvertCallback(on_step), log_interval=None)
        return {name: float(value) for name, value in model.logger.name_to_value.items()}

    def state(self) -> dict[str, Any]:
        """All that the next round depends on, but for SAC's replay buffer."""
        return {"parameters": self._model.get_parameters(), "weights": self.env.weights.tolist()}

    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of ``state``."""
        self._model.set_parameters(state["parameters"], device="cpu")
        self.env.weights = np.array(state["weights"])
