"""Who is served. The sum rate's local optima differ in that, so the SQP starts again without some.

At fixed multipliers, the Lagrangian gains about this much if user k is dropped:

    Δ_k = −w_k φ(1 + γ_k) − c_k I_k + Σ_{j≠k} w_j [φ(1 + γ_j') − φ(1 + γ_j)] + (the radar's saving)

φ(x) = ln x − 1 + 1/x is a water-filled user's rate less the cost of its power, I_k is the
interference at user k, and γ_j' is user j's SINR once its beam need not avoid user k.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import abs2, block_power, copy, copy_vector, inner, row_power
from ..compiler import inline, kernel, leaf
from ..model.problem import SUM_RATE, Problem, user_floor
from ..model.subspace import Model, restrict, shallow_nulls
from .hessian import begin_hessian, factorise_radar
from .initialisation import Starts, new_starts, start
from .shortlist import shortlist
from .sqp import NEARLY_FEASIBLE, ascend
from .workspace import Solver, largest_excess, measure, new_solver

_WORTH_A_TRY = 0.03  # nats of Δ_k, which errs on the high side
_SILENT = 1e-2  # an SINR at which a user is as good as dropped
_STARVED = 0.7  # an SINR so low that a user would grow if another made room
_HIGH_FLOOR = 2.0  # a user that must keep this SINR needs its nulls, so dropping it frees none
_RADAR_SAVING = 1.5  # over its first-order estimate, as the beams then gain from that power too

_DROP, _SWAP, _THIN, _REPLACE = range(4)
"""The moves from one set of served users to another; see ``_choose_users``."""

_TRIES = 3  # of each move, the most promising first: all there are with the paper's three users
_MOST_RECONSIDERED = 32  # users. The shortlist's work grows with the fourth power of their number


class Selection(NamedTuple):
    """The state of the search for the best set of users.

    Attributes:
        eligible: 1 for each user that is not dropped for good.
        sinrs, gains: γ_k and Δ_k in the best result.
        signals, multipliers: that result, while the solver tries another start.
    """

    eligible: Real
    sinrs: Real
    gains: Real
    signals: Complex
    multipliers: Real


@kernel
def _new_selection(solver: Solver) -> Selection:
    each, signals = np.ones((3, len(solver.rate_slopes))), np.empty_like(solver.signals)
    return Selection(each[0], each[1], each[2], signals, np.empty(len(solver.constraints.kind)))


@kernel
def select_users(
    problem: Problem, model: Model, solver: Solver, starts: Starts, tolerance: float, best: float
) -> float:
    """From a solve with all users that reached ``best``, drop one after another while that pays."""
    selection = _new_selection(solver)
    if model.n_users > model.basis.shape[1] and not len(problem.user_floor):
        best = _try_shortlist(problem, model, solver, starts, selection, tolerance, best)
    for _ in range(model.n_users - 1):
        dropped = _try_moves(problem, model, solver, starts, selection, tolerance, best)
        if dropped < 0:
            break
        selection.eligible[dropped] = 0.0
        best = ascend(problem, model, solver, SUM_RATE, tolerance, -math.inf)
    return best


@kernel
def reconsider_users(
    problem: Problem, model: Model, solver: Solver, starts: Starts, tolerance: float, best: float
) -> float:
    """``select_users`` never takes a user back, so if it left someone out, try other sets too."""
    users, silent = model.n_users, False
    for sinr in solver.users.sinr:
        silent |= sinr < _SILENT
    if not silent or len(problem.user_floor) or not _TRIES < users <= _MOST_RECONSIDERED:
        return best
    if users > model.basis.shape[1]:  # it began with the shortlist
        return best
    found = _try_shortlist(problem, model, solver, starts, _new_selection(solver), tolerance, best)
    return select_users(problem, model, solver, starts, tolerance, found) if found > best else best


@kernel
def _try_shortlist(
    problem: Problem,
    model: Model,
    solver: Solver,
    starts: Starts,
    selection: Selection,
    tolerance: float,
    best: float,
) -> float:
    """Solve for each promising set of users, and move to the best if it beats ``best``.

    Dropping one user after another ends far from the best set when most have to go. Each set is
    solved in a model of its own users alone, which is several times quicker.
    """
    _keep(solver, selection)
    leader, n_radar = best, len(solver.signals) - model.n_users
    for chosen in shortlist(problem, model, starts.least_light):
        part = restrict(model, chosen)
        if part.n_users:
            small = new_solver(problem, part, part.n_users + n_radar)
            own_starts = new_starts(problem, part, small)
            copy(starts.leanest[model.n_users :], own_starts.leanest[part.n_users :])
            if start(problem, part, small, own_starts):
                value = ascend(problem, part, small, SUM_RATE, tolerance, leader)
                if value > leader * (1 + tolerance):
                    leader = value
                    copy_vector(chosen, selection.eligible)
    if leader > best:
        copy_vector(selection.eligible, starts.served)
        best = _restart(problem, model, solver, starts, selection, tolerance, best, -math.inf)
    _resume(problem, model, solver, selection)
    return best


@leaf
def _try_moves(
    problem: Problem,
    model: Model,
    solver: Solver,
    starts: Starts,
    selection: Selection,
    tolerance: float,
    best: float,
) -> int:
    """Move to the best result of starting again without some user; return that user, or −1."""
    _estimate_gains(problem, model, solver, selection)
    dropped, tried = -1, False
    for move in range(_REPLACE + 1):
        for rank in range(_TRIES):
            k = _choose_users(model, selection, move, rank, starts.served)
            if k < 0:
                break
            if not tried:
                _keep(solver, selection)
            tried = True
            value = _restart(problem, model, solver, starts, selection, tolerance, best, best)
            if value > best:
                best, dropped = value, k
    if tried:
        _resume(problem, model, solver, selection)
    return dropped


@leaf
def _restart(
    problem: Problem,
    model: Model,
    solver: Solver,
    starts: Starts,
    selection: Selection,
    tolerance: float,
    best: float,
    rival: float,
) -> float:
    """Start again for the served users. Keep the result if it beats ``best``; return the winner.

    ``rival`` is that of ``ascend``. A user with a floor is never left out, but starts near it.
    """
    floors = len(problem.user_floor) > 0
    if floors:
        for k in range(model.n_users):
            floor = user_floor(problem, k)
            share = floor / (floor + selection.sinrs[k])
            starts.served[k] = 1.0 if floor >= _HIGH_FLOOR else max(starts.served[k], share)
    if not start(problem, model, solver, starts):
        return best
    value = ascend(problem, model, solver, SUM_RATE, tolerance, rival)
    if floors and not largest_excess(solver.constraints) < NEARLY_FEASIBLE:
        return best
    if value > best * (1 + tolerance):
        _keep(solver, selection)
        return value
    return best


@inline
def _keep(solver: Solver, selection: Selection) -> None:
    copy(solver.signals, selection.signals)
    copy_vector(solver.constraints.multiplier, selection.multipliers)


@leaf
def _resume(problem: Problem, model: Model, solver: Solver, selection: Selection) -> None:
    """Go back to the result that was kept."""
    copy(selection.signals, solver.signals)
    copy_vector(selection.multipliers, solver.constraints.multiplier)
    copy_vector(selection.multipliers, solver.constraints.damped)
    measure(problem, model, solver, SUM_RATE)


@inline
def _choose_users(model: Model, selection: Selection, move: int, rank: int, served: Real) -> int:
    """Set who is served in one trial; return the user it drops, or −1 if there is no such trial.

    ``_DROP`` leaves out the user with the largest Δ_k, or at a later ``rank`` the next. Δ_k misses
    the revival of a starved user, so if there is one, ``_SWAP`` drops others in its favour whatever
    their Δ_k. Where one user has it all, ``_THIN`` drops a starved one in favour of the other
    starved ones, and ``_REPLACE`` gives it all to another, the one with the strongest channel.
    """
    sinrs, eligible, users = selection.sinrs, selection.eligible, model.n_users
    strongest, fed, starved = 0, 0, 0
    for k in range(users):
        strongest = k if sinrs[k] > sinrs[strongest] else strongest
    threshold = min(sinrs[strongest], 1.0) * (_SILENT if move == _DROP else _STARVED)
    for k in range(users):
        fed += sinrs[k] > threshold
        starved += eligible[k] > 0 and sinrs[k] <= threshold
    among_starved = move >= _THIN
    if (move == _SWAP and not starved) or (among_starved and (fed > 1 or starved < 2)):
        return -1

    chosen, ceiling = -1, math.inf
    for _ in range(rank + 1):
        chosen, highest = -1, _WORTH_A_TRY if move == _DROP else -math.inf
        for k in range(users):
            key = selection.gains[k]
            if move == _REPLACE:
                key = model.weights[k] * row_power(model.rows, k, 0, model.rows.shape[1])
            if eligible[k] and (sinrs[k] <= threshold) == among_starved and highest < key < ceiling:
                chosen, highest = k, key
        if chosen < 0:
            return -1
        ceiling = highest
    for k in range(users):
        if move == _REPLACE:
            served[k] = k == chosen
        else:
            served[k] = eligible[k] and k != chosen and (move != _DROP or sinrs[k] > threshold)
    return strongest if move == _REPLACE else chosen


@leaf
def _estimate_gains(problem: Problem, model: Model, solver: Solver, selection: Selection) -> None:
    """Each user's SINR and Δ_k. Not having to avoid a user is a change of rank one in B."""
    hessian, table, signals = solver.hessian, solver.constraints, solver.signals
    if shallow_nulls(problem, model):  # B_R is wanted without its share of the leaks' curvature
        begin_hessian(hessian, table, model)
        factorise_radar(hessian, model.rows)
    users, size, stop = model.n_users, signals.shape[1], model.first[-1]
    sinrs, weights = selection.sinrs, model.weights
    copy_vector(solver.users.sinr, sinrs)
    radar_cost = table.multiplier[0] * block_power(signals, users, len(signals))
    for k in range(users):
        radar_cost += hessian.interference[k] * row_power(solver.responses, k, users, len(signals))
    for k in range(users):
        gain = -weights[k] * _surplus(1 + sinrs[k])
        gain -= hessian.interference[k] * (solver.users.rest[k] - 1)
        for j in range(users):
            if j != k and sinrs[k]:
                freed = sinrs[k] * _correlation(hessian.beam_rows, j, k)
                raised = (1 + sinrs[j]) * (1 + freed) / max(1 - sinrs[j] * freed, 1e-3)  # 30 dB
                gain += weights[j] * (_surplus(raised) - _surplus(1 + sinrs[j]))
        avoided = min(
            hessian.interference[k] * row_power(hessian.radar_rows, k, 0, size), 1 - 1e-12
        )
        for v in range(users, stop):
            freed = _correlation(hessian.radar_rows, v, k) * avoided / (1 - avoided)
            gain += _RADAR_SAVING * radar_cost * freed / (1 + freed) / (stop - users)
        selection.gains[k] = gain if user_floor(problem, k) < _HIGH_FLOOR else -math.inf


@inline
def _surplus(gain: float) -> float:
    """φ."""
    return math.log(gain) - 1 + 1 / gain


@inline
def _correlation(rows: Complex, a: int, b: int) -> float:
    lengths = row_power(rows, a, 0, rows.shape[1]) * row_power(rows, b, 0, rows.shape[1])
    return abs2(inner(rows, a, rows, b)) / (lengths + 1e-300)
