"""The distribution of actions: a choice among the moves that the observation offers.

A chosen move is made exactly, without noise, so that an antenna can sit on a narrow peak or stand
perfectly still. With offered moves m_c, an antenna's move a has the mixed distribution

    p(a) = Σ_c P(c) δ(a − m_c) + P(free) N(a; μ, σ²),

and a rail's moves have Σ_c P(c) Π_n δ(a_n − m_nc) + P(own picks) Π_n p(a_n).

Both are ``Picks``: by N groups of one antenna, and by one group of N. Shapes use B observations,
G groups, E action entries in each, and C candidate moves.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

SAME_MOVE = 1e-6  # a few roundings of a float32 action
LEAST_LOG_PROB = -40.0  # far below this, exp gives subnormal numbers, which are many times slower
_IMPOSSIBLE = -1e4  # stands for log 0, whose gradient would be NaN


class Normal(NamedTuple):
    """Independent Gaussians, with means (B, ·)."""

    mean: Tensor
    log_std: Tensor

    @property
    def size(self) -> int:
        return self.mean.shape[1]

    def sample(self) -> Tensor:
        return self.mean + self.log_std.exp() * torch.randn_like(self.mean)

    def mode(self) -> Tensor:
        return self.mean

    def log_probs_at(self, values: Tensor, label_std: float = 0.0) -> Tensor:
        """The log-density of each entry."""
        errors = (values - self.mean) / self.log_std.exp()
        return -0.5 * errors**2 - self.log_std - 0.5 * math.log(math.tau)

    def entropy(self) -> Tensor:
        """Zero: an entropy bonus keeps choices open, and leaves the Gaussians free to narrow."""
        return self.mean.new_zeros(len(self.mean))


class Picks(NamedTuple):
    """Each group of entries picks one of ``moves`` or, last in ``log_probs``, leaves it to others.

    Attributes:
        log_probs: (B, G, C + 1), or (B, G, C) where there is no ``otherwise``.
        moves: (B, G · E, C).
        otherwise: the distribution of the entries that follow none of the moves.
    """

    log_probs: Tensor
    moves: Tensor
    otherwise: "Picks | Normal | None"

    @property
    def size(self) -> int:
        return self.moves.shape[1]

    def sample(self) -> Tensor:
        own = self.otherwise.sample() if self.otherwise else None
        cumulative = self.log_probs.exp().cumsum(-1)[..., :-1]
        return self._take(own, (cumulative < torch.rand_like(self.log_probs[..., :1])).sum(-1))

    def mode(self) -> Tensor:
        gaps = (self.moves[..., :, None] - self.moves[..., None, :]).abs()
        same, count = self._by_group(gaps).amax(2) < SAME_MOVE, self.moves.shape[2]
        probability = self.log_probs.exp()
        pooled = (same * probability[..., None, :count]).sum(-1)
        likeliest = torch.cat([pooled, probability[..., count:]], -1).argmax(-1)
        return self._take(self.otherwise.mode() if self.otherwise else None, likeliest)

    def log_probs_at(self, values: Tensor, label_std: float) -> Tensor:
        """The log-likelihood of each group's entries, (B, G)."""
        matches = self._by_group(_log_matches(self.moves, values, label_std)).sum(2)
        if self.otherwise:
            own = self._by_group(self.otherwise.log_probs_at(values, label_std)).sum(2)
            if isinstance(self.otherwise, Normal) and not label_std:
                # A density weighs nothing beside a mass.
                own = own.masked_fill(matches.amax(-1) == 0, _IMPOSSIBLE)
            matches = torch.cat([matches, own[..., None]], -1)
        return _log_sum_exp(self.log_probs + matches)

    def entropy(self) -> Tensor:
        """Inner picks count only as often as they are made, or a bonus would scramble idle ones."""
        entropy = -(self.log_probs.exp() * self.log_probs).sum(-1).mean(-1)
        if isinstance(self.otherwise, Picks):
            return entropy + self.log_probs[:, 0, -1].exp() * self.otherwise.entropy()
        return entropy

    def _by_group(self, values: Tensor) -> Tensor:
        return values.unflatten(1, (self.log_probs.shape[1], -1))

    def _take(self, own: Tensor | None, index: Tensor) -> Tensor:
        options = self.moves if own is None else torch.cat([self.moves, own[..., None]], -1)
        by_entry = index.repeat_interleave(self.size // index.shape[1], 1)
        return options.gather(-1, by_entry[..., None])[..., 0]


class Choices:
    """Whole actions, whose consecutive entries come from independent parts."""

    def __init__(self, parts: Sequence[Picks | Normal]) -> None:
        self.parts = parts

    def sample(self) -> Tensor:
        """Random actions."""
        return torch.cat([part.sample() for part in self.parts], -1)

    def mode(self) -> Tensor:
        """The likeliest choice at each level. Candidates for the same move pool their chances."""
        return torch.cat([part.mode() for part in self.parts], -1)

    def log_prob(self, actions: Tensor, *, label_std: float = 0.0) -> Tensor:
        """The log-likelihood, (B,). ``label_std`` widens each δ, to fit a teacher's moves."""
        pieces = zip(self.parts, actions.split([part.size for part in self.parts], -1), strict=True)
        return torch.stack([part.log_probs_at(x, label_std).sum(-1) for part, x in pieces]).sum(0)

    def entropy(self) -> Tensor:
        """How undecided the discrete choices are, (B,)."""
        return torch.stack([part.entropy() for part in self.parts]).sum(0)


def _log_matches(candidates: Tensor, moves: Tensor, label_std: float) -> Tensor:
    if label_std:
        widened = Normal(candidates, moves.new_tensor(math.log(label_std)))
        return widened.log_probs_at(moves[..., None])
    return ((candidates - moves[..., None]).abs() >= SAME_MOVE) * _IMPOSSIBLE


def _log_sum_exp(terms: Tensor) -> Tensor:
    """Kept from underflowing."""
    top = terms.detach().amax(-1, keepdim=True)
    return (terms - top).clamp(min=LEAST_LOG_PROB).exp().sum(-1).log() + top[..., 0]
