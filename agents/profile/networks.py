"""The networks for the profile observation, and the plain perceptron for any other.

Each choice is a conditional logit. With z_c the attributes of candidate c (``features.py``),

    score_c = b_c(h) + w(h) · z_c,        P(c) = softmax(β score)_c,

where b and w are linear in a hidden state h. A rail's h is a perceptron on features pooled over its
antennas. An antenna's is relu(A x_n + B h_rail), and all antennas share A and B.
PPO samples from P; SAC explores in the scores.
"""

from itertools import pairwise
from typing import Any

import torch
from torch import Tensor, nn

from ma_dfrc.envs import Layout

from .choices import LEAST_LOG_PROB, Choices, Normal, Picks
from .features import ATTRIBUTES, Inputs, Reader, Standardiser, Trimmer

INVERSE_TEMPERATURE = 3.0  # β: SAC's scores lie near ±1, which must span a nearly certain choice

# The first values of w and b, tuned on validation scenes. Candidates are ranked by their gains, and
# the transmit antennas mostly pick for themselves. The receive rail seldom matters, so it gets
# little to learn from, and a firmer start.
_TRANSMIT_WEIGHTS = (0.5, 0.0, 0.0, 0.5, 0.0)
_RECEIVE_WEIGHTS = (5.0, 16.0, 0.0, 0.0, -0.5)
_OWN_PICKS_SCORE = 0.5
_TRANSMIT_STAY_SCORE = 0.4
_RECEIVE_STAY_SCORE = 2.0
_FREE_MOVE_SCORE = -1.5
_FREE_CONTROL_SCORE = 1.2


def mlp(*sizes: int) -> nn.Sequential:
    """Linear layers of these sizes, with ReLUs between."""
    layers = [layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.ReLU())]
    return nn.Sequential(*layers[:-1])


def _starting_at(inputs: int, values: list[float]) -> nn.Linear:
    """A last layer whose outputs start near these values."""
    layer = nn.Linear(inputs, len(values))
    with torch.no_grad():
        layer.weight *= 0.01
        layer.bias.copy_(torch.tensor(values))
    return layer


class Scorer(nn.Module):
    """Scores for C candidates, and some more outputs, from a state.

    The state gives each candidate a score of its own, and says how much each attribute matters now.
    """

    def __init__(
        self, width: int, count: int, weights: tuple[float, ...], more: list[float]
    ) -> None:
        super().__init__()
        self.layer = _starting_at(width, [*[0.0] * count, *weights, *more])
        self._sizes = [count, len(ATTRIBUTES), len(more)]

    def forward(self, state: Tensor, attributes: Tensor) -> Tensor:
        own, weights, more = self.layer(state).split(self._sizes, -1)
        return torch.cat([own + (attributes * weights[..., None]).sum(-2), more], -1)


