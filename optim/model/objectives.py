"""The objectives: the compiled twin of ``ma_dfrc.physics.objectives``.

The solver maximises a function f of the users' rates R_k in nats, of the power P, and of a *level*
t, the largest number at which the constraints g_i + s_i t ≤ 0 with s_i > 0 hold. A *goal* says
which f. With w̄ the mean weight and S = Σ_i s_i:

| goal | f | its level |
|---|---|---|
| ``SUM_RATE`` | Σ_k w_k R_k / w̄ | |
| ``MIN_RATE`` | S t | R_k ≥ w_k t |
| ``POWER`` | K (1 − ln P) | |
| ``FLOORS`` | S t | R_k ≥ ln(1 + Γ_k) t, so the users' floors Γ_k can be met if t ≥ 1 |
| ``RADAR_POWER`` | −P, or under a cap S (t − 1) | each power limit has the share t to spare |

The last two find a feasible start. The first four are positive, and grow by about K as the power
grows by a factor of e, so that one tolerance and one first guess of the multipliers suit all.
"""

import math

from ma_dfrc.arrays import Complex, Real

from ..algebra import block_power, fill
from ..compiler import inline, leaf
from .problem import MIN_RATE, POWER, SUM_RATE, Problem, mean_weight, weight

FLOORS, RADAR_POWER = -1, -2
"""The goals that are no value of ``Problem.objective``."""


@leaf
def score_of(problem: Problem, rates: Real, signals: Complex) -> float:
    """The objective in its own unit, from the users' rates in bit/s/Hz."""
    if problem.objective == POWER:
        return -10 * math.log10(max(block_power(signals, 0, len(signals)), 1e-30))
    weighted, least = 0.0, math.inf
    for k in range(len(rates)):
        weighted += weight(problem, k) * rates[k]
        least = min(least, rates[k] / weight(problem, k))
    return least if problem.objective == MIN_RATE else weighted


@inline
def objective_value(
    goal: int,
    weights: Real,
    rates: Real,
    power: float,
    level: float,
    level_slope: float,
    slopes: Real,
) -> float:
    """f, with ∂f/∂R_k into ``slopes``. ``weights`` are w_k / w̄, and ``level_slope`` is S."""
    if goal == SUM_RATE:
        value = 0.0
        for k in range(len(rates)):
            slopes[k] = weights[k]
            value += weights[k] * rates[k]
        return value
    fill(slopes, 0.0)
    if goal == POWER:
        return len(rates) * (1 - math.log(power))
    if goal == RADAR_POWER:
        return level_slope * (level - 1) if level_slope else -power
    return level_slope * level


@inline
def power_slope(problem: Problem, goal: int, n_users: int, signals: Complex) -> float:
    """−∂f/∂P. Where it is not zero, it takes the place of the power budget's multiplier."""
    if goal == POWER:
        return n_users / block_power(signals, 0, len(signals))
    return 1.0 if goal == RADAR_POWER and problem.antenna_cap == math.inf else 0.0


@inline
def score_scale(
    problem: Problem, goal: int, n_users: int, level_slope: float
) -> tuple[float, float]:
    """The a and b with which a f + b is the score of ``beamforming.solver``."""
    if goal == SUM_RATE:
        return mean_weight(problem) / math.log(2.0), 0.0
    if goal == MIN_RATE:
        return 1 / (level_slope * math.log(2.0)), 0.0
    if goal == POWER:
        return 10 / (n_users * math.log(10.0)), -10 / math.log(10.0)
    if goal == FLOORS:
        return 1 / level_slope, -1.0
    return 1 / max(level_slope, 1.0), 0.0 if len(problem.user_floor) else 1.0
