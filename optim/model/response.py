"""The response, compiled: what each user and target receives from an antenna at a place.

This is the twin of ``ma_dfrc.physics.response``. No other kernel knows how a wave travels.
Places are in wavelengths, and phases in turns. Places and directions are real on a rail, and
complex on a plane, so one kernel compiles to either.
"""

import math
from typing import Any

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..compiler import by_region, inline, kernel, leaf, long_loops
from .problem import Problem

Place = Any
"""One place or direction."""

Bearing = tuple[float, float, float, float]
"""Where a target stands: the sign of its phase, cos φ, sin elevation, and λ over its distance."""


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
def _on_rail(like: Place, x: float, y: float) -> float:
    return x


@inline
def _on_plane(like: Place, x: float, y: float) -> complex:
    return complex(x, y)


vector = by_region(_on_rail, _on_plane)
"""(x, y) as a place of the same kind as ``like``."""


@inline
def path_wave(gain: complex, cosine: Place, place: Place) -> complex:
    """One path's part of a user's row."""
    return gain * phasor(place.real * cosine.real + place.imag * cosine.imag)


@inline
def bearing(problem: Problem, w: int, cosine: float) -> Bearing:
    """Target w, if it stood at this direction cosine."""
    return problem.target_sign, cosine, problem.targets[w]["rise"], problem.targets[w]["curvature"]


@inline
def _nearer(target: Bearing, place: Place) -> float:
    """(d² − r²) / d, for the distances d from the origin and r from the place to the target."""
    _, cosine, rise, curvature = target
    x, y = place.real, place.imag
    return x * (2 * cosine - curvature * x) + y * (2 * rise - curvature * y)


@inline
def target_turns(target: Bearing, place: Place) -> float:
    """The phase of a target's row."""
    sign, cosine, rise, curvature = target
    if curvature == 0:
        return sign * (place.real * cosine + place.imag * rise)
    nearer = _nearer(target, place)
    return sign * nearer / (1 + math.sqrt(max(1 - curvature * nearer, 0.0)))


@inline
def target_slope(target: Bearing, place: Place) -> Place:
    """The gradient of ``target_turns`` in the place."""
    sign, cosine, rise, curvature = target
    if curvature:
        sign /= math.sqrt(max(1 - curvature * _nearer(target, place), 1e-12))
    x, y = cosine - curvature * place.real, rise - curvature * place.imag
    return vector(place, sign * x, sign * y)


@inline
def target_wave(target: Bearing, place: Place) -> complex:
    """One entry of a target's row."""
    return phasor(target_turns(target, place))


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


@kernel
def target_rows(problem: Problem, angles: Real, places: Real) -> Complex:
    """The targets' rows, (W, N). They serve for a receive array too: its SINR ignores the sign."""
    rows = np.empty((len(angles), len(places)), np.complex128)
    for w in range(len(angles)):
        target = bearing(problem, w, math.cos(angles[w]))
        for n in range(len(places)):
            rows[w, n] = target_wave(target, places[n])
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
def tabulate_target(target: Bearing, grid: Real, table: Real, row: int) -> None:
    """Write a target's row on a grid into a table."""
    for g in range(len(grid)):
        wave = target_wave(target, grid[g])
        table[0, row, g], table[1, row, g] = wave.real, wave.imag
