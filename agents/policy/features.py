"""The profile observation as the networks see it: candidate moves, and traits that rank them."""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor, nn

from ma_dfrc.envs import Layout

TRAITS = ("gain", "fine_gain", "lead_over_best_visited", "lag_behind_top_candidate", "length")

_DAMPING = 0.55


class Transmit(NamedTuple):
    """B observations of the N transmit antennas, each with C candidate moves.

    Attributes:
        moves: the candidates as actions, (B, N, C). The first is to stay.
        rail_traits: the mean of ``traits`` over the antennas, (B, T, C).
        rows: the antennas' features, (B, N, F).
        traits: what each candidate promises, in the order of ``TRAITS``, (B, N, T, C).
        summary: the rail and the episode in as many numbers at any N, (B, S).
    """

    moves: Tensor
    rail_traits: Tensor
    rows: Tensor
    traits: Tensor
    summary: Tensor


class Receive(NamedTuple):
    """The same of the receive antennas, which only move as a rail."""

    moves: Tensor
    rail_traits: Tensor


class Seen(NamedTuple):
    """Both rails, the global features without the rate, (B, G), and the rate, (B, 1)."""

    transmit: Transmit
    receive: Receive
    shared: Tensor
    rate: Tensor


class Reader(nn.Module):
    """Reads observations of any number of antennas. It has nothing to learn.

    The candidates are: staying, each ``*_move`` feature, and a damped copy of each
    ``*climb_move``, since antennas that all climb at once overshoot. The rate is set apart so that
    a policy can do without it, and act the same at any power or number of users.
    """

    to_moves: Tensor
    to_gains: Tensor
    is_best: Tensor
    not_rate: Tensor

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        self.layout = layout
        names, shared = layout.antenna_features, layout.global_features
        stems = [name.removesuffix("_move") for name in names if name.endswith("_move")]
        damped = [(stem, _DAMPING) for stem in stems if stem.endswith("climb")]
        candidates = [("stay", 0.0), *((stem, 1.0) for stem in stems), *damped]
        constants = {
            "to_moves": [[(n == f"{c}_move") * share for c, share in candidates] for n in names],
            "to_gains": [[n == f"{c}_gain" for c, _ in candidates] for n in names],
            "is_best": [c == "best" for c, _ in candidates],
            "not_rate": [name != "rate" for name in shared],
        }
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32), persistent=False)
        self._rate, self._best_gain = shared.index("rate"), shared.index("best_gain")
        self.n_features, self.n_shared, self.n_candidates = len(names), len(shared), len(candidates)
        self.n_summary = 2 * len(names) + len(TRAITS) * len(candidates) + len(shared) + 2

    def forward(self, observations: Tensor) -> Seen:
        count = (observations.shape[1] - self.n_shared) // (2 * self.n_features)
        rows, shared = replace(self.layout, n_antennas=count).split(observations)
        best_gain, rate = shared[:, self._best_gain, None], shared[:, self._rate, None]
        shared = shared * self.not_rate
        episode = torch.cat(
            [shared, (10 * best_gain).tanh(), _bits(best_gain).clamp(max=8) / 4], -1
        )
        transmit, receive = (own.contiguous() for own in rows.split(count, 1))
        return Seen(
            self._transmit(transmit, best_gain, episode),
            self._receive(receive),
            shared,
            rate,
        )

    def _transmit(self, rows: Tensor, best_gain: Tensor, episode: Tensor) -> Transmit:
        moves = rows @ self.to_moves
        traits = self._traits(rows, moves.abs(), best_gain)
        mean_traits = traits.mean(1)
        pooled = [mean_traits.flatten(1), rows.mean(1), rows.abs().amax(1), episode]
        return Transmit(moves, mean_traits, rows, traits, torch.cat(pooled, -1))

    def _receive(self, rows: Tensor) -> Receive:
        moves = rows @ self.to_moves
        row, lengths = rows.mean(1, keepdim=True), moves.abs().mean(1, keepdim=True)
        return Receive(moves, self._traits(row, lengths, rows.new_zeros(len(rows), 1))[:, 0])

    def _traits(self, rows: Tensor, lengths: Tensor, best_gain: Tensor) -> Tensor:
        gains = rows @ self.to_gains + (best_gain * self.is_best)[:, None]
        bits = _bits(gains)
        lead, lag = bits - _bits(best_gain)[..., None], bits - bits.amax((1, 2), keepdim=True)
        return torch.stack(
            [gains, _squash(bits, 0.05), _squash(lead, 0.15), _squash(lag, 0.3), lengths], 2
        )


def _bits(gains: Tensor) -> Tensor:
    """Observed gains in bit/s/Hz again."""
    return gains / (1.001 - gains.abs())


def _squash(values: Tensor, scale: float) -> Tensor:
    return values / (values.abs() + scale)
