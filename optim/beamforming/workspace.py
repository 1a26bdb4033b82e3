"""The state of the iteration, and the Lagrangian L = f − Σ_i λ_i g_i at its signals."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import block_power, respond, total
from ..compiler import inline, kernel, leaf
from ..model.constraint_table import Constraints, list_constraints
from ..model.constraints import linearise
from ..model.objectives import objective_value
from ..model.problem import Problem
from ..model.sinr import Users, measure_users, new_users
from ..model.subspace import Model
from .hessian import Hessian, new_hessian


class Step(NamedTuple):
    """Working arrays of one step.

    Attributes:
        included: the constraints in this step's quadratic programme.
        gradients: theirs, whitened, with that of −f in the last place; ``flat`` is its real view.
        gram, target, multipliers, free, work: those of ``dual_qp``.
        direction: minus the step, shaped like the signals.
    """

    included: Indices
    gradients: Complex
    flat: Real
    gram: Real
    target: Real
    multipliers: Real
    free: Indices
    work: Real
    direction: Complex


class Solver(NamedTuple):
    """The iterate, and all that is computed from it.

    Attributes:
        signals: in the model's basis, (K + R, n).
        responses: each row of the model times each signal.
        rate_slopes: ∂f/∂R_k, (K,).
    """

    signals: Complex
    responses: Complex
    rate_slopes: Real
    users: Users
    constraints: Constraints
    hessian: Hessian
    step: Step


@kernel
def new_solver(problem: Problem, model: Model, n_signals: int) -> Solver:
    table, (n_rows, size) = list_constraints(problem, model, n_signals), model.rows.shape
    count = len(table.kind)
    gradients = np.zeros((count + 1, n_signals, size), np.complex128)
    whole, work = np.zeros((2, count + 1), np.int64), np.zeros((count + 4, count + 1))
    signals = np.zeros((2, n_signals, size), np.complex128)
    step = Step(
        whole[0],
        gradients,
        gradients.reshape(count + 1, n_signals * size).view(np.float64),
        np.zeros((count, count)),
        work[0],
        work[1],
        whole[1],
        work[2:],
        signals[1],
    )
    return Solver(
        signals[0],
        np.zeros((n_rows, n_signals), np.complex128),
        np.zeros(model.n_users),
        new_users(model.n_users, n_signals),
        table,
        new_hessian(model.n_users, n_rows, size),
        step,
    )


@leaf
def measure(problem: Problem, model: Model, solver: Solver, goal: int) -> float:
    """f at the signals, after refreshing all that depends on them."""
    signals, users = solver.signals, solver.users
    table, hessian = solver.constraints, solver.hessian
    respond(model.rows, signals, solver.responses)
    measure_users(solver.responses, model.covariance, signals, users)
    beam_power = block_power(signals, 0, model.n_users)
    radar_power = block_power(signals, model.n_users, len(signals))
    level = linearise(problem, model, table, users, solver.responses, beam_power, radar_power, goal)
    power, slopes = beam_power + radar_power, solver.rate_slopes
    value = objective_value(
        goal, model.weights, users.rate, power, level, level_slope(table), slopes
    )
    fill_rate_weights(solver, table.damped, hessian.interference)
    for k in range(model.n_users):
        hessian.interference[k] *= users.interference[k]
        hessian.own[k] = hessian.interference[k] * users.sinr[k] / (1 + users.sinr[k])
    return value


@inline
def fill_rate_weights(solver: Solver, multipliers: Real, weights: Real) -> None:
    """∂L/∂R_k: a constraint on a user's rate only adds to that user's weight."""
    table = solver.constraints
    for k in range(len(weights)):
        weights[k] = solver.rate_slopes[k]
    for i in range(table.first_radar):
        if table.rate_slope[i]:
            weights[table.owner[i]] += multipliers[i] * table.rate_slope[i]


@inline
def level_slope(table: Constraints) -> float:
    """∂f/∂t, which is zero if the goal has no level."""
    return total(table.level_slope[: table.first_radar])


@inline
def lagrangian(value: float, table: Constraints) -> float:
    """L, where f is ``value``."""
    for i in range(len(table.kind)):
        value -= table.multiplier[i] * table.value[i]
    return value


@inline
def largest_excess(table: Constraints) -> float:
    """max_i g_i, or 0 if all constraints hold. It is NaN if one is."""
    excess = 0.0
    for value in table.value:
        if value > excess or math.isnan(value):
            excess = value
    return excess
