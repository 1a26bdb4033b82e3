"""The distribution of actions: a choice among the moves that the observation offers.

A chosen move is made exactly, without noise, so that an antenna can sit on a narrow peak or stand
perfectly still. Likelihoods are therefore masses at those moves, and densities elsewhere.

Shapes use B observations, N antennas, A axes along which an antenna moves, and C candidate moves.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

SAME_MOVE = 1e-6
_IMPOSSIBLE = -1e4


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

    def log_prob(self, values: Tensor, blur: float) -> Tensor:
        return self.log_density(values).sum(-1)

    def entropy(self) -> Tensor:
        """Zero: an entropy bonus keeps choices open, and leaves the Gaussians free to narrow."""
        return self.mean.new_zeros(len(self.mean))


class Picks(NamedTuple):
    """Each antenna picks one of ``moves`` or, last in ``log_odds``, a ``free`` move.

    The shapes are (B, N, C + 1) for ``log_odds``, (B, N · A, C) and (B, N · A).
    """

    log_odds: Tensor
    moves: Tensor
    free: Normal

    @property
    def size(self) -> int:
        return self.moves.shape[1]

    def sample(self) -> Tensor:
        return self._take(self.free.sample(), _draw(self.log_odds))

    def mode(self) -> Tensor:
        same = self._by_antenna(_gaps(self.moves)).amax(2) < SAME_MOVE
        return self._take(self.free.mean, _likeliest(self.log_odds, same))

    def log_prob(self, moves: Tensor, blur: float) -> Tensor:
        matches = self._by_antenna(_log_matches(self.moves, moves, blur)).sum(2)
        free = self._by_antenna(self.free.log_density(moves)).sum(2)
        if not blur:  # a density weighs nothing beside a mass
            free = free.masked_fill(matches.amax(-1) == 0, _IMPOSSIBLE)
        return _log_mixture(self.log_odds, torch.cat([matches, free[..., None]], -1)).sum(-1)

    def entropy(self) -> Tensor:
        return _entropy(self.log_odds).mean(-1)

    def _by_antenna(self, values: Tensor) -> Tensor:
        return values.unflatten(1, (self.log_odds.shape[1], -1))

    def _take(self, free: Tensor, index: Tensor) -> Tensor:
        return _take(self.moves, free, index.repeat_interleave(self.size // index.shape[1], 1))


class Plans(NamedTuple):
    """A whole rail follows one of ``moves`` (B, N · A, C) or, last in ``log_odds``, ``picks``."""

    log_odds: Tensor
    moves: Tensor
    picks: Picks | None

    @property
    def size(self) -> int:
        return self.moves.shape[1]

    def sample(self) -> Tensor:
        own = self.picks.sample() if self.picks else None
        return _take(self.moves, own, _draw(self.log_odds)[:, None])

    def mode(self) -> Tensor:
        own, same = (
            self.picks.mode() if self.picks else None,
            _gaps(self.moves).amax(1) < SAME_MOVE,
        )
        return _take(self.moves, own, _likeliest(self.log_odds, same)[:, None])

    def log_prob(self, moves: Tensor, blur: float) -> Tensor:
        matches = _log_matches(self.moves, moves, blur).sum(1)
        if self.picks:
            matches = torch.cat([matches, self.picks.log_prob(moves, blur)[:, None]], -1)
        return _log_mixture(self.log_odds, matches)

    def entropy(self) -> Tensor:
        """Picks count only as often as they are made, or a bonus would scramble unused ones."""
        own = self.log_odds[:, -1].exp() * self.picks.entropy() if self.picks else 0.0
        return _entropy(self.log_odds) + own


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

    def log_prob(self, actions: Tensor, *, blur: float = 0.0) -> Tensor:
        """The log-likelihood, (B,). A ``blur`` widens the candidates, to fit a teacher's moves."""
        pieces = zip(self.parts, actions.split([part.size for part in self.parts], -1), strict=True)
        return torch.stack([part.log_prob(piece, blur) for part, piece in pieces]).sum(0)

    def entropy(self) -> Tensor:
        """How undecided the discrete choices are, (B,)."""
        return torch.stack([part.entropy() for part in self.parts]).sum(0)


def _draw(log_odds: Tensor) -> Tensor:
    cumulative = log_odds.exp().cumsum(-1)[..., :-1]
    return (cumulative < torch.rand_like(log_odds[..., :1])).sum(-1)


def _gaps(moves: Tensor) -> Tensor:
    return (moves[..., :, None] - moves[..., None, :]).abs()


def _likeliest(log_odds: Tensor, same: Tensor) -> Tensor:
    odds, count = log_odds.exp(), same.shape[-1]
    pooled = (same * odds[..., None, :count]).sum(-1)
    return torch.cat([pooled, odds[..., count:]], -1).argmax(-1)


def _take(moves: Tensor, last: Tensor | None, index: Tensor) -> Tensor:
    options = moves if last is None else torch.cat([moves, last[..., None]], -1)
    return options.gather(-1, index.expand(moves.shape[:2])[..., None])[..., 0]


def _log_matches(candidates: Tensor, moves: Tensor, blur: float) -> Tensor:
    if blur:
        return Normal(candidates, moves.new_tensor(math.log(blur))).log_density(moves[..., None])
    return ((candidates - moves[..., None]).abs() >= SAME_MOVE) * _IMPOSSIBLE


def _log_mixture(log_odds: Tensor, log_likelihoods: Tensor) -> Tensor:
    """``logsumexp`` of their sum, kept from underflowing, where ``exp`` is many times slower."""
    terms = log_odds + log_likelihoods
    top = terms.detach().amax(-1, keepdim=True)
    return (terms - top).clamp(min=-40.0).exp().sum(-1).log() + top[..., 0]


def _entropy(log_odds: Tensor) -> Tensor:
    return -(log_odds.exp() * log_odds).sum(-1)
