"""The geometry of one plane: antennas x + jy lie in a rectangle, at least ``spacing`` apart."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import abs2, times
from ..compiler import inline, kernel, leaf
from ..model.problem import Problem
from .rail import points_below

_ROUNDS = 48  # of pushing: the overshoot is at its cap from round 19, and few jams open after this
_ROUNDING = 1 - 2e-10  # on a squared distance: antennas exactly one spacing apart are legal


@inline
def _within(place: complex, low: complex, high: complex) -> complex:
    return complex(
        min(max(place.real, low.real), high.real), min(max(place.imag, low.imag), high.imag)
    )


@leaf
def _push_apart(placed: Complex, low: Complex, high: Complex, spacing: float) -> bool:
    """Bring each antenna into its box, and part the pairs that crowd. True if none is left.

    Each round pushes twice as far past the spacing, up to 5% of it, which ends the chains that
    would only converge. Every eighth round also pushes sideways, for a row between two walls.
    """
    for n in range(len(placed)):
        placed[n] = _within(placed[n], low[n], high[n])
    for turn in range(_ROUNDS):
        wanted, settled = spacing * (1 + min(1e-7 * 2.0**turn, 0.05)), True
        for n in range(len(placed)):
            for m in range(n):
                apart = placed[n] - placed[m]
                if abs2(apart) >= spacing**2 * _ROUNDING:
                    continue
                if turn % 8 == 7 or abs2(apart) < 1e-18:
                    apart += times(0.1 * spacing, complex(math.cos(n + turn), math.sin(n + turn)))
                way, settled = times(wanted / math.sqrt(abs2(apart)), apart), False
                placed[n] = _within(times(0.5, placed[n] + placed[m] + way), low[n], high[n])
                placed[m] = _within(placed[n] - way, low[m], high[m])
                placed[n] = _within(placed[m] + way, low[n], high[n])
        if settled:
            return True
    return False


@leaf
def _is_crowded(placed: Complex, n: int, place: complex, spacing: float) -> bool:
    crowded = False
    for m in range(len(placed)):
        crowded |= m != n and abs2(place - placed[m]) < spacing**2 * _ROUNDING
    return crowded


@kernel
def project_onto_plane(places: Complex, problem: Problem) -> Complex:
    """A legal placement nearby, in the same order. A legal one comes back unchanged.

    Where pushing fails, each antenna takes the nearest free point of the densest square lattice.
    """
    placed, spacing = places.copy(), problem.spacing
    corner = complex(problem.region, problem.height)
    if _push_apart(placed, np.full(len(places), 0j), np.full(len(places), corner), spacing):
        return placed
    for n in range(len(placed)):
        nearest = np.inf
        for column in range(int(problem.region / spacing + 1e-9) + 1):
            for row in range(int(problem.height / spacing + 1e-9) + 1):
                point = _within(complex(column * spacing, row * spacing), 0j, corner)
                distance = abs2(point - places[n])
                if distance < nearest and not _is_crowded(placed[:n], n, point, spacing):
                    nearest, placed[n] = distance, point
    return placed


@kernel
def step_on_plane(wanted: Complex, here: Complex, problem: Problem, reach: float) -> Complex:
    """A legal placement near ``wanted`` and within ``reach`` of ``here`` on each axis.

    Where pushing fails, the antennas that still crowd stay where they were.
    """
    placed, low, high = wanted.copy(), here.copy(), here.copy()
    corner, stride = complex(problem.region, problem.height), complex(reach, reach)
    for n in range(len(here)):
        low[n] = _within(here[n] - stride, 0j, corner)
        high[n] = _within(here[n] + stride, 0j, corner)
    settled = _push_apart(placed, low, high, problem.spacing)
    while not settled:
        settled = True
        for n in range(len(here)):
            if placed[n] != here[n] and _is_crowded(placed, n, placed[n], problem.spacing):
                placed[n], settled = here[n], False
    return placed


@leaf
def block_discs(
    grid: Complex, profile: Real, first: int, places: Complex, spacing: float, fill: float
) -> None:
    """``block_crowded`` on a grid in ascending x."""
    for other in range(len(places)):
        x = places[other].real
        for g in range(points_below(grid, x - spacing), points_below(grid, x + spacing)):
            if abs2(grid[g] - places[other]) < spacing**2 * (1 - 2e-9):
                for i in range(len(profile)):
                    if first + i != other:
                        profile[i, g] = fill
