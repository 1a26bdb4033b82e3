"""A quasi-Newton ascent of the ranking rate, off the grid: a hundredth of a polish's work."""

import math

import numpy as np

from ma_dfrc.arrays import Places, Real

from ..algebra import dot
from ..compiler import kernel, leaf
from .geometry import project
from .sweeps import Landscape, ranking_at

_PROBE = 1e-6  # wavelengths, for finite differences
_LONGEST_STEP = 0.1  # wavelengths: about the grid's pitch, so that the ascent keeps to its peak
_INVERSE_HESSIAN = 1e-3  # the first guess, for a peak that falls by a bit/s/Hz within λ/20
_STEPS, _BACKTRACKS = 40, 5
_GAIN, _PATIENCE = 2e-3, 3  # it stops after so many steps that gain less: the polish does the rest


@kernel
def refine(landscape: Landscape, served: Real, positions: Places) -> float:
    """Move ``positions`` uphill by BFGS, and return the ranking rate there."""
    here = positions.view(np.float64)  # one coordinate an antenna on a rail, and two on a plane
    size = len(here)
    inverse, step = np.zeros((size, size)), np.empty(size)
    for i in range(size):
        inverse[i, i] = _INVERSE_HESSIAN
    estimate = ranking_at(landscape, served, positions).rate
    gradient, idle = _gradient(landscape, served, positions, estimate), 0
    for _ in range(_STEPS):
        _multiply(inverse, gradient, step)
        length = min(1.0, _LONGEST_STEP / math.sqrt(dot(step, step) + 1e-300))
        for _ in range(_BACKTRACKS):
            moved = positions.copy()
            there = moved.view(np.float64)
            for i in range(size):
                there[i] += length * step[i]
            moved = project(moved, landscape.problem)
            reached = ranking_at(landscape, served, moved).rate
            if reached > estimate:
                break
            length /= 3
        else:
            break
        new_gradient, there = _gradient(landscape, served, moved, reached), moved.view(np.float64)
        for i in range(size):
            step[i], here[i] = there[i] - here[i], there[i]
            gradient[i] -= new_gradient[i]
        _bfgs_update(inverse, step, gradient)
        idle = idle + 1 if reached < estimate + _GAIN else 0
        estimate, gradient = reached, new_gradient
        if idle == _PATIENCE:
            break
    return estimate


@kernel
def _gradient(landscape: Landscape, served: Real, positions: Places, estimate: float) -> Real:
    gradient = np.empty(len(positions.view(np.float64)))
    for i in range(len(gradient)):
        moved = positions.copy()
        moved.view(np.float64)[i] += _PROBE
        gradient[i] = (ranking_at(landscape, served, moved).rate - estimate) / _PROBE
    return gradient


@kernel
def _bfgs_update(inverse: Real, step: Real, change: Real) -> None:
    """BFGS's update of the inverse Hessian, if the curvature condition s·y > 0 holds."""
    curvature, product = dot(step, change), np.empty(len(step))
    if curvature > 0:
        _multiply(inverse, change, product)
        factor = 1 + dot(change, product) / curvature
        for i in range(len(step)):
            for j in range(len(step)):
                cross = step[i] * product[j] + product[i] * step[j]
                inverse[i, j] += (factor * step[i] * step[j] - cross) / curvature


@leaf
def _multiply(matrix: Real, vector: Real, out: Real) -> None:
    for i in range(len(out)):
        out[i] = dot(matrix[i], vector)
