"""The list of a problem's constraints g_i ≤ 0, in the form in which the solver reads them.

To second order in a change Δ of the signals, with r_vj = (row v) · (signal j),

    g_i + 2 Re Σ_cj conj(gradient[i, c, j]) Δr_vj + Σ_j ‖curvature[i]ᵀ Δr_j‖²
        − rate_slope[i] ΔR_k + power_slope[i] Δ(the beams' power) + level_slope[i] t ≤ 0

where v = ``points[i, c]`` and k = ``owner[i]``. ``constraints.py`` computes these numbers.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real

from ..compiler import inline, kernel
from .problem import MIN_RATE, NONE, Problem
from .subspace import Model

BUDGET, CAP, USER_FLOOR, USER_LEVEL, RADAR_H0, RADAR_H1, LONE, FUSION = range(8)
"""The kinds, in the order of the list: the power budget, an antenna's cap, a user's SINR floor,
a user's part in ``min_rate``, an echo's floor under each hypothesis, and the leakage to a lone
warden or to the fusion centre."""

WORKING_SET = 48
"""The most fusion constraints. It covers two targets with seven points each, and keeps the dual
programme, whose cost is cubic, below the cost of the gradients."""


class Constraints(NamedTuple):
    """C constraints. The first is the power budget.

    Attributes:
        first_radar, first_leak: where the constraints on echoes and on leakage begin.
        partial: whether the fusion constraints are only some of the combinations of points.
        kind: (C,), like the other arrays that give no shape.
        owner: the antenna, user or target whose constraint it is.
        points: the model's rows that it looks at, one for each target, (C, W).
        span: the columns of ``points`` that count, as start and stop, and the first signal that
            counts, (C, 3).
        value: g_i, a relative excess, with the level's part.
        gradient: (C, W, signals).
        curvature: (C, W, W). That of a cap applies to all signals, a leak's to the beams, and an
            echo's to the signals that count.
        power_slope: zero but under hardware errors, which leak past any null.
        tightening: the factor by which the solver aims inside the constraint.
        multiplier: λ_i.
        damped: λ_i as the Hessian uses it, which falls only gradually.
        coupling: Θ, the part of each beam's leak that hides in each radar signal, (K, R). It is a
            mean over the fusion constraints, weighted by ``damped``; (0, R) for lone wardens.
        per_target, work, heard: working arrays.
    """

    first_radar: int
    first_leak: int
    partial: bool
    kind: Indices
    owner: Indices
    points: Indices
    span: Indices
    value: Real
    gradient: Complex
    curvature: Complex
    rate_slope: Real
    power_slope: Real
    level_slope: Real
    tightening: Real
    multiplier: Real
    damped: Real
    coupling: Complex
    per_target: Real
    work: Complex
    heard: Complex


@inline
def _count(problem: Problem, model: Model, kind: int) -> int:
    """How many constraints of one kind the problem has."""
    first, covert = model.first, problem.covertness != NONE
    points = first[-1] - first[0]
    if kind == BUDGET:
        return 1
    if kind == CAP:
        return len(model.rows) - first[-1]
    if kind == USER_FLOOR:
        return model.n_users if len(problem.user_floor) else 0
    if kind == USER_LEVEL:
        return model.n_users if problem.objective == MIN_RATE else 0
    if kind == RADAR_H0:
        return points if problem.radar_h0 else 0
    if kind == RADAR_H1:
        return points
    if kind == LONE:
        return points if covert and not problem.colluding else 0
    return min(_combinations(first), WORKING_SET) if covert and problem.colluding else 0


@inline
def _combinations(first: Indices) -> int:
    """The ways to choose one point of each target, counted up to just over ``WORKING_SET``."""
    count = 1
    for w in range(len(first) - 1):
        count = min(count * (first[w + 1] - first[w]), WORKING_SET + 1)
    return count


@kernel
def list_constraints(problem: Problem, model: Model, n_signals: int) -> Constraints:
    """Every constraint of the problem, with all multipliers at zero."""
    users, targets = model.n_users, len(model.first) - 1
    size, first_radar, first_leak, columns = 0, 0, 0, max(targets, 1)
    for kind in range(FUSION + 1):
        first_radar = size if kind == RADAR_H0 else first_radar
        first_leak = size if kind == LONE else first_leak
        size += _count(problem, model, kind)
    whole, real = np.zeros((2, size), np.int64), np.zeros((8, size))
    work = np.zeros((n_signals + 2 * targets + 1, targets), np.complex128)
    table = Constraints(
        first_radar,
        first_leak,
        problem.colluding and size > first_leak and _combinations(model.first) > WORKING_SET,
        whole[0],
        whole[1],
        np.zeros((size, columns), np.int64),
        np.zeros((size, 3), np.int64),
        real[0],
        np.zeros((size, columns, n_signals), np.complex128),
        np.zeros((size, columns, columns), np.complex128),
        real[1],
        real[2],
        real[3],
        real[4],
        real[5],
        real[6],
        np.zeros((users if problem.colluding else 0, n_signals - users), np.complex128),
        real[7, :targets],
        work[: targets + 1],
        work[targets + 1 :],
    )
    i = 0
    for kind in range(FUSION + 1):
        for index in range(_count(problem, model, kind)):
            _describe(problem, model, table, i, kind, index)
            i += 1
    return table


@inline
def _describe(
    problem: Problem, model: Model, table: Constraints, i: int, kind: int, index: int
) -> None:
    """Make constraint i the one of its kind with this index."""
    first, points, span = model.first, table.points[i], table.span[i]
    table.kind[i], table.tightening[i] = kind, 1.0
    if kind < RADAR_H0:
        table.owner[i] = index
        if kind == CAP:
            points[0], span[1] = first[-1] + index, 1
            table.curvature[i, 0, 0] = 1 / math.sqrt(problem.antenna_cap)
        return
    code = index
    for w in range(len(points)):
        count = first[w + 1] - first[w]
        points[w] = first[w]
        if kind == FUSION and table.partial:  # begin with corners; six bits tell 48 apart
            points[w] += (count - 1) * (index >> w % 6 & 1)
        elif kind == FUSION:
            points[w] += code % count
            code //= count
        elif first[w] <= first[0] + index < first[w + 1]:
            table.owner[i], points[w] = w, first[0] + index
    span[1] = len(points)
    if kind == RADAR_H0:
        span[2] = model.n_users
    elif kind == LONE:
        span[0], span[1] = table.owner[i], table.owner[i] + 1
    if kind >= LONE:
        table.tightening[i] = problem.targets[table.owner[i]]["tail_ratio"]
