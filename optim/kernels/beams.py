"""The best beams at fixed antenna positions. docs/beamformer.md explains the method."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import abs2, block_power, respond, scale_rows
from ma_dfrc.optim.kernels.ascent import Solver, ascend, new_solver
from ma_dfrc.optim.kernels.assess import margins, sum_rate
from ma_dfrc.optim.kernels.constraints import LONE
from ma_dfrc.optim.kernels.detection import straightened
from ma_dfrc.optim.kernels.jit import kernel
from ma_dfrc.optim.kernels.model import Model, build_model, expand, radar_rank
from ma_dfrc.optim.kernels.problem import DEP, Problem
from ma_dfrc.optim.kernels.routines import (
    RealMatrix,
    routine,
)
from ma_dfrc.optim.kernels.sensitivity import target_slopes
from ma_dfrc.optim.kernels.start import radar_floors, start_beams, start_radar

__all__ = ["Beams", "polish_beams", "radar_rank", "solve_beams"]

_QUICK, _TIGHT = 2e-4, 1e-7
_PHASE_STEP = 0.9
_HOPELESS = 1e12  # the radar's need where no power is enough


class Beams(NamedTuple):
    """Transmit signals in kernel units. If infeasible, all power goes to the radar.

    Attributes:
        signals: (K + R, N).
        rate: bit/s/Hz.
        radar_need: the radar's share of the power budget; if infeasible, the least it would need.
        prices: of power, and of each leak constraint on average; they warm the next solve.
        slopes: what the targets add to the rate's slope in each position, (2, N).
    """

    signals: Complex
    rate: float
    feasible: bool
    radar_need: float
    prices: Real
    slopes: RealMatrix


@kernel
def solve_beams(problem: Problem, channels: Complex, angles: Real, tx: Real, rx: Real) -> Beams:
    """Feasible beams within a few parts in ten thousand of a local optimum, from a cold start."""
    cold = Beams(np.empty((0, 0), np.complex128), 0.0, False, 0.0, np.empty(0), np.empty((0, 0)))
    tolerance = _QUICK / 10 if problem.covertness == DEP else _QUICK
    return _solve(problem, channels, angles, tx, rx, cold, tolerance)


@kernel
def polish_beams(
    problem: Problem, channels: Complex, angles: Real, tx: Real, rx: Real, start: Beams
) -> Beams:
    """Tightly converged beams, from those of the same or a nearby placement."""
    return _solve(problem, channels, angles, tx, rx, start, _TIGHT)


@routine
def _solve(
    problem: Problem,
    channels: Complex,
    angles: Real,
    tx: Real,
    rx: Real,
    start: Beams,
    tolerance: float,
) -> Beams:
    """Optimise at a few points per target, with more while the angles between them cost rate."""
    users, n_signals = len(channels), len(channels) + radar_rank(problem, len(tx))
    steps = 60 if tolerance > _TIGHT else 400
    best, phase_step = start, _PHASE_STEP
    for attempt in range(5):
        model = build_model(problem, channels, angles, tx, rx, phase_step)
        uncertain = len(model.rows) > users + len(angles)
        solver = new_solver(problem, model, n_signals)
        warm = best.rate > 0 and len(best.signals) == n_signals
        if warm:
            _resume(model, solver, best)
            hoped = ascend(problem, model, solver, False, tolerance, steps)
        else:
            hoped = _cold_ascent(problem, model, solver, tolerance, steps)
        found = _finish(problem, model, solver, channels, angles, tx, rx, hoped >= 0)
        if not found.feasible and hoped >= 0:
            hoped = _cautious_ascent(problem, model, solver, tolerance, steps)
            found = _finish(problem, model, solver, channels, angles, tx, rx, hoped >= 0)
        if attempt == 0 or found.rate > best.rate or not best.feasible:
            best = found
        close = found.rate * math.log(2.0) >= hoped * (1 - max(10 * tolerance, 3e-4))
        if not uncertain or close:
            break
        phase_step /= 2
    return best


@routine
def _resume(model: Model, solver: Solver, start: Beams) -> None:
    respond(start.signals, model.basis, solver.signals)
    rules = solver.rules
    leaks = max(len(rules.kind) - 1 - 2 * (len(model.rows) - model.n_users), 1)
    rules.price[0] = rules.stiffness[0] = start.prices[0]
    for i in range(len(rules.kind)):
        if rules.kind[i] >= LONE:
            rules.stiffness[i] = 2 * start.prices[1] / leaks


@routine
def _cold_ascent(
    problem: Problem, model: Model, solver: Solver, tolerance: float, steps: int
) -> float:
    """Ascend with every user, then without those it may pay to drop. Negative if infeasible."""
    users = model.n_users
    floors, served = radar_floors(problem, model, solver), np.ones(users)
    if not start_radar(problem, model, solver, floors, served) < 0.8:
        if _least_radar(problem, model, solver, floors) > 1:
            return -1.0
        crowded = True
    else:
        crowded = False
    lean = solver.signals.copy()
    guess = _start(problem, model, solver, floors, served, lean, crowded)
    best = ascend(problem, model, solver, False, tolerance, steps)
    kept, prices = solver.signals.copy(), solver.rules.price.copy()
    wanted = np.empty(users)
    for _ in range(users - 1):
        for k in range(users):
            wanted[k] = abs2(solver.responses[k, k]) if served[k] else np.inf
        dropped = -1
        for _ in range(3):
            k = np.argmin(wanted)
            if wanted[k] > 30:
                break
            wanted[k], served[k] = np.inf, 0.0
            trial = _start(problem, model, solver, floors, served, lean, crowded)
            served[k] = 1.0
            if trial < 0.93 * guess:
                continue
            value = ascend(problem, model, solver, False, tolerance, steps)
            if value > best:
                best, dropped, next_guess = value, k, trial
                kept, prices = solver.signals.copy(), solver.rules.price.copy()
        scale_rows(solver.signals, 0, len(kept), 0.0)
        for j in range(len(kept)):
            for a in range(kept.shape[1]):
                solver.signals[j, a] = kept[j, a]
        for i in range(len(prices)):
            solver.rules.price[i] = prices[i]
        ascend(problem, model, solver, False, tolerance, 0)
        if dropped < 0:
            break
        served[dropped], guess = 0.0, max(guess, next_guess)
    return max(best, 0.0)


@routine
def _start(
    problem: Problem,
    model: Model,
    solver: Solver,
    floors: Real,
    served: Real,
    lean: Complex,
    crowded: bool,
) -> float:
    start_radar(problem, model, solver, floors, served)
    if crowded:
        for j in range(model.n_users, len(lean)):
            for a in range(lean.shape[1]):
                solver.signals[j, a] = lean[j, a]
    return start_beams(problem, model, solver, served)


@routine
def _least_radar(problem: Problem, model: Model, solver: Solver, floors: Real) -> float:
    """Set the radar signals of least power and no beams; return that power."""
    start_radar(problem, model, solver, floors, np.zeros(model.n_users))
    solver.rules.price[0] = 0.0
    ascend(problem, model, solver, True, _TIGHT, 100)
    short = 0.0
    for value in solver.rules.value:
        short = max(short, value)
    power = block_power(solver.signals, 0, len(solver.signals))
    return power if short < 1e-3 else _HOPELESS


@routine
def _cautious_ascent(
    problem: Problem, model: Model, solver: Solver, tolerance: float, steps: int
) -> float:
    """The leanest radar with unoptimised beams: feasible after scaling, if anything is."""
    floors, served = radar_floors(problem, model, solver), np.ones(model.n_users)
    if _least_radar(problem, model, solver, floors) > 1:
        return -1.0
    return _start(problem, model, solver, floors, served, solver.signals.copy(), True)


@routine
def _finish(
    problem: Problem,
    model: Model,
    solver: Solver,
    channels: Complex,
    angles: Real,
    tx: Real,
    rx: Real,
    serving: bool,
) -> Beams:
    users, rules = model.n_users, solver.rules
    signals = expand(model.basis, solver.signals)
    uncertain = len(model.rows) > users + len(angles)
    feasible = _scale_to_feasible(
        problem, users, angles, tx, rx, signals, 2e-4 if uncertain else 2e-6
    )
    need = block_power(signals, users, len(signals))
    if not feasible:
        scale_rows(signals, 0, users, 0.0)
        scale_rows(signals, users, len(signals), 1 / math.sqrt(need))
        need = min(max(need, 1 + 1e-9), _HOPELESS)
    prices = np.zeros(2)
    prices[0] = max(rules.price[0], 1e-3 * rules.stiffness[0])
    for i in range(len(rules.kind)):
        prices[1] += rules.price[i] if rules.kind[i] >= LONE else 0.0
    slopes = target_slopes(problem, model, solver, 1 / math.log(2.0) if serving else 1.0)
    return Beams(signals, sum_rate(channels, signals), feasible, need, prices, slopes)


@routine
def _scale_to_feasible(
    problem: Problem, users: int, angles: Real, tx: Real, rx: Real, signals: Complex, margin: float
) -> bool:
    """Raise the radar signals and lower the beams until every constraint is seen to hold."""
    exact, slots, spare = problem.covertness == DEP, problem.n_slots, 0.0
    for attempt in range(40):
        radar, leaks = margins(problem, users, angles, tx, rx, signals)
        weakest, leak = np.inf, 0.0
        for ratio in radar:
            weakest = min(weakest, ratio)
        for ratio in leaks:
            leak = max(leak, ratio)
        if problem.colluding:
            limit = problem.epsilon[0] if exact else problem.kl_limit[0]
            leak = straightened(leak * limit, slots, exact) / straightened(limit, slots, exact)
        beam_power = block_power(signals, 0, users)
        radar_power = block_power(signals, users, len(signals))
        if weakest >= 1 + margin / 2 and leak <= 1 - margin / 2 and beam_power + radar_power <= 1:
            return True
        push = 1.05 + spare  # overshoot a little, and more each time, as SINR lags the power
        spare = 0.2 + 2 * spare if attempt < 6 else spare
        louder = min(max((1 + margin) / weakest, 1.0) ** push, 1e6)
        scale_rows(signals, users, len(signals), math.sqrt(louder))
        left = 1 - 1e-12 - louder * radar_power
        if not left >= 0:
            return False
        quieter = min(min((1 - margin) / leak, 1.0) ** push, left / beam_power)
        scale_rows(signals, 0, users, math.sqrt(quieter))
    return False
