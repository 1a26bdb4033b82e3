"""Where the SQP starts: regularised zero-forcing, with radar signals that avoid the users.

    w_k = √p_k B⁻¹ h_k / ‖B⁻¹ h_k‖,    p_k by water-filling
    q_r = B_R⁻¹ Σ_v u_vr a_v,          u by a power iteration, until each target is lit enough

B and B_R are the matrices of ``hessian``, at the multipliers that equal powers and no interference
would give: c_k = SNR_k / (1 + SNR_k), and λ_0 = Σ_k c_k.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import (
    abs2,
    add_row,
    backward,
    block_power,
    clear,
    copy,
    fill,
    inner,
    respond,
    row_power,
    scale_rows,
    times,
    total,
)
from ..compiler import inline, kernel, leaf
from ..model.belief import OWN_SHARE
from ..model.constraint_table import BUDGET, FUSION, RADAR_H0, USER_LEVEL
from ..model.constraints import power_load
from ..model.covertness import whiten_fusion
from ..model.objectives import RADAR_POWER
from ..model.problem import NONE, Problem
from ..model.radar import filter_gain
from ..model.subspace import Model
from .hessian import begin_hessian, factorise_beams, factorise_radar
from .sqp import TIGHT, ascend
from .workspace import Solver, largest_excess

_MOST_RADAR = 0.85  # of the power. Beams that start with less than the rest are slow to grow
_DOUBLINGS = 7  # of λ_0. At 64 times its guess the radar signals all but ignore the users
_LEAST_POWER = 0.1  # of an equal share. A beam at zero has no gradient, and would stay there
_MOST_LEAK = 4  # times the limit, for each beam: twice the amplitude, which one step removes
_MET = 1e-3  # the excess of a converged solve is far below this


class Starts(NamedTuple):
    """What the starts of one solve share, and their working arrays.

    Attributes:
        served: 1 for each user that the next start serves, 0 for one that it leaves out, and
            between for one that it gives just a little.
        least_light: about the least a_w^H R0 a_w that meets each echo's floor.
        light: what a start aims at instead, which is more where cover is worth its power.
        allowed: the leaked power that each row of the model may take.
        mix: u, (rows, R).
        leanest: the radar signals of least power, once they were needed; else zeros.
    """

    served: Real
    powers: Real
    least_light: Real
    light: Real
    allowed: Real
    mix: Complex
    leanest: Complex


@kernel
def new_starts(problem: Problem, model: Model, solver: Solver) -> Starts:
    users, targets, n_rows = model.n_users, len(model.first) - 1, len(model.rows)
    real = np.zeros((5, n_rows))
    starts = Starts(
        real[0, :users],
        real[1, :users],
        real[2, :targets],
        real[3, :targets],
        real[4],
        np.zeros((n_rows, len(solver.signals) - users), np.complex128),
        np.zeros(solver.signals.shape, np.complex128),
    )
    table = solver.constraints
    _power_control(problem, model, table.per_target, table.work, starts.least_light)
    fill(starts.served, 1.0)
    return starts


@leaf
def _power_control(problem: Problem, model: Model, snr: Real, work: Complex, light: Real) -> None:
    """Two rounds of s_w ← Γ_w / (filter gain) among the echoes; a start needs no more."""
    for w in range(len(light)):
        snr[w] = problem.sinr_floor[w] / model.rx_rows.shape[1]
    for _ in range(2):
        for w in range(len(light)):
            own = filter_gain(model.rx_rows, model.first[:-1], snr, w, work)
            snr[w] = problem.sinr_floor[w] / own
            light[w] = snr[w] / problem.echo_gain[w]


@leaf
def start(problem: Problem, model: Model, solver: Solver, starts: Starts) -> bool:
    """Start for the served users, doubling λ_0 until the radar leaves power for them.

    If it never does, the leanest radar signals serve. Returns false if those are not known.
    """
    for doubling in range(_DOUBLINGS):
        _start_radar(problem, model, solver, starts, 2.0**doubling)
        if power_load(problem, solver.signals, model.n_users) < _MOST_RADAR:
            break
    else:
        if not block_power(starts.leanest, 0, len(starts.leanest)):
            return False
        _start_radar(problem, model, solver, starts, 1.0)
        copy(starts.leanest, solver.signals)
    _start_beams(problem, model, solver, starts)
    return True


@leaf
def start_from_leanest(problem: Problem, model: Model, solver: Solver, starts: Starts) -> bool:
    """Find the radar signals of least power. If they fit, add beams for all and return true."""
    fill(starts.served, 0.0)
    _start_radar(problem, model, solver, starts, 1.0)
    ascend(problem, model, solver, RADAR_POWER, TIGHT, -math.inf)
    fits = power_load(problem, solver.signals, 0) <= 1
    if not (fits and largest_excess(solver.constraints) < _MET):
        return False
    copy(solver.signals, starts.leanest)
    fill(starts.served, 1.0)
    _start_radar(problem, model, solver, starts, 1.0)
    copy(starts.leanest, solver.signals)
    _start_beams(problem, model, solver, starts)
    return True


@inline
def _usable_power(problem: Problem, model: Model) -> float:
    return min(1.0, model.basis.shape[1] * problem.antenna_cap)


@leaf
def _start_radar(
    problem: Problem, model: Model, solver: Solver, starts: Starts, factor: float
) -> None:
    """Guess the multipliers, with λ_0 times ``factor``, and set the radar signals."""
    table, hessian = solver.constraints, solver.hessian
    serving = _guess_multipliers(problem, model, solver, starts.served, factor)
    begin_hessian(hessian, table, model)
    factorise_radar(hessian, model.rows)
    for w in range(len(starts.light)):
        starts.light[w] = starts.least_light[w]
        if serving and problem.covertness != NONE:
            starts.light[w] = max(starts.light[w], _cover_worth_buying(problem, w, factor))
    clear(solver.signals)
    # With a signal for each target, as colluding wardens have, the phases settle a round sooner.
    radar, rounds = solver.signals[model.n_users :], 2 if problem.colluding else 3
    _light_targets(model.first, hessian.radar_rows, starts.light, starts.mix, rounds, radar)
    for j in range(len(radar)):
        backward(hessian.radar_factor, radar.shape[1], radar, j)


@inline
def _cover_worth_buying(problem: Problem, w: int, factor: float) -> float:
    """The light that pays as cover at warden w, or that hides the hardware errors' leak.

    Without a null, cover c lets the power μ_max c leak. Half of what is worth buying at that
    exchange is bought, and a null does the rest.
    """
    limit = problem.leak_limit[w]
    worth = 0.5 * limit / (1 + limit) ** 2 - 1 / problem.warden_gain[w]
    return max(worth, problem.targets[w]["cover"] / factor)


@inline
def _guess_multipliers(
    problem: Problem, model: Model, solver: Solver, served: Real, factor: float
) -> bool:
    """Those of equal powers, as in this module's summary. Returns whether anyone is served."""
    table, hessian, size = solver.constraints, solver.hessian, model.rows.shape[1]
    shares, usable, power_multiplier = 1e-300, _usable_power(problem, model), 0.0
    for k in range(len(served)):
        shares += served[k] * model.weights[k]
    for k in range(len(served)):
        power = usable * served[k] * model.weights[k] / shares
        snr = power * row_power(model.rows, k, 0, size)
        rest = _noise_floor(model, k, served, usable)
        hessian.interference[k] = model.weights[k] * snr / (rest + snr) / rest
        hessian.own[k] = 0.0
        power_multiplier += hessian.interference[k] / usable
    for i in range(len(table.kind)):
        table.multiplier[i] = _likely_to_bind(table.kind[i])
        table.damped[i] = table.kind[i] == USER_LEVEL
    table.damped[0] = factor * power_multiplier if power_multiplier > 0 else 1.0
    return power_multiplier > 0


