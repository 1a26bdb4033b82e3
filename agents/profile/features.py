"""The profile observation as the networks see it: candidate moves, and their attributes.

Candidate c of antenna n promises a gain g_nc in bit/s/Hz. With squash(x, s) = x / (|x| + s),

    z_nc = (squash(g, 1), squash(g, s_1), squash(g − g_best, s_2), squash(g − max g, s_3), |move|),

where g_best is the gain of going back to the episode's best placement.
"""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor, nn

from ma_dfrc.envs import Layout

ATTRIBUTES = ("gain", "fine_gain", "lead_over_best_visited", "lag_behind_top_candidate", "length")

GAIN_LIMIT = 1.001  # just above any observed gain, so that undoing the squash stays finite
ATTRIBUTE_SCALES = (0.05, 0.15, 0.3)  # s_1 to s_3: the gains that tell nearby peaks apart

_DAMPING = 0.55  # of a climb, as in the greedy script: antennas that all climb at once overshoot
_AXES = ("_move", "_move_y")  # how the features end that hold a candidate's action entries

# Of each control: its margin, the decibels that one unit adds to it, and the margins to trim to.
# Those span a tight to a safe setting. The divergence goes with the square of the leakage.
_TRIMS = {
    "radar_power": ("radar_margin", Layout.control_spans_db[0], (0.03, 0.1, 0.3)),
    "null_depth": ("covert_margin", 2 * Layout.control_spans_db[1], (0.5, 1.0, 2.0)),
}


class Inputs(NamedTuple):
    """B observations of the N transmit antennas, each with C candidate moves along A axes.

    Attributes:
        rows: the antennas' features, (B, N, F).
        moves: the candidates as actions, (B, N · A, C). The first is to stay.
        attributes: what each candidate promises, in the order of ``ATTRIBUTES``, (B, N, T, C).
        rail_attributes: the mean of ``attributes`` over the antennas, (B, T, C).
        summary: the rail and the episode in as many numbers at any N, (B, S).
        rx_moves, rx_attributes: those of the receive antennas, which only move as a rail.
        shared, rate: the global features without the rate, (B, G), and the rate, (B, 1).
    """

    rows: Tensor
    moves: Tensor
    attributes: Tensor
    rail_attributes: Tensor
    summary: Tensor
    rx_moves: Tensor
    rx_attributes: Tensor
    shared: Tensor
    rate: Tensor


def axes_of(layout: Layout) -> list[str]:
    """The ending of the candidates' features for each of an antenna's action entries."""
    return [end for end in _AXES if any(name.endswith(end) for name in layout.antenna_features)]


