"""The slope of the beams' score in the antenna positions x, as the beams follow the antennas.

By the envelope theorem it is the slope of the Lagrangian at fixed signals:

    Σ_k (∂L/∂R_k) ∂R_k/∂x − Σ_i λ_i ∂g_i/∂x

The second sum is over the targets' constraints, and comes with the beams.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Places

from ..compiler import kernel, leaf, long_loops
from ..model.belief import Belief, refresh_antenna, trace_paths, uncertain
from ..model.problem import Problem
from ..model.response import path_wave, vector
from ..model.sinr import believed_users
from .solver import Beams

_NUDGE = 1e-7  # wavelengths: about where the errors of rounding and of curvature are equal


@kernel
def rate_slopes(
    problem: Problem, gains: Complex, cosines: Places, belief: Belief, tx: Places, beams: Beams
) -> Places:
    """The slope per wavelength for each transmit and receive antenna, (2, N)."""
    slopes = beams.slopes.copy()
    if uncertain(problem):
        _add_differences(problem, gains, cosines, tx, beams, slopes[0])
    else:  # the paths say nothing of how a belief's covariance moves
        users = believed_users(Belief(belief.rows, belief.covariance[:0]), beams.signals)
        _add_derivatives(gains, cosines, tx, beams, users.gradient, slopes[0])
    return slopes


@leaf
@long_loops
def _add_derivatives(
    gains: Complex, cosines: Places, tx: Places, beams: Beams, gradient: Complex, slopes: Places
) -> None:
    signals = beams.signals
    for k in range(len(gains)):
        for n in range(len(tx)):
            entry, x, y = 0j, 0.0, 0.0  # the gradient in entry n of the user's row
            for j in range(len(signals)):
                entry += gradient[k, j].conjugate() * signals[j, n]
            for path in range(gains.shape[1]):
                turn = path_wave(entry * gains[k, path], cosines[k, path], tx[n]).imag
                x += turn * cosines[k, path].real
                y += turn * cosines[k, path].imag
            slopes[n] += 4 * math.pi * beams.rate_weights[k] * vector(tx[n], x, y)


@kernel
def _add_differences(
    problem: Problem, gains: Complex, cosines: Places, tx: Places, beams: Beams, slopes: Places
) -> None:
    """Nudge one antenna after another, so that a new kind of error needs no derivative."""
    users, count, moved = len(gains), len(tx), tx.copy()
    belief = Belief(
        np.empty((users, count), np.complex128), np.empty((users, count, count), np.complex128)
    )
    paths = trace_paths(problem, gains, cosines, moved, belief)
    rates = believed_users(belief, beams.signals).rate
    for n in range(count):
        for axis in range(2 if problem.height else 1):
            unit = vector(tx[n], 1 - axis, axis)
            moved[n] += _NUDGE * unit
            refresh_antenna(problem, paths, moved, n, count, belief)
            before, rates = rates, believed_users(belief, beams.signals).rate
            for k in range(users):
                slopes[n] += beams.rate_weights[k] * (rates[k] - before[k]) / _NUDGE * unit
