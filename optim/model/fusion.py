"""The covertness constraint of colluding wardens, who share their samples at a fusion centre.

    g = φ(exposure) / φ(its limit) − 1

The exposure is the KL divergence or 1 − DEP, a function of the eigenvalues μ_e of Λ0⁻¹ (Λ1 − Λ0).
φ is ``covertness.straightened``, which makes g nearly proportional to the leaked power.
"""

import math

from ma_dfrc.arrays import Complex

from ..algebra import clear, inner, row_power, times
from ..compiler import inline, leaf
from .constraint_table import WORKING_SET, Constraints
from .covertness import fusion_exposure, fusion_ratio, straightened_slope, whiten_fusion
from .problem import DEP, Problem
from .subspace import Model

# The norm of the leakage eigenvalues curves between 1 and 2.1 times as much as their sum.
_CURVATURE = 1.3
_STRIDE = 7  # has no factor in common with the working set's size, so it visits every member


@leaf
def linearise_fusions(
    problem: Problem, table: Constraints, users: int, responses: Complex, beam_power: float
) -> None:
    """Refresh the fusion constraints, and their coupling Θ."""
    total = 1e-300
    for i in range(table.first_leak, len(table.kind)):
        total += table.damped[i]
    clear(table.coupling)
    for i in range(table.first_leak, len(table.kind)):
        _linearise_one(problem, table, i, users, responses, beam_power)
        for k in range(users):
            for r in range(responses.shape[1] - users):
                hidden = inner(table.heard, k, table.heard, users + r)
                table.coupling[k, r] += times(table.damped[i] / total, hidden)


@leaf
def _excess(
    problem: Problem, table: Constraints, i: int, users: int, responses: Complex, beam_power: float
) -> tuple[float, float]:
    """g_i, and 1 + g_i without hardware errors. It leaves the eigenbasis in ``table.heard``."""
    heard, mu, n_signals = table.heard, table.per_target, responses.shape[1]
    whiten_fusion(problem.warden_gain, responses, table.points[i], users, table.work, heard, mu)
    exposure = fusion_exposure(mu, problem.n_slots, problem.covertness == DEP)
    ratio = table.tightening[i] * fusion_ratio(problem, exposure)
    if problem.noisy:
        table.power_slope[i] = 0.0
        for w in range(len(mu)):
            heard_power = row_power(heard, n_signals + w, 0, len(mu))
            table.power_slope[i] += _error_leak(problem, table, i, w) * heard_power
    return ratio + table.power_slope[i] * beam_power - 1, ratio


@inline
def _error_leak(problem: Problem, table: Constraints, i: int, w: int) -> float:
    """The mean share of the beams' power that hardware errors send warden w, over the limit."""
    return table.tightening[i] * problem.targets[w]["jitter"] / problem.leak_limit[0]


@leaf
def _linearise_one(
    problem: Problem, table: Constraints, i: int, users: int, responses: Complex, beam_power: float
) -> None:
    """The value, and the gradient and curvature of the KL divergence, scaled to it."""
    table.value[i], ratio = _excess(problem, table, i, users, responses, beam_power)
    heard, mu, gradient = table.heard, table.per_target, table.gradient[i]
    wardens, n_signals = gradient.shape
    norm, steepest = 1e-300, 0.0
    for value in mu:
        norm += (value / (1 + value)) ** 2
        steepest = max(steepest, value / (1 + value) ** 2)
    scale = ratio * straightened_slope(fusion_exposure(mu, 1, False))
    # Large eigenvalues saturate, so the curvature is held near the steepest one's slope.
    root = math.sqrt(_CURVATURE * scale * min(math.sqrt(norm), 1.5 * steepest))
    clear(gradient)
    for e in range(wardens):
        beam_slope = scale * mu[e] / (1 + mu[e]) ** 2
        for w in range(wardens):
            back = heard[n_signals + w, e]
            table.curvature[i, w, e] = times(root, back)
            for j in range(n_signals):
                slope = beam_slope if j < users else -beam_slope * mu[e]
                gradient[w, j] += times(slope, heard[j, e]) * back.conjugate()
    if problem.noisy:  # more cover hides the errors' leak too
        for w in range(wardens):
            axis, leak = n_signals + w, _error_leak(problem, table, i, w) * beam_power
            for r in range(users, n_signals):
                hidden = times(leak, inner(heard, r, heard, axis))
                for v in range(wardens):
                    gradient[v, r] -= hidden * inner(heard, axis, heard, n_signals + v)


@leaf
def exchange(
    problem: Problem,
    model: Model,
    table: Constraints,
    responses: Complex,
    beam_power: float,
    turn: int,
) -> None:
    """Replace the slackest inactive fusion constraint by a worse combination of points.

    That is found by one pass of coordinate ascent: from the worst member in even turns, and from
    each of the others in odd ones.
    """
    spare, source = -1, table.first_leak + turn * _STRIDE % WORKING_SET
    for i in range(table.first_leak, len(table.kind)):
        if table.multiplier[i] == 0 and (spare < 0 or table.value[i] < table.value[spare]):
            spare = i
        if turn % 2 == 0 and table.value[i] > table.value[source]:
            source = i
    if spare < 0:
        return
    points, worst = table.points[spare], table.value[source]
    table.tightening[spare] = table.tightening[source]
    for w in range(len(points)):
        points[w] = table.points[source, w]
    for w in range(len(points)):
        chosen = points[w]
        for v in range(model.first[w], model.first[w + 1]):
            points[w] = v
            value = _excess(problem, table, spare, model.n_users, responses, beam_power)[0]
            if value > worst:
                worst, chosen = value, v
        points[w] = chosen
    _linearise_one(problem, table, spare, model.n_users, responses, beam_power)
    table.damped[spare] = 0.0