class Reader(nn.Module):
    """Reads observations of any number of antennas. It has nothing to learn.

    The candidates are: staying, each ``*_move`` feature, and a damped copy of each
    ``*climb_move``, since antennas that all climb at once overshoot. On a plane, ``*_move_y`` is
    a candidate's second entry. The rate is set apart so that a policy can do without it, and act
    the same at any power or number of users.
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
        axes = axes_of(layout)
        entries = [(stem + end, share) for end in axes for stem, share in candidates]
        constants = {
            "to_moves": [[(n == entry) * share for entry, share in entries] for n in names],
            "to_gains": [[n == f"{c}_gain" for c, _ in candidates] for n in names],
            "is_best": [c == "best" for c, _ in candidates],
            "not_rate": [name != "rate" for name in shared],
        }
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values, dtype=torch.float32), persistent=False)
        self._rate, self._best_gain = shared.index("rate"), shared.index("best_gain")
        self.n_features, self.n_shared, self.n_candidates = len(names), len(shared), len(candidates)
        self.n_axes = len(axes)
        self.n_summary = 2 * len(names) + len(ATTRIBUTES) * len(candidates) + len(shared) + 2

    def forward(self, observations: Tensor) -> Inputs:
        count = (observations.shape[1] - self.n_shared) // (2 * self.n_features)
        both, shared = replace(self.layout, n_antennas=count).split(observations)
        best_gain, rate = shared[:, self._best_gain, None], shared[:, self._rate, None]
        shared = shared * self.not_rate
        rows, rx_rows = (own.contiguous() for own in both.split(count, 1))
        moves, lengths = self._moves(rows)
        attributes = self._attributes(rows, lengths, best_gain)
        rail = attributes.mean(1)
        pooled = [rail.flatten(1), rows.mean(1), rows.abs().amax(1)]
        episode = [shared, (10 * best_gain).tanh(), _bits(best_gain).clamp(max=8) / 4]
        summary = torch.cat(pooled + episode, -1)
        return Inputs(rows, moves, attributes, rail, summary, *self._receive(rx_rows), shared, rate)

    def _receive(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        moves, lengths = self._moves(rows)
        row, lengths = rows.mean(1, keepdim=True), lengths.mean(1, keepdim=True)
        return moves, self._attributes(row, lengths, rows.new_zeros(len(rows), 1))[:, 0]

    def _moves(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """The candidates, and the longer entry of each, (B, N, C)."""
        moves = (rows @ self.to_moves).unflatten(2, (self.n_axes, -1))
        return moves.flatten(1, 2), moves.abs().amax(2)

    def _attributes(self, rows: Tensor, lengths: Tensor, best_gain: Tensor) -> Tensor:
        gains = rows @ self.to_gains + (best_gain * self.is_best)[:, None]
        bits = _bits(gains)
        lead, lag = bits - _bits(best_gain)[..., None], bits - bits.amax((1, 2), keepdim=True)
        return torch.stack([gains, *map(_squash, (bits, lead, lag), ATTRIBUTE_SCALES), lengths], 2)


class Trimmer(nn.Module):
    """Offers for each control: its last setting, and those that would leave set small margins."""

    settings: Tensor
    margins: Tensor
    spans_db: Tensor
    aims_db: Tensor

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        if layout.controls != tuple(_TRIMS):
            raise ValueError(f"only the controls {' and '.join(_TRIMS)} can be trimmed")
        margins, spans_db, aims_db = zip(*_TRIMS.values(), strict=True)
        constants = {
            "settings": [layout.global_features.index(name) for name in _TRIMS],
            "margins": [layout.global_features.index(name) for name in margins],
            "spans_db": spans_db,
            "aims_db": aims_db,
        }
        for name, values in constants.items():
            self.register_buffer(name, torch.tensor(values), persistent=False)
        self.n_offers = 1 + len(aims_db[0])

    def forward(self, shared: Tensor) -> Tensor:
        """The offers, (B, controls, ``n_offers``)."""
        last, margins = shared[:, self.settings, None], shared[:, self.margins, None]
        change = (self.aims_db - Layout.margin_scale * _bits(margins)) / self.spans_db[:, None]
        return torch.cat([last, last + change], -1).clamp(-1, 1)

    def broken(self, shared: Tensor) -> Tensor:
        """1 for each control whose constraint is broken, (B, controls)."""
        return (shared[:, self.margins] < 0).float()


class Standardiser(nn.Module):
    """Brings a user's observations, which may be in any unit, to a mean of 0 and a spread of 1."""

    mean: Tensor
    spread: Tensor

    def __init__(self, size: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(size))
        self.register_buffer("spread", torch.ones(size))

    def fit(self, observations: Tensor) -> None:
        """Take the statistics of a sample. A value that never varies there keeps its size."""
        spread, mean = torch.std_mean(observations.double(), 0, correction=0)
        self.mean.copy_(mean)
        self.spread.copy_(spread.where(spread > 1e-6 * mean.abs(), mean.abs().where(mean != 0, 1)))

    def forward(self, observations: Tensor) -> Tensor:
        # Ten deviations, as in SB3's VecNormalize.
        return ((observations.float() - self.mean) / self.spread).clamp(-10, 10)


def _bits(gains: Tensor) -> Tensor:
    """Observed gains in bit/s/Hz again, or other squashed values in units of their scale."""
    return gains / (GAIN_LIMIT - gains.abs())


def _squash(values: Tensor, scale: float) -> Tensor:
    return values / (values.abs() + scale)
