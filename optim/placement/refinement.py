"""A quasi-Newton ascent of the ranking rate, off the grid: a hundredth of a polish's work."""

import math

import numpy as np

from ma_dfrc.arrays import Places, Real

from .._jit import kernel, leaf
from .geometry import project
from .sweeps import Landscape, ranking_at

_PROBE = 1e-6  # wavelengths, for finite differences
_LONGEST_STEP = 0.1  # wavelengths
_FLATNESS = 1e-3  # the first guess of the inverse curvature
_STEPS, _GAIN = 40, 2e-3


@kernel
def refine(landscape: Landscape, served: Real, positions: Places) -> float:
    """Move ``positions`` uphill by BFGS, and return the ranking rate there."""
    here = positions.view(np.float64)  # one coordinate an antenna on a rail, and two on a plane
    size = len(here)
    inverse, step = np.zeros((size, size)), np.empty(size)
    for i in range(size):
        inverse[i, i] = _FLATNESS
    score = ranking_at(landscape, served, positions).rate
    slope, idle = _slope(landscape, served, positions, score), 0
    for _ in range(_STEPS):
        _multiply(inverse, slope, step)
        length = min(1.0, _LONGEST_STEP / math.sqrt(_dot(step, step) + 1e-300))
        for _ in range(5):
            moved = positions.copy()
            there = moved.view(np.float64)
            for i in range(size):
                there[i] += length * step[i]
            moved = project(moved, landscape.problem)
            reached = ranking_at(landscape, served, moved).rate
            if reached > score:
                break
            length /= 3
        else:
            break
        turned, there = _slope(landscape, served, moved, reached), moved.view(np.float64)
        for i in range(size):
            step[i], here[i] = there[i] - here[i], there[i]
            slope[i] -= turned[i]
        _learn(inverse, step, slope)
        idle = idle + 1 if reached < score + _GAIN else 0
        score, slope = reached, turned
        if idle == 3:
            break
    return score


@kernel
def _slope(landscape: Landscape, served: Real, positions: Places, score: float) -> Real:
    slope = np.empty(len(positions.view(np.float64)))
    for i in range(len(slope)):
        moved = positions.copy()
        moved.view(np.float64)[i] += _PROBE
        slope[i] = (ranking_at(landscape, served, moved).rate - score) / _PROBE
    return slope


@kernel
def _learn(inverse: Real, step: Real, change: Real) -> None:
    """BFGS's update of the inverse curvature, if the slope fell along the step."""
    bend, pulled = _dot(step, change), np.empty(len(step))
    if bend > 0:
        _multiply(inverse, change, pulled)
        stretch = 1 + _dot(change, pulled) / bend
        for i in range(len(step)):
            for j in range(len(step)):
                cross = step[i] * pulled[j] + pulled[i] * step[j]
                inverse[i, j] += (stretch * step[i] * step[j] - cross) / bend


@leaf
def _multiply(matrix: Real, vector: Real, out: Real) -> None:
    for i in range(len(out)):
        out[i] = _dot(matrix[i], vector)


@leaf
def _dot(a: Real, b: Real) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
