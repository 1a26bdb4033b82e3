"""Step 5: a bound on Σ_k φ_k(p_k) over the uplink powers of a box, with Σ p_k ≤ B.

φ_k is ln p + Y_kk / p, or ln(1 + g_k p) for a user who is counted apart. For any price η ≥ 0 the
sum is at most η B + Σ_k max (φ_k(p) − η p), and each of those maxima has a closed form.
"""

import math

import numpy as np

from ma_dfrc.arrays import Real

from ..algebra import total
from ..compiler import inline, kernel, leaf
from .boxes import Box

_BISECTIONS = 24


@kernel
def best_powers(box: Box, diagonal: Real, means: Real) -> float:
    """The bound, for Y's diagonal.

    Args:
        means: receives the means of p, 1 / p and ln p or ln(1 + g p), (3, K). They are over the two
            choices, at prices either side of the best, whose mixture spends the budget.
    """
    users, room = len(box.low), box.budget - total(box.low)
    low, high, powers = 0.0, users / room, np.empty((2, users))
    for _ in range(_BISECTIONS):
        price = (low + high) / 2
        if _at_price(box, diagonal, price, powers[0])[1] > box.budget:
            low = price
        else:
            high = price
    _, more = _at_price(box, diagonal, low, powers[0])
    bound, less = _at_price(box, diagonal, high, powers[1])
    share = min((box.budget - less) / (more - less), 1.0) if more > less else 0.0
    for k in range(users):
        means[0, k] = means[1, k] = means[2, k] = 0.0
        for side in range(2):
            p, weight = powers[side, k], (1 - share if side else share)
            means[0, k] += weight * p
            means[1, k] += 0.0 if box.apart[k] else weight / p
            means[2, k] += weight * (math.log1p(box.alone[k] * p) if box.apart[k] else math.log(p))
    return bound


@leaf
def _at_price(box: Box, diagonal: Real, price: float, powers: Real) -> tuple[float, float]:
    """The bound at η = ``price``, and the sum of the powers that attain it."""
    bound, spent, level = price * box.budget, 0.0, 1 / (price + 1e-300)
    for k in range(len(powers)):
        low, high, y = box.low[k], box.high[k], diagonal[k]
        if box.apart[k]:
            p = min(max(level - 1 / box.alone[k], low), high)
            value = math.log1p(box.alone[k] * p) - price * p
        else:
            # The slope is (p − y − η p²) / p², so the only peak is at that quadratic's upper root.
            p = min(max(level * (1 + math.sqrt(max(1 - 4 * price * y, 0.0))) / 2, low), high)
            value, at_low = _net(p, y, price), _net(low, y, price)
            if at_low > value:
                p, value = low, at_low
        powers[k] = p
        bound, spent = bound + value, spent + p
    return bound, spent


@inline
def _net(p: float, y: float, price: float) -> float:
    return math.log(p) + y / p - price * p
