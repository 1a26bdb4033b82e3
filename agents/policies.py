"""The policies for SB3's on-policy algorithms."""

from typing import Any

import torch
from gymnasium.spaces import Discrete, Space
from stable_baselines3.common.distributions import CategoricalDistribution
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from torch import Tensor

from ma_dfrc.errors import InputError

from .blueprint import Blueprint, layout_for, size_of
from .channel.pointing import FORBIDDEN, View, columns_of
from .channel.scorer import PlaceScorer
from .profile.choices import Choices
from .profile.networks import mlp


class _OwnHeads(ActorCriticPolicy):
    """SB3's interface on ``_heads``, which gives the distribution of actions and the values."""

    def forward(self, obs: Tensor, deterministic: bool = False) -> tuple[Tensor, Tensor, Tensor]:
        choices, values = self._heads(obs)
        actions = choices.mode() if deterministic else choices.sample()
        return actions, values, choices.log_prob(actions)

    def evaluate_actions(self, obs: PyTorchObs, actions: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        choices, values = self._heads(obs)
        return values, choices.log_prob(actions), choices.entropy()

    def predict_values(self, obs: PyTorchObs) -> Tensor:
        return self._heads(obs)[1]

    def _predict(self, observation: PyTorchObs, deterministic: bool = False) -> Tensor:
        choices = self._heads(observation)[0]
        return choices.mode() if deterministic else choices.sample()

    def _heads(self, observations: Any) -> tuple[Any, Tensor]:
        raise NotImplementedError

    def _build(self, lr_schedule: Schedule) -> None:
        options: dict[str, Any] = {"lr": lr_schedule(1), **self.optimizer_kwargs}
        self.optimizer = self.optimizer_class(self.parameters(), **options)


class ChannelPolicy(_OwnHeads):
    """The channel agent's scorer for PPO and A2C in Ports: ``PPO(ChannelPolicy, env)``.

    It picks each port by its logit, and reads the free ones from the observation, which must not
    be normalised. Its value is the mean predicted score of its picks.
    """

    def _build(self, lr_schedule: Schedule) -> None:
        if not isinstance(self.action_space, Discrete):
            raise InputError(
                "env: ChannelPolicy picks ports, as in CovertDFRCPorts-v0; where antennas move, "
                "use train(env_id, out, observation='channel')"
            )
        self.scorer = PlaceScorer(32)
        super()._build(lr_schedule)

    def _heads(self, observations: Any) -> tuple[CategoricalDistribution, Tensor]:
        view = View.of(observations.float())
        count, placed = view.layout.n_antennas, columns_of(view.parts["antenna_rows"])[:, None]
        missing = (count - 1 - view.parts["placed"].sum(1)).clamp(min=0)[:, None, None, None]
        scores, logits = self.scorer(view.settings, placed, view.table, count, missing)
        logits = logits[:, 0] + FORBIDDEN * (view.parts["free"] - 1)
        values = (logits.detach().softmax(1) * scores[:, 0]).sum(1, keepdim=True)
        return CategoricalDistribution(logits.shape[1]).proba_distribution(logits), values


class AntennaPolicy(_OwnHeads):
    """For PPO and A2C on the profile observation: ``PPO(AntennaPolicy, env)``.

    One small network, shared by the antennas, chooses among the moves that the observation offers.
    Do not normalise the observations: the moves are read from them.

    Args:
        width: of the antennas' hidden layer. The other layers are twice as wide.
    """

    def __init__(
        self,
        observation_space: Space[Any],
        action_space: Space[Any],
        lr_schedule: Schedule,
        *,
        width: int = 48,
        _blueprint: Blueprint | None = None,
        **arguments: Any,
    ) -> None:
        if arguments.get("use_sde"):
            raise InputError(
                "use_sde: AntennaPolicy chooses among offered moves, and has no Gaussian noise to "
                "make state-dependent; leave use_sde=False, or use 'MlpPolicy'"
            )
        observations, actions = size_of(observation_space), size_of(action_space)
        self.blueprint = _blueprint or Blueprint(
            layout=layout_for(observations, actions),
            observation_size=observations,
            action_size=actions,
            width=width,
        )
        super().__init__(observation_space, action_space, lr_schedule, **arguments)

    def _heads(self, observations: Any) -> tuple[Choices, Tensor]:
        network = self.network
        seen = network.read(observations.float())
        return network.choose(seen, network.score(seen)), self.critic(network.state(seen))

    def _build(self, lr_schedule: Schedule) -> None:
        self.network, hidden = self.blueprint.build(), 2 * self.blueprint.width
        self.critic = mlp(self.network.state_size, hidden, hidden, 1)
        for parameter in self.critic[-1].parameters():  # its first guesses would only be noise
            torch.nn.init.zeros_(parameter)
        super()._build(lr_schedule)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return super()._get_constructor_parameters() | {"_blueprint": self.blueprint}
