"""The geometry of one rail: antennas lie in [0, region], at least ``spacing`` apart."""

import numpy as np

from ma_dfrc.arrays import Places, Real

from ..compiler import inline, kernel, leaf, long_loops
from ..model.problem import Problem


@kernel
def in_order(positions: Real) -> Real:
    """A copy in ascending x. Insertion sort, because placements arrive nearly sorted."""
    ordered = positions.copy()
    for n in range(len(positions)):
        slot = n
        while slot > 0 and ordered[slot - 1].real > positions[n].real:
            ordered[slot] = ordered[slot - 1]
            slot -= 1
        ordered[slot] = positions[n]
    return ordered


@inline
def _is_legal(ordered: Real, region: float, spacing: float) -> bool:
    for n in range(1, len(ordered)):
        if ordered[n] - ordered[n - 1] < spacing * (1 - 1e-10):  # allow for rounding
            return False
    return bool(ordered[0] >= 0 and ordered[-1] <= region)


@kernel
def project_onto_rail(positions: Real, problem: Problem) -> Real:
    """The nearest legal placement in the Euclidean norm, in ascending order.

    With y_n = x_n − n·spacing the constraints read 0 ≤ y_0 ≤ y_1 ≤ … ≤ slack, so this is an
    isotonic regression (pool adjacent violators) followed by a clip. A legal placement comes back
    unchanged to the last bit.
    """
    placed, region, spacing = in_order(positions), problem.region, problem.spacing
    if _is_legal(placed, region, spacing):
        return placed
    count = len(placed)
    sizes = np.empty(count, np.int64)
    pools = 0
    for n in range(count):  # the pools' means overwrite entries that have been read
        mean, size = placed[n] - n * spacing, 1
        while pools > 0 and placed[pools - 1] > mean:
            pools -= 1
            mean = (mean * size + placed[pools] * sizes[pools]) / (size + sizes[pools])
            size += sizes[pools]
        placed[pools], sizes[pools] = mean, size
        pools += 1
    slack = max(region - (count - 1) * spacing, 0.0)
    for pool in range(pools - 1, -1, -1):
        offset = min(max(placed[pool], 0.0), slack)
        for _ in range(sizes[pool]):
            count -= 1
            placed[count] = min(offset + count * spacing, region)
    return placed


@kernel
def step_on_rail(wanted: Real, here: Real, problem: Problem, reach: float) -> Real:
    """The projection, which never takes an antenna further from ``here`` than any wanted to go."""
    return project_onto_rail(wanted, problem)


@inline
def points_below(grid: Places, position: float) -> int:
    """How many points of an ascending grid lie below a position."""
    low, high = 0, len(grid)
    while low < high:
        middle = (low + high) // 2
        if grid[middle].real < position:
            low = middle + 1
        else:
            high = middle
    return low


@leaf
@long_loops
def block_spans(
    grid: Real, profile: Real, first: int, positions: Real, spacing: float, fill: float
) -> None:
    """``block_crowded`` on an ascending grid."""
    reach = spacing * (1 - 1e-9)  # a point exactly one spacing away is free, despite rounding
    for other in range(len(positions)):
        low = points_below(grid, positions[other] - reach)
        high = points_below(grid, positions[other] + reach)
        for i in range(len(profile)):
            if first + i != other:
                for g in range(low, high):
                    profile[i, g] = fill
