"""Sets of placements and uplink powers, and how one is split into two that cover it."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Indices, Real

from .budget import Limits
from .cells import Cells, best_placement

_FAINT = 3.0  # the SINR below which a user is counted apart, at the first split of its power


class Box(NamedTuple):
    """Placements, and powers that sum to ``budget``.

    Attributes:
        spans: each antenna's first and last cell, (N, 2).
        low, high: each user's least and greatest power. ``low`` sums to less than the budget.
        apart: whether a user's ``low`` is 0. It is then counted as if alone, and as no
            interference to the others.
        alone: g_k, a bound on Σ_n |b_k(x_n)|² over all placements.
        prices: μ_w of each warden.
    """

    spans: Indices
    low: Real
    high: Real
    apart: Indices
    alone: Real
    prices: Real
    budget: float


def whole_box(cells: Cells, limits: Limits, users: int) -> Box:
    """Every placement, and all powers."""
    (rows, edges), first = cells.real.shape, cells.gap * np.arange(limits.n_antennas)
    spans = np.stack([first, first + edges - 2 - first[-1]], axis=1)
    own_rows = np.eye(users, rows, dtype=complex)[:, None]
    alone = np.array([best_placement(cells, y, spans, np.empty_like(spans)) for y in own_rows])
    budget = limits.budget(prices := limits.prices())
    low, high = np.zeros(users), np.full(users, budget)
    return Box(spans, low, high, np.ones(users, np.int64), alone + 1e-100, prices, budget)


def split_places(box: Box, antenna: int, cell: int, gap: int) -> list[Box]:
    """Where the antenna is in that cell or below, and where it is above. It pushes the others."""
    below, above = box.spans.copy(), box.spans.copy()
    reach = cell + gap * (np.arange(len(below)) - antenna)
    below[: antenna + 1, 1] = np.minimum(below[:, 1], reach)[: antenna + 1]
    above[antenna:, 0] = np.maximum(above[:, 0], reach + 1)[antenna:]
    return [box._replace(spans=below), box._replace(spans=above)]


def split_power(box: Box, user: int) -> list[Box]:
    """Where the user's power is low, and where it is high. A half that misses the budget goes."""
    low, high, halves = box.low[user], box.high[user], []
    middle = math.sqrt(low * high) if low else min(high / 4, _FAINT / box.alone[user])
    for ends in (low, middle), (middle, high):
        lows, highs = box.low.copy(), box.high.copy()
        lows[user], highs[user] = ends
        if lows.sum() < box.budget <= highs.sum():
            halves.append(box._replace(low=lows, high=highs, apart=(lows == 0).astype(np.int64)))
    return halves
