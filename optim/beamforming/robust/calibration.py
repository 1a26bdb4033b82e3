"""Chance constraints under hardware errors, by a fixed-point iteration.

A warden's leakage μ is then random. The SQP limits c E[μ] ≤ μ_max, where the constraint's
``tightening`` c is the ratio of μ's quantile to its mean. An echo's floor is raised likewise. Since
c depends on the signals, we solve, update c, and solve again.
"""

import math

from ...compiler import leaf
from ...model.constraint_table import FUSION, LONE
from ...model.covertness import fusion_ratio
from ...model.problem import Problem
from ...model.subspace import Model, expand
from ..sqp import ascend
from ..workspace import Solver, measure
from .probe import Probe, aim
from .severity import severity

_ROUNDS = 6  # most solves settle in two or three; the final scaling removes what is left
_SETTLED = 1e-4  # the least change of c that is worth a solve: the quantiles are no more exact
_SANE = 1e6  # a larger change comes from a leak or an echo that is zero but for rounding


@leaf
def calibrate(problem: Problem, model: Model, solver: Solver, probe: Probe) -> float:
    """Make each c exact for the present signals. Returns the largest change that matters."""
    table, change = solver.constraints, 0.0
    measure(problem, model, solver, problem.objective)
    expand(model.basis, solver.signals, probe.signals)
    for i in range(table.first_radar, len(table.kind)):
        kind, w, excess = table.kind[i], table.owner[i], table.value[i]
        for c in range(len(probe.points)):
            probe.points[c] = c
            if i == table.first_radar or table.points[i, c] != table.points[i - 1, c]:
                aim(problem, probe, c, c, math.acos(model.cosines[table.points[i, c]]))
        found = severity(problem, probe, kind, w)
        if kind == FUSION:
            exact = fusion_ratio(problem, found)
        elif kind == LONE:
            exact = found / problem.leak_limit[w]
        else:
            exact = -problem.sinr_floor[w] / found
        factor = exact / (1 + excess) if kind >= LONE else exact * (1 - excess)
        if 1 / _SANE < factor < _SANE:
            table.tightening[i] *= factor
            if table.multiplier[i] > 0 or exact > 1:
                change = max(change, abs(factor - 1))
    return change


@leaf
def settle(
    problem: Problem, model: Model, solver: Solver, probe: Probe, tolerance: float, value: float
) -> float:
    """Calibrate and solve in turn until c stands still. Returns the Lagrangian, once ``value``."""
    for _ in range(_ROUNDS):
        if calibrate(problem, model, solver, probe) < max(10 * tolerance, _SETTLED):
            break
        value = max(ascend(problem, model, solver, problem.objective, tolerance, -math.inf), 0.0)
    return value
