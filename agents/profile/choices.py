"""The distribution of actions: a choice among the moves that the observation offers.

A chosen move is made exactly, without noise, so that an antenna can sit on a narrow peak or stand
perfectly still. With offered moves m_c, an antenna's move a has the mixed distribution

    p(a) = Σ_c P(c) δ(a − m_c) + P(free) N(a; μ, σ²),

and a rail's moves have Σ_c P(c) Π_n δ(a_n − m_nc) + P(own picks) Π_n p(a_n).

Shapes use B observations, N antennas, A axes along which an antenna moves, and C candidate moves.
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

    def log_density(self, values: Tensor) -> Tensor:
        errors = (values - self.mean) / self.log_std.exp()
        return -0.5 * errors**2 - self.log_std - 0.5 * math.log(math.tau)

    def log_prob(self, values: Tensor, label_std: float) -> Tensor:
        return self.log_density(values).sum(-1)

    def entropy(self) -> Tensor:
        """Zero: an entropy bonus keeps choices open, and leaves the Gaussians free to narrow."""
        return self.mean.new_zeros(len(self.mean))


class Picks(NamedTuple):
    """Each antenna picks one of ``moves`` or, last in ``log_probs``, a ``free`` move.

    The shapes are (B, N, C + 1) for ``log_probs``, (B, N · A, C) and (B, N · A).
    """

    log_probs: Tensor
    moves: Tensor
    free: Normal

    @property
    def size(self) -> int:
        return self.moves.shape[1]

    def sample(self) -> Tensor:
        return self._take(self.free.sample(), _draw(self.log_probs))

    def mode(self) -> Tensor:
        same = self._by_antenna(_gaps(self.moves)).amax(2) < SAME_MOVE
        return self._take(self.free.mean, _likeliest(self.log_probs, same))

    def log_prob(self, moves: Tensor, label_std: float) -> Tensor:
        matches = self._by_antenna(_log_matches(self.moves, moves, label_std)).sum(2)
        free = self._by_antenna(self.free.log_density(moves)).sum(2)
        if not label_std:  # a density weighs nothing beside a mass
            free = free.masked_fill(matches.amax(-1) == 0, _IMPOSSIBLE)
        return _log_mixture(self.log_probs, torch.cat([matches, free[..., None]], -1)).sum(-1)

    def entropy(self) -> Tensor:
        return _entropy(self.log_probs).mean(-1)

    def _by_antenna(self, values: Tensor) -> Tensor:
        return values.unflatten(1, (self.log_probs.shape[1], -1))

    def _take(self, free: Tensor, index: Tensor) -> Tensor:
        return _take(self.moves, free, index.repeat_interleave(self.size // index.shape[1], 1))


class Plans(NamedTuple):
    """A whole rail follows one of ``moves`` (B, N · A, C) or, last in ``log_probs``, ``picks``."""

    log_probs: Tensor
    moves: Tensor
    picks: Picks | None

    @property
    def size(self) -> int:
        return self.moves.shape[1]

    def sample(self) -> Tensor:
        own = self.picks.sample() if self.picks else None
        return _take(self.moves, own, _draw(self.log_probs)[:, None])

    def mode(self) -> Tensor:
        own, same = (
            self.picks.mode() if self.picks else None,
            _gaps(self.moves).amax(1) < SAME_MOVE,
        )
        return _take(self.moves, own, _likeliest(self.log_probs, same)[:, None])

    def log_prob(self, moves: Tensor, label_std: float) -> Tensor:
        matches = _log_matches(self.moves, moves, label_std).sum(1)
        if self.picks:
            matches = torch.cat([matches, self.picks.log_prob(moves, label_std)[:, None]], -1)
        return _log_mixture(self.log_probs, matches)

    def entropy(self) -> Tensor:
        """Picks count only as often as they are made, or a bonus would scramble unused ones."""
        own = self.log_probs[:, -1].exp() * self.picks.entropy() if self.picks else 0.0
        return _entropy(self.log_probs) + own


class Choices:
    """Whole actions, whose consecutive entries come from independent parts."""

    def __init__(self, parts: Sequence[Plans | Picks | Normal]) -> None:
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
        return torch.stack([part.log_prob(piece, label_std) for part, piece in pieces]).sum(0)

    def entropy(self) -> Tensor:
        """How undecided the discrete choices are, (B,)."""
        return torch.stack([part.entropy() for part in self.parts]).sum(0)


def _draw(log_probs: Tensor) -> Tensor:
    cumulative = log_probs.exp().cumsum(-1)[..., :-1]
    return (cumulative < torch.rand_like(log_probs[..., :1])).sum(-1)


def _gaps(moves: Tensor) -> Tensor:
    return (moves[..., :, None] - moves[..., None, :]).abs()


def _likeliest(log_probs: Tensor, same: Tensor) -> Tensor:
    probability, count = log_probs.exp(), same.shape[-1]
    pooled = (same * probability[..., None, :count]).sum(-1)
    return torch.cat([pooled, probability[..., count:]], -1).argmax(-1)


def _take(moves: Tensor, last: Tensor | None, index: Tensor) -> Tensor:
    options = moves if last is None else torch.cat([moves, last[..., None]], -1)
    return options.gather(-1, index.expand(moves.shape[:2])[..., None])[..., 0]


def _log_matches(candidates: Tensor, moves: Tensor, label_std: float) -> Tensor:
    if label_std:
        return Normal(candidates, moves.new_tensor(math.log(label_std))).log_density(
            moves[..., None]
        )
    return ((candidates - moves[..., None]).abs() >= SAME_MOVE) * _IMPOSSIBLE


def _log_mixture(log_probs: Tensor, log_likelihoods: Tensor) -> Tensor:
    """``logsumexp`` of their sum, kept from underflowing."""
    terms = log_probs + log_likelihoods
    top = terms.detach().amax(-1, keepdim=True)
    return (terms - top).clamp(min=LEAST_LOG_PROB).exp().sum(-1).log() + top[..., 0]


def _entropy(log_probs: Tensor) -> Tensor:
    return -(log_probs.exp() * log_probs).sum(-1)
