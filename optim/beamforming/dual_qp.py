"""The dual of a step's quadratic programme, which gives the Lagrange multipliers λ:

    minimise ½ λᵀ G λ − tᵀ λ over λ ≥ 0,    G_ab = Re ∇g_a^H ∇g_b,    t_a = Re ∇g_a^H ∇f + g_a / 2

The gradients are whitened. The method is Lawson and Hanson's active-set method.
"""

import math

from ma_dfrc.arrays import Indices, Real

from ..compiler import inline, leaf

_RIDGE = 1e-9  # keeps the multipliers finite when linearised constraints repeat or conflict
_SLACK = 1e-9  # a violation this small is rounding, and would make the active set cycle


@leaf
def solve_multipliers(
    gram: Real, target: Real, size: int, multipliers: Real, free: Indices, work: Real
) -> None:
    """Solve for G = ``gram`` and t = ``target``, in place. ``work`` has ``size + 1`` rows."""
    count = 0
    for i in range(size):
        if multipliers[i] > 0 and gram[i, i] > 0:
            free[count] = i
            count += 1
        else:
            multipliers[i] = 0.0
    for _ in range(4 * size + 4):  # each multiplier seldom enters and leaves more than once
        _solve_free(gram, target, free, count, work)
        blocking = _advance(multipliers, free, count, work)
        if blocking >= 0:
            multipliers[free[blocking]] = 0.0
            count -= 1
            free[blocking] = free[count]
            continue
        entering = _most_violated(gram, target, size, multipliers)
        if entering < 0:
            return
        free[count] = entering
        count += 1


@inline
def _solve_free(gram: Real, target: Real, free: Indices, count: int, work: Real) -> None:
    """The minimiser over the free multipliers, by Cholesky, into row ``count`` of ``work``."""
    for i in range(count):
        diagonal = gram[free[i], free[i]]
        pivot, value = diagonal * (1 + _RIDGE), target[free[i]]
        for j in range(i):
            total = gram[free[i], free[j]]
            for k in range(j):
                total -= work[i, k] * work[j, k]
            work[i, j] = total * work[j, j]
            pivot -= work[i, j] * work[i, j]
            value -= work[i, j] * work[count, j]
        work[i, i] = 1 / math.sqrt(max(pivot, _RIDGE * diagonal))
        work[count, i] = value * work[i, i]
    for i in range(count - 1, -1, -1):
        work[count, i] *= work[i, i]
        for k in range(i):
            work[count, k] -= work[i, k] * work[count, i]


@inline
def _advance(multipliers: Real, free: Indices, count: int, work: Real) -> int:
    """Move towards the free minimiser; return the place that reached zero first, or -1."""
    blocking, share = -1, 1.0
    for i in range(count):
        now, wanted = multipliers[free[i]], work[count, i]
        if wanted < 0 and now <= share * (now - wanted):
            blocking, share = i, now / (now - wanted)
    for i in range(count):
        multipliers[free[i]] += share * (work[count, i] - multipliers[free[i]])
    return blocking


@inline
def _most_violated(gram: Real, target: Real, size: int, multipliers: Real) -> int:
    entering, worst = -1, 0.0
    for i in range(size):
        if multipliers[i] == 0 and gram[i, i] > 0:
            residual = target[i]
            for j in range(size):
                residual -= gram[i, j] * multipliers[j]
            if residual > _SLACK and residual * residual > worst * gram[i, i]:
                entering, worst = i, residual * residual / gram[i, i]
    return entering