@inline
def _noise_floor(model: Model, k: int, served: Real, usable: float) -> float:
    """User k's noise, plus what the others' signals bring it through its channel's error."""
    floor, size = 1.0, model.rows.shape[1]
    if len(model.covariance):
        others = usable * (1 - OWN_SHARE / max(total(served), 1.0))
        for n in range(size):
            floor += model.covariance[k, n, n].real / size * others
    return floor


@inline
def _likely_to_bind(kind: int) -> bool:
    return kind == BUDGET or USER_LEVEL <= kind <= RADAR_H0


@leaf
def _light_targets(
    first: Indices, rows: Complex, light: Real, mix: Complex, rounds: int, radar: Complex
) -> None:
    """Whitened signals that put ``light[w]`` on each target cheaply, by power iteration."""
    clear(mix)
    for w in range(len(light)):
        link = inner(rows, first[0], rows, first[w])
        phase = times(1 / math.sqrt(abs2(link)), link) if abs2(link) > 0 else 1 + 0j
        for v in range(first[w], first[w + 1]):
            size = math.sqrt(light[w]) / row_power(rows, v, 0, rows.shape[1])
            mix[v, w % len(radar)] = times(size / (first[w + 1] - first[w]), phase)
            if len(radar) > len(light):  # a spare signal starts small, and unlike the first
                mix[v, -1] = 0.1j * size * (v - first[w])
    shortfall = 1.0
    for _ in range(rounds):
        clear(radar)
        for j in range(len(radar)):
            for v in range(first[0], first[-1]):
                add_row(radar, j, mix[v, j], rows, v)
        shortfall = 0.0
        for w in range(len(light)):
            for v in range(first[w], first[w + 1]):
                before = row_power(mix, v, 0, len(radar))
                for j in range(len(radar)):
                    mix[v, j] = inner(radar, j, rows, v)
                reached = row_power(mix, v, 0, len(radar)) + 1e-9 * light[w]  # never zero
                scale_rows(mix, v, v + 1, math.sqrt(before * light[w]) / reached)
                shortfall = max(shortfall, light[w] / reached)
    scale_rows(radar, 0, len(radar), math.sqrt(shortfall))


