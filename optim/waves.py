"""The response, compiled: what each user and target receives from an antenna at a place.

This is the twin of ``ma_dfrc.physics.response``. No other kernel knows how a wave travels.
Places are in wavelengths, and phases in turns.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ._jit import inline, kernel, leaf, long_loops
from .algebra import times
from .problem import Problem


@inline
def phasor(turns: float) -> complex:
    """exp(j 2π turns) to 1e-13, without branches or library calls, so that loops vectorise."""
    x = 0.5 * math.pi * (turns - np.rint(turns))  # a quarter of the angle, within ±π/4
    s = x * x
    sine = 1 / 362880 + s * (-1 / 39916800 + s * (1 / 6227020800))
    sine = x * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * sine))))
    cosine = 1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600 - s * (1 / 87178291200)))
    cosine = 1 + s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * cosine)))
    real, imag = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(real * real - imag * imag, 2 * real * imag)


@inline
def path_wave(gain: complex, cosine: float, place: float) -> complex:
    """One path's part of a user's row."""
    return gain * phasor(place * cosine)


@inline
def target_turns(problem: Problem, w: int, cosine: float, place: float) -> float:
    """The phase of target w's row, if the target stood at this direction cosine."""
    return problem.target_sign * place * cosine


@inline
def target_slope(problem: Problem, w: int, cosine: float, place: float) -> float:
    """The derivative of ``target_turns`` in the place."""
    return problem.target_sign * cosine


@inline
def target_wave(problem: Problem, w: int, cosine: float, place: float) -> complex:
    """One entry of target w's row."""
    return phasor(target_turns(problem, w, cosine, place))


@kernel
@long_loops
def channel_rows(gains: Complex, cosines: Real, tx: Real) -> Complex:
    """Rows h_k^H, shape (K, N)."""
    rows = np.empty((gains.shape[0], len(tx)), np.complex128)
    for k in range(gains.shape[0]):
        for n in range(len(tx)):
            total = 0j
            for path in range(gains.shape[1]):
                total += path_wave(gains[k, path], cosines[k, path], tx[n])
            rows[k, n] = total
    return rows


@leaf
@long_loops
def fill_channel_slopes(
    gains: Complex, cosines: Real, tx: Real, rows: Complex, slopes: Complex
) -> None:
    """The same rows, and from the same pass their slopes in each antenna's place over j 2π."""
    for k in range(len(gains)):
        for n in range(len(tx)):
            total, change = 0j, 0j
            for path in range(gains.shape[1]):
                wave = path_wave(gains[k, path], cosines[k, path], tx[n])
                total += wave
                change += times(cosines[k, path], wave)
            rows[k, n], slopes[k, n] = total, change


@kernel
def target_rows(problem: Problem, angles: Real, places: Real) -> Complex:
    """The targets' rows, (W, N). They serve for a receive array too: its SINR ignores the sign."""
    rows = np.empty((len(angles), len(places)), np.complex128)
    for w in range(len(angles)):
        cosine = math.cos(angles[w])
        for n in range(len(places)):
            rows[w, n] = target_wave(problem, w, cosine, places[n])
    return rows


@leaf
@long_loops
def tabulate_users(gains: Complex, cosines: Real, grid: Real, table: Real) -> None:
    """Add the users' rows on a grid to the first rows of a table, (2, rows, points)."""
    for k in range(len(gains)):
        for path in range(gains.shape[1]):
            gain, cosine = gains[k, path], cosines[k, path]
            for g in range(len(grid)):
                wave = path_wave(gain, cosine, grid[g])
                table[0, k, g] += wave.real
                table[1, k, g] += wave.imag


@leaf
@long_loops
def tabulate_target(
    problem: Problem, w: int, cosine: float, grid: Real, table: Real, row: int
) -> None:
    """Write target w's row on a grid into a table."""
    for g in range(len(grid)):
        wave = target_wave(problem, w, cosine, grid[g])
        table[0, row, g], table[1, row, g] = wave.real, wave.imag
