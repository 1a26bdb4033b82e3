"""Sequential quadratic programming (SQP) on the transmit signals x. Each step d solves

    maximise 2 Re ∇f^H d − d^H B d    subject to    g_i + 2 Re ∇g_i^H d ≤ 0

with ∇ = ∂/∂conj(x), and B of ``hessian``. In coordinates where B = I, the KKT conditions give
d = ∇f − Σ_i λ_i ∇g_i, and the multipliers λ solve the small programme of ``dual_qp``.
``ma_dfrc.optim.model`` says what f and g are.
"""

import math

from ma_dfrc.arrays import Complex, Real

from ..algebra import add_row, block_power, clear, copy, dot, times
from ..compiler import leaf, long_loops
from ..model.constraints import cover_curvature, negligible, residual, restart_floors
from ..model.fusion import exchange
from ..model.objectives import FLOORS, RADAR_POWER, power_slope
from ..model.problem import Problem
from ..model.subspace import Model
from .dual_qp import solve_multipliers
from .hessian import (
    add_whitened,
    begin_hessian,
    correct_beams,
    factorise_beams,
    factorise_radar,
    unwhiten,
    whiten,
)
from .line_search import line_search
from .workspace import Solver, lagrangian, largest_excess, level_slope, measure

QUICK, TIGHT = 3e-4, 1e-7
"""Tolerances: the gain that a step predicts, relative to f, at which the iteration stops."""

NEARLY_FEASIBLE = 1e-2
"""An excess that the final scaling removes at little cost."""

# Limits on the steps. A solve usually takes under ten; these end the few that crawl.
_QUICK_STEPS, _TIGHT_STEPS, _RADAR_STEPS = 150, 300, 100

# A multiplier in the Hessian falls by at most this factor in a step. One that dropped to zero at
# once would take its constraint's curvature along, and the next step would break that constraint.
_DAMPING = 0.4

_STEPS_TO_COME = 10  # the gains shrink by a tenth a step or faster, so they sum to ten at most
_ROOM = 1.02  # a level that shows the floors to be within reach, even after the excess is removed
_LEVEL_FREEDOM = 100.0  # the level's inverse curvature, over its own size: it is all but free


@leaf
def optimise(problem: Problem, model: Model, solver: Solver, tolerance: float) -> tuple[int, float]:
    """``ascend`` for the objective, after a first phase that meets the users' floors.

    Returns the last goal, which is ``FLOORS`` if those cannot be met, and its Lagrangian.
    """
    if len(problem.user_floor):
        restart_floors(problem, solver.constraints, FLOORS)
        value = ascend(problem, model, solver, FLOORS, tolerance, -math.inf)
        if not value >= level_slope(solver.constraints):
            return FLOORS, value if value > 0 else 0.0
        restart_floors(problem, solver.constraints, problem.objective)
    value = ascend(problem, model, solver, problem.objective, tolerance, -math.inf)
    return problem.objective, value


@leaf
def ascend(
    problem: Problem, model: Model, solver: Solver, goal: int, tolerance: float, rival: float
) -> float:
    """Improve the signals until a step predicts less than ``tolerance`` of f; return L.

    Iterates may be slightly infeasible, and L is then what f will be once they are not. The
    iteration gives up when it is plain that it will end below ``rival``.
    """
    table, value = solver.constraints, measure(problem, model, solver, goal)
    steps = _QUICK_STEPS if tolerance > TIGHT else _TIGHT_STEPS
    for turn in range(_RADAR_STEPS if goal == RADAR_POWER else steps):
        if table.partial and goal != RADAR_POWER:
            beam_power = block_power(solver.signals, 0, model.n_users)
            for each in range(2 * turn, 2 * turn + 2):
                exchange(problem, model, table, solver.responses, beam_power, each)
        predicted = _find_step(problem, model, solver, goal, value)
        if not predicted < math.inf:
            break
        value = line_search(problem, model, solver, goal, value)
        reached, excess = lagrangian(value, table), largest_excess(table)
        if level_slope(table):  # f is the least of several terms, and L their mean
            predicted += abs(reached - value)
        # Scaling an excess away costs each user about that many nats.
        harmless = tolerance * max(5, 2 * value / model.all_users)
        if predicted <= tolerance * abs(value) and excess <= harmless:
            break
        if turn > 0 and reached + _STEPS_TO_COME * predicted < rival:
            break
        if goal == FLOORS and value >= _ROOM * level_slope(table) and excess < NEARLY_FEASIBLE:
            break
    return lagrangian(value, table)


@leaf
def _find_step(problem: Problem, model: Model, solver: Solver, goal: int, value: float) -> float:
    """Find the multipliers and the step. Returns the gain that it predicts, d^H B d."""
    table, hessian, step = solver.constraints, solver.hessian, solver.step
    power_weight = power_slope(problem, goal, model.n_users, solver.signals)
    if power_weight:
        table.damped[0] = power_weight
    begin_hessian(hessian, table, model)
    factorise_beams(hessian, table, model.rows, cover_curvature(problem, model))
    factorise_radar(hessian, model.rows)
    _objective_gradient(model, solver, power_weight)
    count = _constraint_gradients(problem, model, solver, goal)

    _inner_products(step.flat, count, step.gram, step.target)
    for a in range(count):
        step.target[a] += 0.5 * residual(problem, table, solver.users, step.included[a])
        step.multipliers[a] = table.multiplier[step.included[a]]
    if level_slope(table):
        _add_level(solver, count, value)
    solve_multipliers(step.gram, step.target, count, step.multipliers, step.free, step.work)

    for a in range(count):
        i = step.included[a]
        table.multiplier[i] = step.multipliers[a]
        table.damped[i] = max(step.multipliers[a], _DAMPING * table.damped[i])
    predicted = _combine(step.flat, count, step.multipliers)
    copy(step.gradients[-1], step.direction)
    unwhiten(hessian, table.coupling, step.direction)
    return predicted