class AntennaNetwork(nn.Module):
    """Chooses a plan for each rail and a move for each transmit antenna, at any N."""

    def __init__(self, layout: Layout, width: int, trims: bool = False) -> None:
        super().__init__()
        self.read = reader = Reader(layout)
        count, self._controls = reader.n_candidates, len(layout.controls)
        self.state_size = reader.n_summary + reader.n_shared + 1
        self.effect_size = (len(ATTRIBUTES) + 1) * count + 1 + len(ATTRIBUTES) + self._controls
        self.rail = mlp(reader.n_summary, 2 * width, 2 * width)
        self.plans = Scorer(
            2 * width, count, _TRANSMIT_WEIGHTS, [_OWN_PICKS_SCORE] + [0.0] * self._controls
        )
        self.plans.layer.bias.data[0] = _TRANSMIT_STAY_SCORE
        self.context = nn.Linear(2 * width, width, bias=False)
        self.antenna = nn.Linear(reader.n_features, width)
        self.rivals = nn.Linear(2 * width, width)
        self.picks = Scorer(
            width, count, _TRANSMIT_WEIGHTS, [_FREE_MOVE_SCORE] + [0.0] * reader.n_axes
        )
        self.receive_plans = Scorer(reader.n_shared, count, _RECEIVE_WEIGHTS, [])
        self.receive_plans.layer.bias.data[0] = _RECEIVE_STAY_SCORE
        self.free_log_std = nn.Parameter(torch.tensor(-1.0))
        self.control_log_std = nn.Parameter(torch.full((self._controls,), -1.5))
        self.offer = Trimmer(layout) if trims else None
        self._trim_scores = self._controls * (self.offer.n_offers + 1) if self.offer else 0
        if self.offer:
            start = [*[0.0] * self.offer.n_offers, _FREE_CONTROL_SCORE] * self._controls
            self.trims = _starting_at(2 * width + self._controls, start)
            self.effect_size += self._trim_scores

    def score(self, seen: Inputs) -> Tensor:
        """Every output in one vector for each observation."""
        rail = self.rail(seen.summary).relu()
        antennas = (self.antenna(seen.rows) + self.context(rail)[:, None]).relu()
        # Often only one antenna should leave its peak, so each also sees its lag behind the rest.
        relative = torch.cat([antennas, antennas - antennas.amax(1, keepdim=True)], -1)
        antennas = antennas + self.rivals(relative).relu()
        parts = [
            self.plans(rail, seen.rail_attributes),
            self.receive_plans(seen.shared, seen.rx_attributes),
            self.picks(antennas, seen.attributes).flatten(1),
        ]
        if self.offer:
            parts.append(self.trims(torch.cat([rail, self.offer.broken(seen.shared)], -1)))
        return torch.cat(parts, -1)

    def choose(self, seen: Inputs, scores: Tensor) -> Choices:
        """The distribution of actions that these scores stand for."""
        antennas = seen.rows.shape[1]
        count, axes = self.read.n_candidates, self.read.n_axes
        sizes = [count + 1, self._controls, count, antennas * (count + 1 + axes), self._trim_scores]
        plans, means, receive_plans, rest, trims = scores.split(sizes, -1)
        own, free = rest.unflatten(1, (antennas, -1)).split([count + 1, axes], -1)
        free_moves = Normal(free.flatten(1), self.free_log_std)
        picks = Picks(_log_probs(own), seen.moves, free_moves)
        free_controls = Normal(means, self.control_log_std)
        controls: Picks | Normal = free_controls
        if self.offer:
            log_probs = _log_probs(trims.unflatten(1, (self._controls, -1)))
            controls = Picks(log_probs, self.offer(seen.shared), free_controls)
        transmit = Picks(_log_probs(plans)[:, None], seen.moves, picks)
        receive = Picks(_log_probs(receive_plans)[:, None], seen.rx_moves, None)
        return Choices([transmit, receive, controls])

    def state(self, seen: Inputs) -> Tensor:
        """What a critic is told of the observations, (B, ``state_size``)."""
        return torch.cat([seen.summary, seen.shared, 10 * (seen.rate - 0.5)], -1)

    def effect(self, seen: Inputs, scores: Tensor) -> Tensor:
        """For a critic: the choices that some scores favour, and their attributes."""
        choices: Any = self.choose(seen, scores)
        transmit, receive, controls = choices.parts
        plans, picks = _sharpened(transmit.log_probs), _sharpened(transmit.otherwise.log_probs)
        probability = plans[..., :-1] + plans[..., -1:] * picks[..., :-1]
        parts = [
            plans[:, 0],
            (seen.attributes * probability[:, :, None]).mean(1).flatten(1),
            (seen.rx_attributes * _sharpened(receive.log_probs)).sum(-1),
        ]
        if self.offer:
            parts.append(_sharpened(controls.log_probs).flatten(1))
            controls = controls.otherwise
        return torch.cat([*parts, controls.mode().clamp(-1, 1)], -1)


class FlatNetwork(nn.Module):
    """A plain perceptron with Gaussian actions, for an observation that has no layout."""

    def __init__(
        self, observation_size: int, action_size: int, width: int, standardised: bool
    ) -> None:
        super().__init__()
        self.state_size, self.effect_size = observation_size, action_size
        self.read = Standardiser(observation_size) if standardised else nn.Identity()
        self.body = mlp(observation_size, 2 * width, 2 * width)
        self.head = _starting_at(2 * width, [0.0] * action_size)
        self.log_std = nn.Parameter(torch.full((action_size,), -1.0))

    def score(self, seen: Any) -> Tensor:
        return self.head(self.body(seen).relu())

    def choose(self, seen: Any, scores: Tensor) -> Choices:
        return Choices([Normal(scores, self.log_std)])

    def state(self, seen: Any) -> Tensor:
        return seen

    def effect(self, seen: Any, scores: Tensor) -> Tensor:
        return scores.clamp(-1, 1)


Network = AntennaNetwork | FlatNetwork


def choices_of(network: Network, observations: Tensor) -> Choices:
    """The network's distribution of actions."""
    seen = network.read(observations)
    return network.choose(seen, network.score(seen))


def _log_probs(scores: Tensor) -> Tensor:
    """``log_softmax``, kept from underflowing."""
    shifted = INVERSE_TEMPERATURE * (scores - scores.detach().amax(-1, keepdim=True))
    shifted = shifted.clamp(min=LEAST_LOG_PROB)
    return shifted - shifted.exp().sum(-1, keepdim=True).log()


def _sharpened(log_probs: Tensor) -> Tensor:
    """Close to the one-hot vector of the likeliest choice, yet with a slope."""
    return (2 * log_probs).clamp(min=LEAST_LOG_PROB).softmax(-1)
