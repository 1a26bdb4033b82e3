"""The constraints g_i ≤ 0: the compiled twin of ``ma_dfrc.physics.constraints``.

| kind | g_i |
|---|---|
| ``BUDGET`` | P − 1 |
| ``CAP`` | P_n / cap − 1, for antenna n's power P_n |
| ``USER_FLOOR`` | (ln(1 + Γ_k) − R_k) (1 + Γ_k) / Γ_k, which near the floor is 1 − γ_k / Γ_k |
| ``USER_LEVEL`` | w_k t − R_k |
| ``RADAR_H0``, ``RADAR_H1`` | 1 − SINR_w / Γ_w |
| ``LONE`` | μ_w / μ_max − 1, with μ_w = (leaked power) / (noise + cover) at warden w |
| ``FUSION`` | see ``fusion.py`` |

A warden's *cover* is the power of the radar signals that it receives, which hides the leak.
"""

import math

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import abs2, backward, block_power, column_power, row_power, times
from ..compiler import inline, kernel, leaf
from .belief import Belief
from .constraint_table import (
    BUDGET,
    CAP,
    FUSION,
    LONE,
    RADAR_H0,
    RADAR_H1,
    USER_FLOOR,
    USER_LEVEL,
    Constraints,
)
from .fusion import linearise_fusions
from .objectives import FLOORS, RADAR_POWER
from .problem import DEP, MIN_RATE, POWER, SUM_RATE, Problem, user_floor, weight
from .radar import echo_snrs, filter_gain
from .sinr import Users, believed_users
from .subspace import Model, cluttered, exact_angles, shallow_nulls

# One step seldom moves an echo by this share of its floor. An echo further above its floor keeps
# its worst clutter, and may be left out of a step.
_FAR_ABOVE = 0.3

# Under the exact DEP the fusion centre's gradient is the KL divergence's, rescaled. The line search
# allows it this relative error.
_DEP_GRADIENT_ERROR = 0.3


@leaf
def power_load(problem: Problem, signals: Complex, first: int) -> float:
    """The largest share of the budget or of an antenna's cap that signals ``first`` on take."""
    load = block_power(signals, first, len(signals))
    if problem.antenna_cap < math.inf:
        for n in range(signals.shape[1]):
            load = max(load, column_power(signals, n, first, len(signals)) / problem.antenna_cap)
    return load


@kernel
def other_excess(problem: Problem, belief: Belief, signals: Complex) -> float:
    """The largest relative excess of any signals over the constraints that involve no target."""
    excess = power_load(problem, signals, 0) - 1
    if len(problem.user_floor):
        sinr = believed_users(belief, signals).sinr
        for k in range(len(sinr)):
            excess = max(excess, 1 - sinr[k] / user_floor(problem, k))
    return excess


@leaf
def linearise(
    problem: Problem,
    model: Model,
    table: Constraints,
    users: Users,
    responses: Complex,
    beam_power: float,
    radar_power: float,
    goal: int,
) -> float:
    """Refresh the table at these responses. Returns the goal's level t, or 0 if it has none."""
    table.value[0] = beam_power + radar_power - 1
    for i in range(1, len(table.kind)):
        kind = table.kind[i]
        if kind == CAP:
            _antenna_cap(problem, table, i, responses)
        elif kind <= USER_LEVEL:
            _user_rate(problem, table, i, users, goal)
        elif kind <= RADAR_H1:
            _echo_floor(problem, model, table, i, responses)
        elif kind == LONE:
            _lone_warden(problem, table, i, model.n_users, responses, beam_power)
    if problem.colluding:
        linearise_fusions(problem, table, model.n_users, responses, beam_power)
    if goal == SUM_RATE:  # it has every constraint and no level
        for i in range(table.first_radar):
            table.level_slope[i] = 0.0
        return 0.0
    return _apply_goal(problem, table, goal)


@leaf
def _apply_goal(problem: Problem, table: Constraints, goal: int) -> float:
    """Switch off what the goal does not enforce, and add the level's part to the values."""
    level = math.inf
    for i in range(len(table.kind)):
        table.level_slope[i] = _level_slope(problem, table, i, goal)
        if not _enforced(problem, table.kind[i], goal):
            table.value[i], table.multiplier[i], table.rate_slope[i] = -1.0, 0.0, 0.0
        elif table.level_slope[i]:
            level = min(level, -table.value[i] / table.level_slope[i])
    if level == math.inf:
        return 0.0
    for i in range(table.first_radar):
        table.value[i] += table.level_slope[i] * level
    return level


