"""Backtracking on the Lagrangian: x ← x + α d for the first α = α0 βⁿ with L(x + α d) ≥ L(x).

The multipliers are those of the step's programme, so d = B⁻¹ ∇L and a short step always rises.
"""

import math

from ..algebra import add_row, block_power
from ..compiler import leaf
from ..model.constraints import lagrangian_error
from ..model.problem import Problem
from ..model.subspace import Model
from .workspace import Solver, lagrangian, measure

_SHRINK = 0.4  # β; under a half, as a step that fails has mostly overshot more than twofold
_TRIALS = 6  # the last, a hundredth of the first, is taken even if L falls
_ROUNDING = 1e-12  # of f


@leaf
def line_search(problem: Problem, model: Model, solver: Solver, goal: int, value: float) -> float:
    """Move the signals along the step from where f is ``value``, and return the new f."""
    table, signals, direction = solver.constraints, solver.signals, solver.step.direction
    least = lagrangian(value, table) - _ROUNDING * abs(value) - lagrangian_error(problem, table)
    size = block_power(signals, 0, len(signals)) / block_power(direction, 0, len(signals))
    length, taken = min(1.0, math.sqrt(size)), 0.0  # no step is longer than the signals
    for _ in range(_TRIALS):
        for j in range(len(signals)):
            add_row(signals, j, complex(taken - length), direction, j)
        value = measure(problem, model, solver, goal)
        if lagrangian(value, table) >= least:
            break
        taken, length = length, _SHRINK * length
    return value
