"""Where the beamformer starts: regularised zero-forcing, with radar beams that avoid the users."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import (
    abs2,
    add_row,
    backward,
    block_power,
    inner,
    respond,
    row_power,
    scale_rows,
    times,
)
from ma_dfrc.optim.kernels.ascent import Solver
from ma_dfrc.optim.kernels.constraints import FUSION, LONE, RADAR_H0
from ma_dfrc.optim.kernels.echoes import filter_gain
from ma_dfrc.optim.kernels.metric import factorise
from ma_dfrc.optim.kernels.model import Model
from ma_dfrc.optim.kernels.problem import NONE, Problem
from ma_dfrc.optim.kernels.routines import (
    leaf,
    routine,
)


@routine
def radar_floors(problem: Problem, model: Model, solver: Solver) -> Real:
    """About the least a_w^H R0 a_w that meets each SINR floor, by power-control iterations."""
    targets, antennas = len(model.first) - 1, model.rx_rows.shape[1]
    snr, floors = solver.rules.per_target, np.empty(targets)
    for w in range(targets):
        snr[w] = problem.sinr_floor[w] / antennas
    for _ in range(2):
        for w in range(targets):
            own = filter_gain(model.rx_rows, model.first[:-1], snr, w, solver.rules.work)
            snr[w] = problem.sinr_floor[w] / own
            floors[w] = snr[w] / problem.echo_gain[w]
    return floors


@routine
def start_radar(
    problem: Problem, model: Model, solver: Solver, floors: Real, served: Real
) -> float:
    """Set the prices and the radar signals for the users with ``served`` 1; return their power."""
    rules, metric, users = solver.rules, solver.metric, model.n_users
    count, power_price = 1e-300, 0.0
    for k in range(users):
        count += served[k]
    for k in range(users):
        snr = served[k] * row_power(model.rows, k, 0, model.rows.shape[1]) / count
        metric.interference[k] = snr / (1 + snr)
        metric.relief[k] = 0.0
        power_price += metric.interference[k]
    for i in range(len(rules.kind)):
        rules.stiffness[i] = 0.0
        rules.price[i] = 1.0 if rules.kind[i] <= RADAR_H0 else 0.0
    rules.stiffness[0] = power_price if power_price > 0 else 1.0
    factorise(metric, rules, model.rows)

    covers = np.empty(len(floors))
    for w in range(len(floors)):  # cover is worth buying while a deeper null would cost more
        limit = problem.leak_limit[w] if power_price > 0 and problem.covertness != NONE else 0.0
        covers[w] = max(floors[w], 0.5 * limit / (1 + limit) ** 2 - 1 / problem.warden_gain[w])
    _shape_cover(model, solver, covers, 2 if problem.colluding else 3)
    scale_rows(solver.signals, 0, users, 0.0)
    return block_power(solver.signals, users, len(solver.signals))


@routine
def _shape_cover(model: Model, solver: Solver, covers: Real, rounds: int) -> None:
    """Radar signals that put ``covers[w]`` on each target cheaply, by weighted power iteration."""
    users, first, rows = model.n_users, model.first, solver.metric.radar_rows
    radar = solver.signals[users:]
    weights = np.zeros((len(rows), len(radar)), np.complex128)
    for w in range(len(covers)):
        link = inner(rows, users, rows, first[w])
        for v in range(first[w], first[w + 1]):
            size = math.sqrt(covers[w]) / row_power(rows, v, 0, rows.shape[1])
            phase = times(1 / abs(link), link) if link != 0 else 1 + 0j
            weights[v, w % len(radar)] = times(size / (first[w + 1] - first[w]), phase)
            if len(radar) > len(covers):
                weights[v, -1] = 0.1j * size * (v - first[w])
    shortfall = 1.0
    for _ in range(rounds):
        scale_rows(radar, 0, len(radar), 0.0)
        for j in range(len(radar)):
            for v in range(users, len(rows)):
                add_row(radar, j, weights[v, j], rows, v)
        shortfall = 0.0
        for w in range(len(covers)):
            for v in range(first[w], first[w + 1]):
                before = row_power(weights, v, 0, len(radar))
                for j in range(len(radar)):
                    weights[v, j] = inner(radar, j, rows, v)
                reached = row_power(weights, v, 0, len(radar)) + 1e-9 * covers[w]
                scale_rows(weights, v, v + 1, math.sqrt(before * covers[w]) / reached)
                shortfall = max(shortfall, covers[w] / reached)
    scale_rows(radar, 0, len(radar), math.sqrt(shortfall))
    for j in range(len(radar)):
        backward(solver.metric.radar_factor, radar.shape[1], radar, j)


@routine
def start_beams(problem: Problem, model: Model, solver: Solver, served: Real) -> float:
    """Add beams to the radar signals, within the power left; return their sum rate in nats."""
    rules, metric, signals, users = solver.rules, solver.metric, solver.signals, model.n_users
    size, responses = signals.shape[1], solver.responses
    budget = max(1 - block_power(signals, users, len(signals)), 1e-6)
    respond(model.rows, signals, responses)
    allowed = np.full(len(responses), np.inf)
    if problem.covertness != NONE:
        _price_leaks(problem, model, solver, budget, allowed)
    factorise(metric, rules, model.rows)

    for k in range(users):
        for a in range(size):
            signals[k, a] = metric.beam_rows[k, a]
        backward(metric.beam_factor, size, signals, k)
        scale_rows(
            signals, k, k + 1, served[k] / math.sqrt(row_power(signals, k, 0, size) + 1e-300)
        )
    respond(model.rows, signals, responses)
    powers = _water_fill(responses, users, budget)
    for k in range(users):
        for v in range(users, len(responses)):
            powers[k] = min(powers[k], 2 * allowed[v] / (abs2(responses[v, k]) + 1e-300))
        scale_rows(signals, k, k + 1, math.sqrt(powers[k]))

    rate = 0.0
    for k in range(users):
        rest = 1 + row_power(responses, k, users, len(signals))
        for j in range(users):
            rest += 0.0 if j == k else powers[j] * abs2(responses[k, j])
        rate += math.log1p(powers[k] * abs2(responses[k, k]) / rest)
    return rate


@leaf
def _price_leaks(
    problem: Problem, model: Model, solver: Solver, budget: float, allowed: Real
) -> None:
    """Guess the stiffness that shrinks a beam's unaided leak, about its power, to the limit."""
    rules, responses, users = solver.rules, solver.responses, model.n_users
    rows, wardens = solver.metric.radar_rows, len(model.first) - 1
    for i in range(len(rules.kind)):
        if rules.kind[i] < LONE:
            continue
        fused, total = rules.kind[i] == FUSION, 0.0
        for w in range(wardens):
            for e in range(wardens):
                rules.curvature[i, w, e] = 0
            if fused or w == rules.target[i]:
                v = rules.points[i, w]
                cover = row_power(responses, v, users, responses.shape[1])
                allowed[v] = problem.leak_limit[w] * (1 / problem.warden_gain[w] + cover)
                rules.curvature[i, w, w] = 1 / math.sqrt(allowed[v])
                shrink = max(math.sqrt(budget / allowed[v]) - 1, 0.1)
                total += shrink * allowed[v] / row_power(rows, v, 0, rows.shape[1])
        if fused:
            total /= math.sqrt(wardens) * (len(rules.kind) - 1 - 2 * (len(rows) - users))
        rules.price[i] = rules.stiffness[i] = total


@routine
def _water_fill(responses: Complex, users: int, budget: float) -> Real:
    """Powers for unit beams. Each served user keeps a little, as a beam at zero would stay there."""
    depths, level = np.empty(users), np.inf
    for k in range(users):
        rest = 1 + row_power(responses, k, users, responses.shape[1])
        depths[k] = rest / abs2(responses[k, k])
    for _ in range(users):
        total, count = budget, 0
        for depth in depths:
            if depth < level:
                total, count = total + depth, count + 1
        if count:
            level = total / count
    total = 1e-300
    for k in range(users):
        depths[k] = max(level - depths[k], 0.1 * budget / users) if depths[k] < np.inf else 0.0
        total += depths[k]
    for k in range(users):
        depths[k] *= budget / total
    return depths