@inline
def _enforced(problem: Problem, kind: int, goal: int) -> bool:
    if goal == RADAR_POWER:  # the beams are off, so the two hypotheses are one
        if kind == BUDGET:
            return problem.antenna_cap < math.inf
        return kind == CAP or kind == (RADAR_H0 if problem.radar_h0 else RADAR_H1)
    if kind == USER_LEVEL:
        return goal == MIN_RATE
    return kind != BUDGET or goal != POWER


@inline
def _level_slope(problem: Problem, table: Constraints, i: int, goal: int) -> float:
    kind = table.kind[i]
    if goal == MIN_RATE and kind == USER_LEVEL:
        return weight(problem, table.owner[i])
    if goal == FLOORS and kind == USER_FLOOR:
        return math.log1p(_aimed_floor(problem, table, i))
    return 1.0 if goal == RADAR_POWER and kind <= CAP and problem.antenna_cap < math.inf else 0.0


@inline
def _aimed_floor(problem: Problem, table: Constraints, i: int) -> float:
    return user_floor(problem, table.owner[i]) * table.tightening[i]


@leaf
def _antenna_cap(problem: Problem, table: Constraints, i: int, responses: Complex) -> None:
    row, scale = table.points[i, 0], table.tightening[i] / problem.antenna_cap
    table.value[i] = scale * row_power(responses, row, 0, responses.shape[1]) - 1
    for j in range(responses.shape[1]):
        table.gradient[i, 0, j] = times(scale, responses[row, j])


@leaf
def _user_rate(problem: Problem, table: Constraints, i: int, users: Users, goal: int) -> None:
    """A floor, or else −R_k, to which ``_apply_goal`` adds the level."""
    wanted, scale = 0.0, 1.0
    if table.kind[i] == USER_FLOOR and goal != FLOORS:
        floor = _aimed_floor(problem, table, i)
        wanted, scale = math.log1p(floor), 1 + 1 / floor
    table.value[i], table.rate_slope[i] = scale * (wanted - users.rate[table.owner[i]]), scale


@inline
def _echo_floor(
    problem: Problem, model: Model, table: Constraints, i: int, responses: Complex
) -> None:
    """The filter is optimal, so SINR_w changes with each echo's power as at a fixed filter."""
    w, points, first_signal = table.owner[i], table.points[i], table.span[i, 2]
    gain, snr, work, gradient = problem.echo_gain, table.per_target, table.work, table.gradient
    if not exact_angles(model) and table.value[i] > -_FAR_ABOVE:
        _worst_clutter(gain, model, responses, points, first_signal, w, snr, work)
    targets, floor = len(points), problem.sinr_floor[w] * table.tightening[i]
    echo_snrs(gain, responses, points, first_signal, snr)
    own = filter_gain(model.rx_rows, points, snr, w, work)
    backward(work, targets - 1, work, targets)
    for c in range(targets):
        slope = -own if c == w else snr[w] * abs2(work[targets, c - (c > w)]) / (snr[c] + 1e-300)
        slope *= gain[c] / floor
        table.curvature[i, c, c] = math.sqrt(max(slope, 0.0))
        for j in range(first_signal, responses.shape[1]):
            gradient[i, c, j] = times(slope, responses[points[c], j])
    table.value[i] = 1 - snr[w] * own / floor


@leaf
def _worst_clutter(
    gain: Real,
    model: Model,
    responses: Complex,
    points: Indices,
    first_signal: int,
    w: int,
    snr: Real,
    work: Complex,
) -> None:
    """Move each other target to the point where its echo hurts target w most."""
    for c in range(len(points)):
        if c == w:
            continue
        least, chosen = math.inf, points[c]
        for v in range(model.first[c], model.first[c + 1]):
            points[c] = v
            echo_snrs(gain, responses, points, first_signal, snr)
            own = filter_gain(model.rx_rows, points, snr, w, work)
            if own < least:
                least, chosen = own, v
        points[c] = chosen


