"""The same networks under SB3's SAC.

SAC needs actions with a gradient, which a choice among moves lacks. So its action is

    u = tanh(score(x) + σ ε),        ε ~ N(0, I),

and the environment makes the likeliest move under the scores atanh(u).
"""

from typing import Any

import numpy as np
import torch
from gymnasium.spaces import Box
from stable_baselines3.common.distributions import SquashedDiagGaussianDistribution
from stable_baselines3.common.policies import BaseModel, BasePolicy
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.sac.policies import SACPolicy
from torch import Tensor, nn

from ..blueprint import Blueprint, size_of
from .networks import Network, mlp


class ScoreVecEnv(VecEnvWrapper):
    """An environment whose actions are squashed scores."""

    def __init__(self, venv: VecEnv, blueprint: Blueprint) -> None:
        self._network = network = blueprint.build()
        size = network.score(network.read(torch.zeros(1, blueprint.observation_size))).shape[1]
        super().__init__(venv, action_space=Box(-1.0, 1.0, (size,), np.float32))

    def reset(self) -> Any:
        self._observations = self.venv.reset()
        return self._observations

    @torch.no_grad()
    def step_async(self, actions: np.ndarray) -> None:
        seen = self._network.read(torch.as_tensor(self._observations))
        choices = self._network.choose(seen, _unsquashed(torch.as_tensor(actions)))
        self.venv.step_async(choices.mode().numpy())

    def step_wait(self) -> Any:
        self._observations, *rest = self.venv.step_wait()
        return self._observations, *rest


class ScorePolicy(SACPolicy):
    """SAC's actor and critics for a ``ScoreVecEnv``."""

    def __init__(self, *arguments: Any, _blueprint: Blueprint, **options: Any) -> None:
        self.blueprint = _blueprint
        super().__init__(*arguments, **options)

    @property
    def network(self) -> Any:
        """The part that an agent keeps."""
        return self.actor.network

    def make_actor(self, features_extractor: Any = None) -> Any:
        return _Actor(self.blueprint.build(), self.observation_space, self.action_space)

    def make_critic(self, features_extractor: Any = None) -> Any:
        return _Critics(
            self.network, self.blueprint.width, self.observation_space, self.action_space
        )


class _Actor(BasePolicy):
    def __init__(self, network: Network, *spaces: Any) -> None:
        super().__init__(*spaces, squash_output=True)
        self.network, size = network, size_of(self.action_space)
        self.log_std = nn.Parameter(torch.full((size,), -1.0))
        self._noise = SquashedDiagGaussianDistribution(size)

    def forward(self, observations: Tensor, deterministic: bool = False) -> Tensor:
        return self._noise.actions_from_params(
            self._scores(observations), self.log_std, deterministic
        )

    def action_log_prob(self, observations: Tensor) -> tuple[Tensor, Tensor]:
        return self._noise.log_prob_from_params(self._scores(observations), self.log_std)

    def _predict(self, observation: Any, deterministic: bool = False) -> Tensor:
        return self(observation, deterministic)

    def _scores(self, observations: Tensor) -> Tensor:
        return self.network.score(self.network.read(observations))


class _Critics(BaseModel):
    def __init__(self, network: Network, width: int, *spaces: Any) -> None:
        super().__init__(*spaces)
        self._actor = (network,)  # in a tuple, so that its weights do not become the critics'
        sizes = network.state_size + network.effect_size, 2 * width, 2 * width, 1
        self.q_networks = nn.ModuleList([mlp(*sizes), mlp(*sizes)])

    def forward(self, observations: Tensor, actions: Tensor) -> tuple[Tensor, ...]:
        (network,) = self._actor
        seen = network.read(observations)
        inputs = torch.cat([network.state(seen), network.effect(seen, _unsquashed(actions))], -1)
        return tuple(q_network(inputs) for q_network in self.q_networks)


def _unsquashed(actions: Tensor) -> Tensor:
    return actions.clamp(-1 + 1e-6, 1 - 1e-6).atanh()
