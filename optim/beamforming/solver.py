"""The best signals at fixed antenna positions. docs/beamformer.md explains the method.

    maximise f(signals)    subject to    g_i(signals) ≤ 0

One solve starts, runs the SQP, tries other sets of users, and scales the result to be feasible.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import block_power, clear, respond, scale_rows, total
from ..compiler import inline, kernel, leaf
from ..model.belief import Belief, believe
from ..model.constraints import other_excess, power_load, tighten
from ..model.objectives import FLOORS, RADAR_POWER, score_of, score_scale
from ..model.problem import DEP, SUM_RATE, Problem
from ..model.sinr import user_rates
from ..model.subspace import Model, build_model, cluttered, exact_angles, expand, radar_rank
from .initialisation import Starts, new_starts, start, start_from_leanest
from .robust.calibration import calibrate, settle
from .robust.probe import Probe, new_probe
from .scaling import scale_to_feasible
from .sqp import NEARLY_FEASIBLE, QUICK, TIGHT, ascend, optimise
from .target_slopes import target_slopes
from .user_selection import reconsider_users, select_users
from .workspace import Solver, fill_rate_weights, largest_excess, level_slope, measure, new_solver

# Radians of phase across the aperture between the points of an uncertain target. At the first, a
# null at two neighbours is deep between them too. At the last, the points are as close as a scan.
_PHASE_STEP, _LEAST_PHASE_STEP = 0.9, 0.06

_COSTLY_RADAR = 0.25  # the share of the power from which saddles in its phases cost a per cent
_PAST_SADDLES = 1e-6  # a tolerance at which the iteration has time to leave them
_MARGIN = 10  # tolerances. That is twice the excess at which the iteration stops
_LEAST_MARGIN = 1e-5  # above the room that the final scaling leaves
_RETRIES, _GROWTH = 8, 3  # of the margin, which can so grow from the least to several per cent
_RESTARTS, _WEAK_BEAMS = 12, 0.3  # where clutter gives the radar's floors many local optima
_HOPELESS = 1e12  # the radar's need where no power is enough


class Beams(NamedTuple):
    """Transmit signals in kernel units.

    If the radar floors cannot be met, all power goes to the radar. If only the users' floors
    cannot, the signals come as near to them as is possible.

    Attributes:
        signals: (K + R, N).
        score: the objective in its own unit, as the station believes it.
        rate: the plain sum rate in bit/s/Hz, likewise.
        radar_need: the radar's share of the power. If infeasible, it is over 1: the power that the
            radar would need, plus the share by which the users' rates miss their floors.
        multipliers: of the budget, of all leakage limits together, and of the constraints on
            antennas and users. They warm the next solve.
        rate_weights: the slope of ``signed_score`` in each user's rate in nats, (K,).
        slopes: what the targets add to its slope in each position, (2, N).
    """

    signals: Complex
    score: float
    rate: float
    feasible: bool
    radar_need: float
    multipliers: Real
    rate_weights: Real
    slopes: Real


class Effort(NamedTuple):
    """A tolerance, and whether to try more sets of users and to start from the leanest radar."""

    tolerance: float
    thorough: bool
    lean: bool


@inline
def signed_score(beams: Beams) -> float:
    """The score if feasible. Otherwise negative, and the lower the further from feasible."""
    return beams.score if beams.feasible else 1 - beams.radar_need


@kernel
def best_beams(problem: Problem, belief: Belief, angles: Real, tx: Real, rx: Real) -> Beams:
    """Feasible beams within a few parts in ten thousand of a local optimum, from a cold start."""
    return _cold_beams(problem, belief, angles, tx, rx, False, False)


@kernel
def _cold_beams(
    problem: Problem, belief: Belief, angles: Real, tx: Real, rx: Real, thorough: bool, lean: bool
) -> Beams:
    cold = Beams(belief.rows, 0.0, 0.0, False, 0.0, angles, angles, np.empty((0, 0), tx.dtype))
    tolerance = QUICK / 10 if problem.covertness == DEP else QUICK  # its gain over KL is that small
    return _solve(problem, belief, angles, tx, rx, cold, Effort(tolerance, thorough, lean))


@kernel
def tight_beams(
    problem: Problem, belief: Belief, angles: Real, tx: Real, rx: Real, start: Beams
) -> Beams:
    """Tightly converged beams, from those of the same or a nearby placement."""
    return _solve(problem, belief, angles, tx, rx, start, Effort(TIGHT, False, False))


@kernel
def beams_at(
    problem: Problem, gains: Complex, cosines: Real, angles: Real, tx: Real, rx: Real
) -> Beams:
    """The beams of a reported result: the users chosen thoroughly, then converged tightly."""
    belief = believe(problem, gains, cosines, tx)  # from the paths of ``scene_arrays``
    quick = _cold_beams(problem, belief, angles, tx, rx, True, False)
    for turn in range(_RESTARTS if cluttered(len(angles), len(tx)) else 0):
        if turn:
            start = _scattered(quick, len(belief.rows), turn)
            other = _solve(problem, belief, angles, tx, rx, start, Effort(QUICK, False, True))
        else:
            other = _cold_beams(problem, belief, angles, tx, rx, True, True)
        quick = other if signed_score(other) > signed_score(quick) else quick
    tight = tight_beams(problem, belief, angles, tx, rx, quick)
    return tight if signed_score(tight) > signed_score(quick) else quick


@kernel
def _scattered(like: Beams, users: int, turn: int) -> Beams:
    """A start of pseudo-random signals: weak beams, at the budget or one or two decades below."""
    signals, power = np.empty_like(like.signals), 0.1 ** (turn % 3)
    for j in range(len(signals)):
        for n in range(signals.shape[1]):
            chirp = (1 + turn * signals.size + j * signals.shape[1] + n) ** 2
            signals[j, n] = complex(math.sin(chirp), math.sin(math.e * chirp))
    scale_rows(signals, 0, users, _WEAK_BEAMS)
    scale_rows(signals, 0, len(signals), math.sqrt(power / block_power(signals, 0, len(signals))))
    multipliers = np.zeros(len(like.multipliers))
    multipliers[0], multipliers[1] = 1 / power, 1.0
    return Beams(signals, 1.0, 1.0, True, 0.0, multipliers, like.rate_weights, like.slopes)


@kernel
def _solve(
    problem: Problem,
    belief: Belief,
    angles: Real,
    tx: Real,
    rx: Real,
    warm: Beams,
    effort: Effort,
) -> Beams:
    """Optimise at a few points per target, with more while the angles between them cost score."""
    phase_step = _PHASE_STEP
    best, close = _attempt(problem, belief, angles, tx, rx, warm, effort, phase_step)
    while not close and phase_step > _LEAST_PHASE_STEP:
        phase_step /= 2
        finer, close = _attempt(problem, belief, angles, tx, rx, best, effort, phase_step)
        if not best.feasible or signed_score(finer) > signed_score(best):
            best = finer
    return best


@kernel
def _attempt(
    problem: Problem,
    belief: Belief,
    angles: Real,
    tx: Real,
    rx: Real,
    warm: Beams,
    effort: Effort,
    phase_step: float,
) -> tuple[Beams, bool]:
    """The beams for one spacing of the points, and whether a finer one has little to add."""
    users, tolerance = len(belief.rows), effort.tolerance
    model = build_model(problem, belief, angles, tx, rx, phase_step)
    solver = new_solver(problem, model, users + radar_rank(problem, len(tx)))
    starts, table = new_starts(problem, model, solver), solver.constraints
    signals = np.empty((len(solver.signals), len(tx)), np.complex128)
    probe = new_probe(problem, users, angles, tx, rx, signals)

    margin = max(_MARGIN * tolerance, _LEAST_MARGIN)
    tighten(problem, model, table, 1 + margin)
    goal, value = problem.objective, _warm_start(problem, model, solver, probe, warm, tolerance)
    if not value > 0:
        goal, value = _cold_start(problem, model, solver, starts, effort)
    if problem.noisy and goal == problem.objective and value > 0:
        value = settle(problem, model, solver, probe, tolerance, value)
    goal, value, scaled = _finish(problem, belief, model, solver, probe, goal, value, margin)
    if not scaled and goal != RADAR_POWER:  # the leanest radar signals are feasible if any are
        goal = goal if start_from_leanest(problem, model, solver, starts) else RADAR_POWER
        measure(problem, model, solver, goal)
        scaled = _deliver(problem, model, solver, probe)

    beams = _result(problem, belief, model, solver, probe, goal, value, scaled)
    if goal != problem.objective or exact_angles(model):
        return beams, True
    unit, offset = score_scale(problem, goal, users, level_slope(table))
    return beams, beams.score >= unit * value * (1 - max(_MARGIN * tolerance, QUICK)) + offset


@leaf
def _warm_start(
    problem: Problem, model: Model, solver: Solver, probe: Probe, warm: Beams, tolerance: float
) -> float:
    """The Lagrangian after the SQP from ``warm``, or 0 if that start is of no use."""
    table = solver.constraints
    fits = (
        len(warm.signals) == len(solver.signals) and len(warm.multipliers) == table.first_radar + 1
    )
    if not (fits and warm.feasible and warm.rate > 0):
        return 0.0
    respond(warm.signals, model.basis, solver.signals)
    table.multiplier[0] = table.damped[0] = warm.multipliers[0]
    for i in range(1, table.first_radar):
        table.multiplier[i] = table.damped[i] = warm.multipliers[i + 1]
    for i in range(table.first_leak, len(table.kind)):  # about half of these will bind
        table.damped[i] = 2 * warm.multipliers[1] / (len(table.kind) - table.first_leak)
    if problem.noisy:
        calibrate(problem, model, solver, probe)
    value = ascend(problem, model, solver, problem.objective, tolerance, -math.inf)
    return value if largest_excess(table) < NEARLY_FEASIBLE else 0.0


@leaf
def _cold_start(
    problem: Problem, model: Model, solver: Solver, starts: Starts, effort: Effort
) -> tuple[int, float]:
    """The goal at which the solve ends, and its Lagrangian. Only the objective is feasible."""
    tolerance, started = effort.tolerance, not effort.lean and start(problem, model, solver, starts)
    if not started and not start_from_leanest(problem, model, solver, starts):
        return RADAR_POWER, 0.0
    goal, value = optimise(problem, model, solver, tolerance)
    if goal == SUM_RATE:
        value = select_users(problem, model, solver, starts, tolerance, value)
        if effort.thorough:
            value = reconsider_users(problem, model, solver, starts, tolerance, value)
    radar_power = block_power(solver.signals, model.n_users, len(solver.signals))
    # Near a saddle a step predicts little. Under angle error the extra steps would cost too much.
    if goal != FLOORS and radar_power > _COSTLY_RADAR and exact_angles(model):
        value = ascend(problem, model, solver, goal, min(tolerance, _PAST_SADDLES), -math.inf)
    return goal, value


@leaf
def _finish(
    problem: Problem,
    belief: Belief,
    model: Model,
    solver: Solver,
    probe: Probe,
    goal: int,
    value: float,
    margin: float,
) -> tuple[int, float, bool]:
    """Deliver the signals. While scaling breaks a constraint, solve again with a wider margin.

    Returns the goal and the Lagrangian, and whether all but the users' floors hold.
    """
    scaled, tightening = _deliver(problem, model, solver, probe), 1.0
    for _ in range(_RETRIES):
        if goal != problem.objective or (scaled and _floors_hold(problem, belief, probe.signals)):
            break
        factor = 1 + (_GROWTH - 1) * margin
        if not tighten(problem, model, solver.constraints, factor):
            break
        goal, value = optimise(problem, model, solver, min(margin / _MARGIN, QUICK / _GROWTH))
        scaled, margin = _deliver(problem, model, solver, probe), _GROWTH * margin
        tightening *= factor
    if not scaled:  # the next start must aim at the true floors
        tighten(problem, model, solver.constraints, 1 / tightening)
    return goal, value, scaled


@inline
def _deliver(problem: Problem, model: Model, solver: Solver, probe: Probe) -> bool:
    """Take the signals to the antennas, and scale them there."""
    expand(model.basis, solver.signals, probe.signals)
    return scale_to_feasible(problem, probe)


@inline
def _floors_hold(problem: Problem, belief: Belief, signals: Complex) -> bool:
    return not len(problem.user_floor) or other_excess(problem, belief, signals) <= 0


@kernel
def _result(
    problem: Problem,
    belief: Belief,
    model: Model,
    solver: Solver,
    probe: Probe,
    goal: int,
    value: float,
    scaled: bool,
) -> Beams:
    """The delivered signals with their score, and with what the multipliers say of them."""
    users, table, signals = model.n_users, solver.constraints, probe.signals
    need = power_load(problem, signals, users)
    feasible = scaled and _floors_hold(problem, belief, signals)
    if not scaled:
        scale_rows(signals, 0, users, 0.0)
        scale_rows(signals, users, len(signals), 1 / math.sqrt(need))
        if not 0 < need < math.inf:  # echoes that no power separates made the iteration diverge
            clear(signals)
            need = _HOPELESS
        need = min(max(need, 1 + 1e-9), _HOPELESS) + (len(problem.user_floor) > 0)
    elif not feasible:
        need = max(2 - value / level_slope(table), 1 + 1e-9) if goal == FLOORS else 1 + 1e-9

    multipliers = np.empty(table.first_radar + 1)
    multipliers[0] = max(table.multiplier[0], 1e-3 * table.damped[0])  # B must stay regular
    multipliers[1] = total(table.multiplier[table.first_leak :])
    for i in range(1, table.first_radar):
        multipliers[i + 1] = table.multiplier[i]
    unit = score_scale(problem, goal, users, level_slope(table))[0]
    weights, slopes = np.empty(users), np.zeros((2, len(probe.tx)), probe.tx.dtype)
    fill_rate_weights(solver, table.multiplier, weights)
    for k in range(users):
        weights[k] *= unit
    target_slopes(problem, model, solver, probe, unit, slopes)

    rates = user_rates(belief, signals)
    score = score_of(problem, rates, signals)
    return Beams(signals, score, total(rates), feasible, need, multipliers, weights, slopes)
