"""Sequential quadratic programming on the transmit signals."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import abs2, add_row, block_power, respond, row_power, times
from ma_dfrc.optim.kernels.constraints import (
    RADAR_H1,
    Constraints,
    exchange,
    linearise,
    list_constraints,
)
from ma_dfrc.optim.kernels.metric import (
    Metric,
    empty_metric,
    factorise,
    stretch_beams,
    unwhiten,
    whiten,
)
from ma_dfrc.optim.kernels.model import Model
from ma_dfrc.optim.kernels.multipliers import solve_multipliers
from ma_dfrc.optim.kernels.problem import Problem
from ma_dfrc.optim.kernels.routines import (
    ComplexStack,
    Indices,
    RealMatrix,
    inline,
    leaf,
    routine,
)

_SOFTENING = 0.4  # the most that a constraint's stiffness falls in one step


class Step(NamedTuple):
    """Working arrays of one step.

    Attributes:
        live: the constraints in this step's quadratic programme.
        gradients: theirs, whitened, with the objective's in the last place; ``flat`` is its view.
        direction: the step, shaped like the signals.
    """

    live: Indices
    gradients: ComplexStack
    flat: RealMatrix
    gram: RealMatrix
    target: Real
    prices: Real
    free: Indices
    work: RealMatrix
    direction: Complex


class Solver(NamedTuple):
    """The state of the iteration. ``signals`` are in the model's basis."""

    signals: Complex
    responses: Complex
    rules: Constraints
    metric: Metric
    step: Step


@routine
def new_solver(problem: Problem, model: Model, n_signals: int) -> Solver:
    n_rows, size = model.rows.shape
    rules = list_constraints(problem, model.first, n_signals)
    count = len(rules.kind)
    gradients = np.empty((count + 1, n_signals, size), np.complex128)
    step = Step(
        np.empty(count, np.int64),
        gradients,
        gradients.reshape(count + 1, n_signals * size).view(np.float64),
        np.empty((count, count)),
        np.empty(count),
        np.empty(count),
        np.empty(count + 1, np.int64),
        np.empty((count + 2, count + 1)),
        np.empty((n_signals, size), np.complex128),
    )
    return Solver(
        np.zeros((n_signals, size), np.complex128),
        np.empty((n_rows, n_signals), np.complex128),
        rules,
        empty_metric(model.n_users, n_rows, size),
        step,
    )


@leaf
def ascend(
    problem: Problem, model: Model, solver: Solver, radar_only: bool, tolerance: float, steps: int
) -> float:
    """Improve the signals until a step promises less than ``tolerance`` of the objective.

    The objective is the sum rate in nats, or with ``radar_only`` minus the power. Iterates may be
    slightly infeasible; the result is the objective less the priced excess.
    """
    rules, signals, direction = solver.rules, solver.signals, solver.step.direction
    value = measure(problem, model, solver, radar_only)
    for turn in range(steps):
        if rules.partial and not radar_only:
            exchange(problem, rules, model.first, solver.responses, 2 * turn)
            exchange(problem, rules, model.first, solver.responses, 2 * turn + 1)
        promise = _plan(model, solver, radar_only)
        if not promise < np.inf:
            break
        before = value - _priced(rules.price, rules.value)
        reach = block_power(signals, 0, len(signals)) / block_power(direction, 0, len(signals))
        length, move = min(1.0, math.sqrt(reach)), 0.0
        for _ in range(6):  # the Lagrangian rises unless the metric misjudged the curvature
            for j in range(len(signals)):
                add_row(signals, j, complex(move - length), direction, j)
            value = measure(problem, model, solver, radar_only)
            if value - _priced(rules.price, rules.value) >= before - 1e-12 * abs(before):
                break
            move, length = length, 0.4 * length
        excess = 0.0
        for violation in rules.value:
            excess = max(excess, violation)
        if promise <= tolerance * abs(value) and excess <= 5 * tolerance:
            break
    return value - _priced(rules.price, rules.value)


@inline
def _priced(prices: Real, values: Real) -> float:
    total = 0.0
    for i in range(len(prices)):
        total += prices[i] * values[i]
    return total


