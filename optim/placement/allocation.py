"""The ranking's power allocation under weights, floors, ``min_rate`` and ``power``.

With the receivers fixed, an SINR of γ_k takes the power c_k γ_k, where c_k is user k's *cost*.
The best use of the available power p, above the floors Γ_k, is water-filling with one level L:

    γ_k = max(Γ_k, m_k L / c_k − 1),   Σ_k c_k γ_k = p.

For the weighted sum rate m_k = w_k. For ``min_rate`` m_k = 2^(w_k t) c_k, at a guess t of the
result, which becomes t + log2(L) / max w: exact for equal weights, and else a step towards it.
For ``power`` every user gets its floor.
"""

import math

import numpy as np

from ma_dfrc.arrays import Real

from ..compiler import inline, kernel, leaf, long_loops
from ..model.problem import MIN_RATE, POWER, SUM_RATE, Problem, user_floor, weight
from .gram import vector_log2

_LEVEL_STEPS = 3  # each finds more users at their floors; a fourth seldom finds any
_TINY = 1e-200  # keeps quotients and logarithms finite


@inline
def is_plain(problem: Problem) -> bool:
    """Whether the objective is the paper's sum rate, which the ranking serves with equal powers."""
    return problem.objective == SUM_RATE and len(problem.weights) + len(problem.user_floor) == 0


@inline
def must_serve(problem: Problem, k: int) -> bool:
    """Whether no design can leave user k out."""
    return problem.objective == MIN_RATE or user_floor(problem, k) > 0


@inline
def _m(problem: Problem, k: int, guess: float) -> tuple[float, float]:
    """a and b in m_k = a c_k + b."""
    if problem.objective == MIN_RATE:
        return 2.0 ** (weight(problem, k) * guess), 0.0
    return 0.0, weight(problem, k)


@leaf
@long_loops
def _find_level(
    problem: Problem, guess: float, served: Real, costs: Real, available: Real, work: Real
) -> None:
    """Newton's method for L, from above, into ``work[0]``."""
    level, spare, slope = work[0], work[1], work[2]
    for step in range(_LEVEL_STEPS):
        for g in range(len(level)):
            spare[g], slope[g] = available[g], _TINY
        for k in range(len(costs)):
            if served[k]:
                floor, (a, b) = user_floor(problem, k), _m(problem, k, guess)
                for g in range(len(level)):
                    cost, m = costs[k, g], a * costs[k, g] + b
                    above_floor = (step == 0) | (m * level[g] > cost * (1 + floor))
                    spare[g] += cost if above_floor else -cost * floor
                    slope[g] += m if above_floor else 0.0
        for g in range(len(level)):
            level[g] = max(spare[g] / slope[g], _TINY)


@kernel
@long_loops
def allocate(
    problem: Problem,
    guess: float,
    served: Real,
    costs: Real,
    radar_cost: Real,
    available: Real,
    out: Real,
) -> None:
    """Fill ``out`` with the objective at each of G points, and turn ``costs``, (K, G), into powers.

    Where the floors need more power than is available, the score is negative.
    """
    work = np.zeros((4, len(out)))
    level, floors_need, heaviest = work[0], work[3], 0.0
    if problem.objective != POWER:
        _find_level(problem, guess, served, costs, available, work)
    for g in range(len(out)):
        out[g] = 0.0
    for k in range(len(costs)):
        if served[k]:
            floor, (a, b) = user_floor(problem, k), _m(problem, k, guess)
            heaviest = max(heaviest, weight(problem, k))
            for g in range(len(out)):
                cost = costs[k, g]
                sinr = max(floor, (a + b / cost) * level[g] - 1)
                floors_need[g] += cost * floor
                out[g] += b * vector_log2(1 + sinr)
                costs[k, g] = cost * sinr
    if problem.objective == POWER:
        for g in range(len(out)):
            out[g] = -10 * math.log10(2) * vector_log2(max(floors_need[g] + radar_cost[g], _TINY))
        return
    if problem.objective == MIN_RATE:
        for g in range(len(out)):
            out[g] = max(guess + vector_log2(level[g]) / heaviest, 0.0)
    for g in range(len(out)):
        if floors_need[g] > available[g]:
            out[g] = available[g] / floors_need[g] - 1
