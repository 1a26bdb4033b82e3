"""Compiled twin of ``ma_dfrc.physics.worst_case``: the greatest severity over the angle errors."""

import math

import numpy as np

from ma_dfrc.arrays import Indices, Real

from ...compiler import inline, leaf
from ...model.constraint_table import FUSION, LONE
from ...model.problem import Problem
from ...model.subspace import grid_angle
from .probe import GRID_BUDGET, Probe, aim
from .severity import severity

_MAX_CLIMBS = 32


@leaf
def worst_severity(problem: Problem, probe: Probe, kind: int, w: int) -> float:
    """Fill a grid, then climb from each of its peaks that comes near the top."""
    counts, grid = probe.counts, probe.grid
    size = _choose_grid(kind, w, probe.scans, counts)
    top = _fill_grid(problem, probe, kind, w, size)
    worst, climbs = top, 0
    for cell in range(size):
        contender = grid[cell] >= top - 0.3 * abs(top) and climbs < _MAX_CLIMBS
        if (contender or grid[cell] == top) and _is_peak(grid, cell, counts):
            rest = cell
            for c in range(len(counts)):
                rest, index = divmod(rest, counts[c])
                probe.points[c] = c
                probe.at[c] = grid_angle(probe.angles[c], problem.angle_error[c], index, counts[c])
                aim(problem, probe, c, c, probe.at[c])
            worst = max(worst, _climb(problem, probe, kind, w))
            climbs += 1
    return worst


@inline
def _choose_grid(kind: int, w: int, scans: Indices, counts: Indices) -> int:
    """Grid points on each axis, within the budget. The radar is smooth and needs fewer."""
    for c in range(len(scans)):
        counts[c] = 1
    if kind != FUSION:
        counts[w] = scans[w] if kind == LONE else (scans[w] + 1) // 2
    size, growing = counts[w], kind != LONE
    while growing:
        growing = False
        for c in range(len(scans)):
            larger = size // counts[c] * (counts[c] + 1)
            wanted = scans[c] if kind == FUSION else (scans[c] + 2) // 3 + (scans[c] > 1)
            if counts[c] < wanted and larger <= GRID_BUDGET:
                counts[c] += 1
                size, growing = larger, True
    return size


@inline
def _fill_grid(problem: Problem, probe: Probe, kind: int, w: int, size: int) -> float:
    counts, slot, top = probe.counts, len(probe.counts), -np.inf
    for c in range(len(counts)):
        for i in range(counts[c]):
            angle = grid_angle(probe.angles[c], problem.angle_error[c], i, counts[c])
            aim(problem, probe, slot, c, angle)
            slot += 1
    for cell in range(size):
        rest, slot = cell, len(counts)
        for c in range(len(counts)):
            rest, index = divmod(rest, counts[c])
            probe.points[c], slot = slot + index, slot + counts[c]
        probe.grid[cell] = severity(problem, probe, kind, w)
        top = max(top, probe.grid[cell])
    return top


@inline
def _is_peak(grid: Real, cell: int, counts: Indices) -> bool:
    stride = 1
    for count in counts:
        index = cell // stride % count
        if index > 0 and grid[cell - stride] >= grid[cell]:
            return False
        if index < count - 1 and grid[cell + stride] > grid[cell]:
            return False
        stride *= count
    return True


@leaf
def _climb(problem: Problem, probe: Probe, kind: int, w: int) -> float:
    """Coordinate ascent from ``probe.at``. An axis that the grid barely saw is scanned whole."""
    best = severity(problem, probe, kind, w)
    for sweep in range(1 if kind == LONE else 12):
        before = best
        for c in range(len(probe.at)):
            angle, error, scan = probe.angles[c], problem.angle_error[c], probe.scans[c]
            if error == 0 or (kind == LONE and c != w):
                continue
            coarse = sweep < 2 and 3 * probe.counts[c] < scan
            if coarse:
                for i in range(scan):
                    trial = grid_angle(angle, error, i, scan)
                    best = max(best, _try(problem, probe, kind, w, c, trial, best))
            reach = 2 * error / ((scan if coarse else max(probe.counts[c], 2)) - 1)
            best = _zoom(problem, probe, kind, w, c, reach, best)
            aim(problem, probe, c, c, probe.at[c])
        if best - before <= 1e-6 * abs(best):
            break
    return best


@inline
def _zoom(
    problem: Problem, probe: Probe, kind: int, w: int, c: int, reach: float, best: float
) -> float:
    """Bisect towards the peak on one axis, until the neighbours are level with it."""
    angle, error = probe.angles[c], problem.angle_error[c]
    if abs(probe.at[c] - angle) >= error * (1 - 1e-9):
        inside = probe.at[c] - math.copysign(1e-3 * reach, probe.at[c] - angle)
        found = _try(problem, probe, kind, w, c, inside, best)
        if found < best:
            return best
        best = found
    for _ in range(30):
        reach, centre, lowest = reach / 2, probe.at[c], best
        for side in range(-1, 2, 2):
            trial = min(max(centre + side * reach, angle - error), angle + error)
            found = _try(problem, probe, kind, w, c, trial, best)
            best, lowest = max(best, found), min(lowest, found)
        if best - lowest <= 2e-5 * abs(best):
            break
    return best


@leaf
def _try(
    problem: Problem, probe: Probe, kind: int, w: int, c: int, angle: float, best: float
) -> float:
    """The severity with target c at ``angle``, where it stays if that beats ``best``."""
    aim(problem, probe, c, c, angle)
    found = severity(problem, probe, kind, w)
    if found > best:
        probe.at[c] = angle
    return found