@leaf
def measure(problem: Problem, model: Model, solver: Solver, radar_only: bool) -> float:
    """The objective, after refreshing the responses, constraints and interference prices."""
    responses, metric, n_signals = solver.responses, solver.metric, len(solver.signals)
    respond(model.rows, solver.signals, responses)
    linearise(problem, solver.rules, model.first, model.rx_rows, responses)
    power = block_power(solver.signals, 0, n_signals)
    solver.rules.value[0] = -1.0 if radar_only else power - 1
    rate = 0.0
    for k in range(model.n_users):
        wanted = abs2(responses[k, k])
        rest = 1 + row_power(responses, k, 0, k) + row_power(responses, k, k + 1, n_signals)
        share = wanted / (wanted + rest)
        metric.interference[k] = share / rest
        metric.relief[k] = share * share / rest
        rate += math.log1p(wanted / rest)
    return -power if radar_only else rate


@leaf
def _plan(model: Model, solver: Solver, radar_only: bool) -> float:
    """Find the multipliers and minus the step; return the step's squared length in the metric."""
    rules, metric, step = solver.rules, solver.metric, solver.step
    if radar_only:
        rules.stiffness[0] = 1.0
    factorise(metric, rules, model.rows)
    count = _gather(model, solver, radar_only)

    flat, objective = step.flat, len(step.flat) - 1
    for a in range(count):
        for b in range(a + 1):
            step.gram[a, b] = step.gram[b, a] = _dot(flat, a, b)
        step.target[a] = 0.5 * rules.value[step.live[a]] - _dot(flat, a, objective)
        step.prices[a] = rules.price[step.live[a]]
    solve_multipliers(step.gram, step.target, count, step.prices, step.free, step.work)

    for a in range(count):
        i, price = step.live[a], step.prices[a]
        rules.price[i] = price
        rules.stiffness[i] = max(price, _SOFTENING * rules.stiffness[i])
        if price > 0:
            for e in range(flat.shape[1]):
                flat[objective, e] += price * flat[a, e]
    _copy(step.gradients[objective], step.direction)
    unwhiten(metric, step.direction)
    return _dot(flat, objective, objective)


@leaf
def _gather(model: Model, solver: Solver, radar_only: bool) -> int:
    """Whiten the gradients of the objective and of each constraint that could bind."""
    rules, metric, step, responses = solver.rules, solver.metric, solver.step, solver.responses
    users, n_signals, n_points = model.n_users, len(solver.signals), len(responses) - model.n_users
    beam_rows, radar_rows = metric.beam_rows, metric.radar_rows

    power = step.gradients[-1 if radar_only else 0]
    _copy(solver.signals, power)
    whiten(metric, power)
    count = 0
    if not radar_only:
        step.live[0], count = 0, 1
        gradient = step.gradients[-1]
        _clear(gradient)
        for k in range(users):
            own = -1 / (1 + row_power(responses, k, 0, n_signals))
            for j in range(n_signals):
                weight = times(own if j == k else metric.interference[k], responses[k, j])
                add_row(gradient, j, weight, beam_rows if j < users else radar_rows, k)
        stretch_beams(metric.stretch, beam_rows, gradient)

    for i in range(1, 1 + n_points if radar_only else len(rules.kind)):
        shadowed = rules.kind[i] == RADAR_H1 and rules.value[i] <= rules.value[i - n_points]
        if shadowed and rules.price[i] == 0:
            continue
        gradient = step.gradients[count]
        _clear(gradient)
        for w in range(rules.points.shape[1]):
            for j in range(n_signals):
                if rules.slope[i, w, j] != 0:
                    rows = beam_rows if j < users else radar_rows
                    add_row(gradient, j, rules.slope[i, w, j], rows, rules.points[i, w])
        if i > n_points:
            stretch_beams(metric.stretch, beam_rows, gradient)
        step.live[count] = i
        count += 1
    return count


@inline
def _dot(flat: RealMatrix, a: int, b: int) -> float:
    total = 0.0
    for e in range(flat.shape[1]):
        total += flat[a, e] * flat[b, e]
    return total


@inline
def _copy(source: Complex, target: Complex) -> None:
    for j in range(source.shape[0]):
        for a in range(source.shape[1]):
            target[j, a] = source[j, a]


@inline
def _clear(matrix: Complex) -> None:
    for j in range(matrix.shape[0]):
        for a in range(matrix.shape[1]):
            matrix[j, a] = 0