@inline
def _lone_warden(
    problem: Problem, table: Constraints, i: int, users: int, responses: Complex, beam_power: float
) -> None:
    w, n_signals = table.owner[i], responses.shape[1]
    row = table.points[i, w]
    cover = 1 / problem.warden_gain[w] + row_power(responses, row, users, n_signals)
    scale = table.tightening[i] / (problem.leak_limit[w] * cover)
    table.power_slope[i] = scale * problem.targets[w]["jitter"]
    ratio = scale * row_power(responses, row, 0, users) + table.power_slope[i] * beam_power
    for j in range(n_signals):
        table.gradient[i, w, j] = times(scale if j < users else -ratio / cover, responses[row, j])
    table.curvature[i, w, w] = math.sqrt(scale)
    table.value[i] = ratio - 1


@inline
def residual(problem: Problem, table: Constraints, users: Users, i: int) -> float:
    """By how much a step must lower g_i, to first order, to land on g_i = 0.

    Near zero it is g_i. Leaks and floors are nearly linear in an amplitude, not in a power, so they
    are measured in amplitude: a step from far off then neither stops short nor overshoots.
    """
    if table.kind[i] >= LONE:
        ratio = table.value[i] + 1
        return 2 * (ratio - math.sqrt(ratio))
    if table.kind[i] == USER_FLOOR and not table.level_slope[i]:
        sinr = users.sinr[table.owner[i]]
        root = math.sqrt(sinr / _aimed_floor(problem, table, i))
        return 2 * table.rate_slope[i] * sinr / (1 + sinr) * (1 - root) / max(root, 1.0)
    return table.value[i]


@inline
def negligible(problem: Problem, model: Model, table: Constraints, i: int, goal: int) -> bool:
    """Whether a step may leave out constraint i, as long as its multiplier is zero."""
    kind = table.kind[i]
    if goal != SUM_RATE and not _enforced(problem, kind, goal):
        return True
    if kind == RADAR_H1 and problem.radar_h0:  # the same echo under H0 is no better off
        twin = i - (table.first_leak - table.first_radar) // 2
        if table.value[i] <= table.value[twin]:
            return True
    far = RADAR_H0 <= kind <= RADAR_H1 and table.value[i] < -_FAR_ABOVE
    return far and shallow_nulls(problem, model)


@inline
def lagrangian_error(problem: Problem, table: Constraints) -> float:
    """How far the Lagrangian may fall in a good step, because a gradient is inexact."""
    total = 0.0
    if problem.covertness == DEP:
        for i in range(table.first_leak, len(table.kind)):
            if table.kind[i] == FUSION:
                total += _DEP_GRADIENT_ERROR * table.multiplier[i] * abs(table.value[i])
    return total


@inline
def cover_curvature(problem: Problem, model: Model) -> float:
    """The share of the leaks' curvature in the beams that they have in the radar signals too.

    A leak falls as one over its cover, so that share is about the leakage that is allowed. It
    matters only where nulls are shallow. Half of it is used, as the cover also has a concave part.
    """
    if not shallow_nulls(problem, model):
        return 0.0
    return 0.5 * min(problem.leak_limit[0] / problem.targets[0]["tail_ratio"], 1.0)


@leaf
def restart_floors(problem: Problem, table: Constraints, goal: int) -> None:
    """Give the users' floors their multipliers for the first phase, or convert those after it."""
    for i in range(table.first_radar):
        if table.kind[i] == USER_FLOOR and goal == FLOORS:
            table.multiplier[i] = table.damped[i] = 1.0
        elif table.kind[i] == USER_FLOOR:
            table.damped[i] /= 1 + 1 / _aimed_floor(problem, table, i)


@leaf
def tighten(problem: Problem, model: Model, table: Constraints, factor: float) -> bool:
    """Aim further inside those constraints that weaker beams or a stronger radar can break.

    Under clutter a stronger radar raises no echo's SINR. Returns whether there are any.
    """
    found, clutter = False, cluttered(len(table.per_target), model.basis.shape[1])
    for i in range(table.first_leak):
        kind = table.kind[i]
        echo = kind >= RADAR_H0 and (clutter or not problem.radar_h0)
        if echo or CAP <= kind <= USER_FLOOR:
            table.tightening[i] *= factor
            found = True
    return found