@leaf
def _add_level(solver: Solver, count: int, value: float) -> None:
    """Make the level t one more unknown of the step. Its KKT condition is Σ_i λ_i s_i = ∂f/∂t."""
    step, table = solver.step, solver.constraints
    slopes, total = table.level_slope, level_slope(table)
    freedom = _LEVEL_FREEDOM * abs(value) / total**2
    for a in range(count):
        slope = freedom * slopes[step.included[a]]
        step.target[a] += slope * total
        for b in range(count):
            step.gram[a, b] += slope * slopes[step.included[b]]


@leaf
def _objective_gradient(model: Model, solver: Solver, power_weight: float) -> None:
    """−∇f, whitened."""
    gradient = solver.step.gradients[-1]
    if power_weight:
        for j in range(len(gradient)):
            for a in range(gradient.shape[1]):
                gradient[j, a] = times(power_weight, solver.signals[j, a])
        whiten(solver.hessian, solver.constraints.coupling, gradient)
    else:
        _rate_gradient(model, solver, solver.rate_slopes, 0, gradient)


@leaf
def _constraint_gradients(problem: Problem, model: Model, solver: Solver, goal: int) -> int:
    """The whitened ∇g_i of each constraint that could bind. Returns how many those are."""
    table, hessian, step = solver.constraints, solver.hessian, solver.step
    count, beams = 0, step.direction  # the gradient of the beams' power, while there is no step
    for i in range(len(table.kind)):
        if i == table.first_leak and problem.noisy:
            clear(beams)
            copy(solver.signals[: model.n_users], beams)
            whiten(hessian, table.coupling, beams)
        if table.multiplier[i] == 0 and negligible(problem, model, table, i, goal):
            continue
        gradient = step.gradients[count]
        step.included[count] = i
        count += 1
        if i == 0:
            copy(solver.signals, gradient)
            whiten(hessian, table.coupling, gradient)
        elif table.rate_slope[i]:
            _rate_gradient(model, solver, table.rate_slope[i : i + 1], table.owner[i], gradient)
        else:
            clear(gradient)
            first, stop, first_signal = table.span[i, 0], table.span[i, 1], table.span[i, 2]
            for c in range(first, stop):
                slopes, row = table.gradient[i, c], table.points[i, c]
                add_whitened(hessian, table.coupling, 1.0, slopes, first_signal, row, gradient)
            if first_signal < model.n_users:
                correct_beams(hessian, gradient)
            if table.power_slope[i]:
                for j in range(len(gradient)):
                    add_row(gradient, j, complex(table.power_slope[i]), beams, j)
    return count


@leaf
def _rate_gradient(
    model: Model, solver: Solver, weights: Real, first: int, gradient: Complex
) -> None:
    """−∇ Σ_k weights[k − first] R_k over the ``len(weights)`` users from ``first`` on, whitened."""
    hessian, coupling, users = solver.hessian, solver.constraints.coupling, solver.users
    clear(gradient)
    for k in range(first, first + len(weights)):
        if weights[k - first] and users.sinr[k]:
            add_whitened(hessian, coupling, weights[k - first], users.gradient[k], 0, k, gradient)
    correct_beams(hessian, gradient)
    if len(model.covariance):
        _add_error_gradient(model, solver, weights, first, gradient)


@leaf
def _add_error_gradient(
    model: Model, solver: Solver, weights: Real, first: int, gradient: Complex
) -> None:
    """The part that comes through the errors of the users' rows: e_k = Σ_{j≠k} s_j^H C_k s_j."""
    signals, part = solver.signals, solver.step.direction
    clear(part)
    for k in range(first, first + len(weights)):
        slope, covariance = weights[k - first] * solver.users.interference[k], model.covariance[k]
        for j in range(len(signals)):
            if j != k:
                for n in range(signals.shape[1]):
                    add_row(part, j, times(slope, signals[j, n]), covariance, n)
    whiten(solver.hessian, solver.constraints.coupling, part)
    for j in range(len(signals)):
        add_row(gradient, j, 1 + 0j, part, j)


@leaf
@long_loops
def _inner_products(flat: Real, count: int, gram: Real, target: Real) -> None:
    for a in range(count):
        for b in range(a + 1):
            gram[a, b] = gram[b, a] = dot(flat[a], flat[b])
        target[a] = -dot(flat[a], flat[-1])


@leaf
@long_loops
def _combine(flat: Real, count: int, multipliers: Real) -> float:
    """Turn −∇f into −∇L, and return its squared length."""
    total = flat[-1]
    for a in range(count):
        if multipliers[a] > 0:
            for e in range(len(total)):
                total[e] += multipliers[a] * flat[a, e]
    return dot(total, total)
