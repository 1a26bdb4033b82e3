"""One rail's profile as suggested moves: each antenna's own, and the rail's best replacements."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Indices, Real
from ma_dfrc.optim.compiler import inline, kernel, leaf
from ma_dfrc.optim.placement.geometry import block_crowded

from ..layout import squash
from . import columns
from .peaks import (
    CROWDED,
    highest_peaks,
    highest_within,
    hill_top,
    local_shape,
    nearest_point,
    summit,
)

Rows = NDArray[np.float32]

SAME_PLACE = 0.2
"""Positions within this many wavelengths count as the same place."""

_PEAKS = 3  # kept for each antenna
_NEARBY = 1.0  # wavelengths, or one move if that is more
_NEWTON_RANGE = 0.125  # wavelengths from a top within which the true slope places it better


class Rail(NamedTuple):
    """What is known of one rail.

    Attributes:
        profile: the gain in bit/s/Hz if antenna n alone moved to ``grid[g]``, (N, G).
        slopes: of the true rate, (N,); empty if unknown.
        visited: earlier placements, one a row, to which no replacement should lead.
    """

    positions: Real
    profile: Real
    slopes: Real
    visited: Real
    grid: Real
    spacing: float
    max_move: float


class Scratch(NamedTuple):
    """Working arrays for ``describe_rail``, reused from one rail to the next."""

    shapes: Real
    marks: Indices
    found: Indices
    sites: Real
    gains: Real
    target: Real


@kernel
def new_scratch(count: int, points: int) -> Scratch:
    """Scratch space for ``count`` antennas and a grid of ``points``."""
    shapes = np.empty((count, 2))
    sites, gains = np.empty((count, _PEAKS)), np.empty((count, _PEAKS))
    found = np.empty(_PEAKS, np.int64)
    return Scratch(shapes, np.empty(points, np.int64), found, sites, gains, np.empty(count))


@inline
def pitch_of(grid: Real) -> float:
    """The distance between grid points, positive even on a rail of no length."""
    return max(grid[1], 1e-12)


@inline
def write_offset(rows: Rows, n: int, column: int, moves: float) -> None:
    """A signed number of moves, as the action that heads there and as a distance."""
    rows[n, column] = min(max(moves, -1.0), 1.0)
    rows[n, column + 1] = squash(moves, columns.DISTANCE_SCALE)


@inline
def farthest(positions: Real, target: Real) -> float:
    """The longest way that any antenna has to a target placement."""
    distance = 0.0
    for n in range(len(positions)):
        distance = max(distance, abs(target[n] - positions[n]))
    return distance


@inline
def moves_needed(positions: Real, target: Real, max_move: float) -> float:
    """The whole number of moves to a target placement."""
    return np.ceil(farthest(positions, target) / max_move - 1e-6)


@leaf
def write_route(
    rows: Rows, column: int, positions: Real, target: Real, gain: float, max_move: float
) -> None:
    """Each antenna's way to its place in a target placement, with the target's gain and steps."""
    steps = squash(moves_needed(positions, target, max_move), columns.DISTANCE_SCALE)
    for n in range(len(positions)):
        write_offset(rows, n, column, (target[n] - positions[n]) / max_move)
        rows[n, column + 2], rows[n, column + 3] = squash(gain, columns.GAIN_SCALE), steps


@leaf
def _replace(positions: Real, n: int, site: float, target: Real) -> None:
    """The placement with antenna n at ``site``, sorted: those between each shift by one place."""
    for m in range(len(positions)):
        target[m] = positions[m]
    while n > 0 and target[n - 1] > site:
        target[n] = target[n - 1]
        n -= 1
    while n < len(target) - 1 and target[n + 1] < site:
        target[n] = target[n + 1]
        n += 1
    target[n] = site


@leaf
def _was_visited(visited: Real, target: Real) -> bool:
    for row in range(len(visited)):
        n = 0
        while n < len(target) and abs(visited[row, n] - target[n]) < SAME_PLACE:
            n += 1
        if n == len(target):
            return True
    return False


@leaf
def _write_local(rail: Rail, n: int, slope: float, curvature: float, rows: Rows, block: int) -> int:
    """Antenna n's slope, own hill and best point nearby. Returns the hill's top."""
    profile, here, reach = rail.profile, rail.positions[n], rail.max_move
    pitch = pitch_of(rail.grid)
    point = nearest_point(here, pitch, len(rail.grid))
    top = hill_top(profile, n, point)
    site, gain = summit(profile, n, top, pitch)
    offset = site - here if gain > CROWDED else 0.0
    if len(rail.slopes):
        slope = rail.slopes[n]
    if abs(offset) < _NEWTON_RANGE and curvature > 0:
        offset = min(max(slope / curvature, -_NEWTON_RANGE), _NEWTON_RANGE)
    rows[n, block + columns.SLOPE] = squash(slope, columns.SLOPE_SCALE)
    rows[n, block + columns.CLIMB_MOVE] = min(max(offset / reach, -1.0), 1.0)
    rows[n, block + columns.CLIMB_GAIN] = squash(max(gain, 0.0), columns.GAIN_SCALE)
    span = max(reach, _NEARBY)
    point = highest_within(profile, n, here - span, here + span, pitch)
    site, gain = summit(profile, n, point, pitch)
    write_offset(rows, n, block + columns.NEAR, (site - here) / reach if gain > 0 else 0.0)
    rows[n, block + columns.NEAR_GAIN] = squash(max(gain, 0.0), columns.GAIN_SCALE)
    return top


@leaf
def _write_swaps(rail: Rail, scratch: Scratch, rows: Rows, block: int, best: Real) -> float:
    """The best replacements that lead somewhere new; see ``describe_rail``."""
    sites, gains, target = scratch.sites, scratch.gains, scratch.target
    written, best_gain = 0, -math.inf
    while written < columns.N_SWAPS:
        n = rank = 0
        for other in range(len(gains)):
            for peak in range(_PEAKS):
                if gains[other, peak] > gains[n, rank]:
                    n, rank = other, peak
        site, gain = sites[n, rank], gains[n, rank]
        if gain <= CROWDED:
            break
        gains[n, rank] = CROWDED
        _replace(rail.positions, n, site, target)
        if _was_visited(rail.visited, target):
            continue
        column = block + columns.SWAP + columns.SWAP_PARTS * written
        write_route(rows, column, rail.positions, target, gain, rail.max_move)
        if written == 0:
            _replace(rail.positions, n, site, best)
            best_gain = gain
        written += 1
    return best_gain


@leaf
def describe_rail(rail: Rail, scratch: Scratch, rows: Rows, block: int, best: Real) -> float:
    """Write the profile features from column ``block`` on, into rows that hold zeros there.

    Returns the gain of the best replacement, or −inf if there is none, and leaves the placement
    that it leads to in ``best``.
    """
    count, pitch = len(rail.positions), pitch_of(rail.grid)
    shapes, found, sites, gains = scratch.shapes, scratch.found, scratch.sites, scratch.gains
    for n in range(count):
        shapes[n, 0], shapes[n, 1] = local_shape(rail.profile, n, rail.positions[n], pitch)
    block_crowded(rail.grid, rail.profile, 0, rail.positions, rail.spacing, CROWDED)
    leader = 0
    for n in range(count):
        top = _write_local(rail, n, shapes[n, 0], shapes[n, 1], rows, block)
        if rows[n, block + columns.NEAR_GAIN] > rows[leader, block + columns.NEAR_GAIN]:
            leader = n
        highest_peaks(rail.profile, n, top, scratch.marks, found)
        for rank in range(_PEAKS):
            gains[n, rank] = CROWDED
            if found[rank] >= 0:
                sites[n, rank], gains[n, rank] = summit(rail.profile, n, found[rank], pitch)
        if gains[n, 0] > CROWDED:
            moves = (sites[n, 0] - rail.positions[n]) / rail.max_move
            write_offset(rows, n, block + columns.FAR, moves)
            rows[n, block + columns.FAR + 2] = squash(gains[n, 0], columns.GAIN_SCALE)
    rows[leader, block + columns.NEAR_LEAD] = 1.0
    return _write_swaps(rail, scratch, rows, block, best)