@leaf
def _start_beams(problem: Problem, model: Model, solver: Solver, starts: Starts) -> None:
    """Add beams after ``_start_radar``, within the power that is left."""
    hessian, signals, users = solver.hessian, solver.signals, model.n_users
    size, responses, powers = signals.shape[1], solver.responses, starts.powers
    usable = _usable_power(problem, model)
    budget = max(usable - block_power(signals, users, len(signals)), 1e-6 * usable)  # never zero
    respond(model.rows, signals, responses)
    _guess_leak_multipliers(problem, model, solver, budget, starts.allowed)
    factorise_beams(hessian, solver.constraints, model.rows, 0.0)

    for k in range(users):
        for a in range(size):
            signals[k, a] = hessian.beam_rows[k, a]
        backward(hessian.beam_factor, size, signals, k)
        length = math.sqrt(row_power(signals, k, 0, size) + 1e-300)
        scale_rows(signals, k, k + 1, math.sqrt(starts.served[k]) / length)
    respond(model.rows, signals, responses)
    _water_fill(model, responses, budget, powers)
    for k in range(users):
        for v in range(users, model.first[-1]):  # a beam that cannot be nulled starts quiet
            leak = abs2(responses[v, k]) + 1e-300
            powers[k] = min(powers[k], _MOST_LEAK * starts.allowed[v] / leak)
        scale_rows(signals, k, k + 1, math.sqrt(powers[k]))


@inline
def _guess_leak_multipliers(
    problem: Problem, model: Model, solver: Solver, budget: float, allowed: Real
) -> None:
    """Multipliers that shrink a beam's leak from about its power, with no null, to the limit."""
    table, responses, users = solver.constraints, solver.responses, model.n_users
    rows, wardens = solver.hessian.radar_rows, len(model.first) - 1
    fill(allowed, math.inf)
    for i in range(table.first_leak, len(table.kind)):
        multiplier = 0.0
        for w in range(table.span[i, 0], table.span[i, 1]):
            v = table.points[i, w]
            cover = row_power(responses, v, users, responses.shape[1])
            allowed[v] = problem.leak_limit[w] * (1 / problem.warden_gain[w] + cover)
            allowed[v] /= table.tightening[i]
            table.curvature[i, w, w] = 1 / math.sqrt(allowed[v])
            shrink = max(math.sqrt(budget / allowed[v]) - 1, 0.1)  # some null always pays
            multiplier += shrink * allowed[v] / row_power(rows, v, 0, rows.shape[1])
        if table.kind[i] == FUSION:
            multiplier /= math.sqrt(wardens) * (len(table.kind) - table.first_leak)
            heard, points, curvature = table.heard, table.points[i], table.curvature[i]
            gains = problem.warden_gain
            whiten_fusion(gains, responses, points, users, table.work, heard, table.per_target)
            copy(heard[responses.shape[1] :], curvature)
            scale_rows(
                curvature, 0, wardens, math.sqrt(table.tightening[i] / problem.leak_limit[0])
            )
        table.multiplier[i] = table.damped[i] = multiplier


@inline
def _water_fill(model: Model, responses: Complex, budget: float, powers: Real) -> None:
    """p_k = w_k level − (noise + radar interference) / gain, for beams of unit power."""
    users, weights, depths, level = len(powers), model.weights, powers, math.inf
    for k in range(users):
        rest = 1 + row_power(responses, k, users, responses.shape[1])
        depths[k] = rest / abs2(responses[k, k])
    for _ in range(users):
        water, width = budget, 0.0
        for k in range(users):
            if depths[k] < weights[k] * level:
                water, width = water + depths[k], width + weights[k]
        if width:
            level = water / width
    least = _LEAST_POWER * budget / model.all_users
    for k in range(users):
        powers[k] = max(weights[k] * level - depths[k], least) if depths[k] < math.inf else 0.0
    scale = budget / (total(powers) + 1e-300)
    for k in range(users):
        powers[k] *= scale
