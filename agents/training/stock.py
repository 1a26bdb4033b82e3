"""Training as in ``Algorithm("MlpPolicy", env, seed=seed).learn(steps)``, in rounds."""

from collections.abc import Callable
from typing import Any

import stable_baselines3
from gymnasium.spaces import Discrete
from stable_baselines3.common.callbacks import ConvertCallback
from stable_baselines3.common.logger import Logger
from torch import nn

from ma_dfrc.errors import InputError

from ..blueprint import Blueprint, size_of, validated
from ..vec_env import BatchVecEnv
from .recipes import StockRecipe


class StockLearner:
    """An unbroken run ends with the very weights of that line, however it is cut into rounds.

    Attributes:
        network: shares its layers with the model.
        batch: the steps from one update to the next.
    """

    def __init__(self, algorithm: str, env: BatchVecEnv, recipe: StockRecipe, seed: int) -> None:
        kind, self._steps = getattr(stable_baselines3, algorithm.upper()), recipe.steps
        options = dict(recipe.model_extra or {})
        if algorithm not in ("ppo", "a2c"):  # SB3's million, but no more than the run can fill
            options.setdefault("buffer_size", min(2 * (recipe.steps + 4 * env.num_envs), 10**6))
        try:
            model = self._model = kind("MlpPolicy", env, device="cpu", **options)
        except (AssertionError, TypeError, ValueError) as error:
            raise InputError(f"{kind.__name__}: {error}") from None
        self.blueprint = _blueprint_of(model)
        self.network = self.blueprint.build()
        model.seed = seed % 2**32
        model._setup_model()  # again, so that building the network does not shift its generators
        model.set_logger(Logger(None, []))
        self.network.layers = nn.ModuleList(_acting_layers(model))
        rollout = model.train_freq.frequency if hasattr(model, "train_freq") else model.n_steps
        self.batch = rollout * env.num_envs

    def learn(
        self, steps: int, done: int, share_left: float, seed: int, advance: Callable[[int], None]
    ) -> dict[str, float]:
        """One round, after ``done`` steps. Returns SB3's latest figures."""
        model = self._model
        if model.num_timesteps != done:  # resumed: other scenes, and an empty replay buffer
            model.num_timesteps = done
            model.set_random_seed(seed % 2**32)
            if hasattr(model, "learning_starts"):
                model.learning_starts += done

        def on_step(*_: Any) -> bool:
            model._total_timesteps = self._steps  # DQN explores by its share of the whole run
            advance(model.n_envs)
            return True

        model.learn(steps, ConvertCallback(on_step), None, reset_num_timesteps=False)
        return {name: float(value) for name, value in model.logger.name_to_value.items()}

    def state(self) -> dict[str, Any]:
        """The weights and optimizers. The replay buffer is not kept."""
        temperature = getattr(self._model, "log_ent_coef", None)  # SAC's
        return {"parameters": self._model.get_parameters(), "temperature": temperature}

    def restore(self, state: dict[str, Any]) -> None:
        """The inverse of ``state``."""
        self._model.set_parameters(state["parameters"], device="cpu")
        if state["temperature"] is not None:
            self._model.log_ent_coef.data = state["temperature"].data


def _acting_layers(model: Any) -> list[nn.Linear]:
    policy = model.policy
    if hasattr(policy, "action_net"):
        parts = [policy.mlp_extractor.policy_net, policy.action_net]
    elif hasattr(policy, "q_net"):
        parts = [policy.q_net]
    else:
        parts = [getattr(policy.actor, "latent_pi", nn.Identity()), policy.actor.mu]
    return [layer for part in parts for layer in part.modules() if isinstance(layer, nn.Linear)]


def _blueprint_of(model: Any) -> Blueprint:
    if model.use_sde:
        raise InputError("use_sde: an agent's file holds a plain perceptron; leave it out")
    *hidden, outputs = (layer.out_features for layer in _acting_layers(model))
    bounded = "tanh" if model.policy.squash_output else "clip"
    fields = {
        "layout": None,
        "observation_size": size_of(model.observation_space),
        "action_size": outputs,
        "width": max(hidden, default=1),
        "layers": tuple(hidden),
        "activation": model.policy.activation_fn.__name__,
        "output": "argmax" if isinstance(model.action_space, Discrete) else bounded,
    }
    return validated(Blueprint, fields, "policy_kwargs: ")
