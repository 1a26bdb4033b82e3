"""What the station believes about the users' channels. Solvers get this, and never the truth.

A belief is exact, or blurred by the scenario's random errors, or built from pilots by an
environment. Under errors it is the channel's mean and covariance to first order in each error.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Places, Real

from ..algebra import abs2, times
from ..compiler import inline, kernel, leaf
from .problem import Problem
from .response import Place, channel_rows, path_wave

OWN_SHARE = 0.8
"""A user's own beam has about this over K of the power. The rest can interfere with it."""


class Belief(NamedTuple):
    """The users' rows at the transmit antennas.

    Attributes:
        rows: their mean, (K, N).
        covariance: E[δ_n conj(δ_m)] of each user's error δ, (K, N, N); empty if there is none.
    """

    rows: Complex
    covariance: Complex


class Paths(NamedTuple):
    """A scene's uncertain paths, as each antenna meets them.

    Attributes:
        spreads: the deviation of a path's phase for each wavelength of x, plus j times that of y.
        waves, fades: each path's part of a row, and how much of it the mean keeps, (K, N, L).
    """

    gains: Complex
    cosines: Places
    spreads: Complex
    waves: Complex
    fades: Real


@inline
def uncertain(problem: Problem) -> bool:
    """Whether the users' channels have random errors."""
    return problem.path_error + problem.shift + problem.phase_error > 0


@kernel
def believe(problem: Problem, gains: Complex, cosines: Places, tx: Places) -> Belief:
    """The belief at ``tx`` of a station that knows the scene's paths, up to the errors."""
    users = len(gains) if uncertain(problem) else 0
    rows = channel_rows(gains, cosines, tx)
    belief = Belief(rows, np.empty((users, len(tx), len(tx)), np.complex128))
    if users:
        _blur(problem, gains, cosines, tx, belief)
    return belief


@kernel
def _blur(problem: Problem, gains: Complex, cosines: Places, tx: Places, belief: Belief) -> None:
    trace_paths(problem, gains, cosines, tx, belief)


@kernel
def trace_paths(
    problem: Problem, gains: Complex, cosines: Places, tx: Places, belief: Belief
) -> Paths:
    """Fill in a belief under errors, and return what ``refresh_antenna`` needs to change it."""
    users, count = gains.shape
    spreads, turn = np.empty((users, count), np.complex128), 2 * math.pi * problem.path_error
    for k in range(users):
        for path in range(count):
            u = cosines[k, path]
            spreads[k, path] = turn * complex(math.sqrt(1 - u.real**2), math.sqrt(1 - u.imag**2))
    shape = users, len(tx), count
    paths = Paths(gains, cosines, spreads, np.empty(shape, np.complex128), np.empty(shape))
    for n in range(len(tx)):
        refresh_antenna(problem, paths, tx, n, n + 1, belief)
    return paths


@inline
def _coherence(spread: complex, way: Place) -> float:
    """E exp(j error), for the error that a path's phase gathers along a way."""
    return math.exp(-0.5 * ((spread.real * way.real) ** 2 + (spread.imag * way.imag) ** 2))


@leaf
def refresh_antenna(
    problem: Problem, paths: Paths, tx: Places, n: int, count: int, belief: Belief
) -> None:
    """Antenna n's mean, and its covariance with the first ``count`` antennas, itself included."""
    waves, fades, blurred = paths.waves, paths.fades, problem.path_error > 0
    turned, shifted = -math.expm1(-(problem.phase_error**2)), -math.expm1(-(problem.shift**2))
    kept = math.exp(-0.5 * problem.phase_error**2 - 0.25 * problem.shift**2)
    for k in range(len(waves)):
        mean, along_x, along_y = 0j, 0j, 0j
        for path in range(waves.shape[2]):
            u = paths.cosines[k, path]
            waves[k, n, path] = path_wave(paths.gains[k, path], u, tx[n])
            fades[k, n, path] = _coherence(paths.spreads[k, path], tx[n]) if blurred else 1.0
            part = times(fades[k, n, path], waves[k, n, path])
            mean += part
            along_x += times(u.real, part)
            along_y += times(u.imag, part)
        for m in range(count):
            total = 0j
            if blurred:
                for path in range(waves.shape[2]):
                    joint = 1.0 if m == n else _coherence(paths.spreads[k, path], tx[n] - tx[m])
                    unknown = joint - fades[k, n, path] * fades[k, m, path]
                    total += times(unknown, waves[k, n, path] * waves[k, m, path].conjugate())
            belief.covariance[k, m, n], belief.covariance[k, n, m] = total.conjugate(), total
        belief.covariance[k, n, n] += turned * abs2(mean) + shifted * (
            abs2(along_x) + abs2(along_y)
        )
        belief.rows[k, n] = times(kept, mean)


@leaf
def column_scale(belief: Belief, n: int) -> float:
    """The factor on antenna n's column in the ranking: 1 / √(noise + its error's interference)."""
    users, interference = len(belief.covariance), 0.0
    for k in range(users):
        interference += belief.covariance[k, n, n].real * (users - OWN_SHARE) / users**2
    return 1 / math.sqrt(1 + interference)
