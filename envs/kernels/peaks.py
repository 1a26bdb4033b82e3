"""Peaks of a profile: one antenna's gain, at each point of an even grid, if it alone moved there."""

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.optim.kernels.jit import kernel

CROWDED = -1e30
"""The gain where another antenna is in the way, and of a peak that does not exist."""


@kernel
def nearest_point(position: float, pitch: float, points: int) -> int:
    """The index of the grid point nearest to a position."""
    return min(max(int(position / pitch + 0.5), 0), points - 1)


@kernel
def summit(profile: Real, n: int, g: int, pitch: float) -> tuple[float, float]:
    """Position and gain of the top of the parabola through point g, if g is a peak in the open."""
    gain = profile[n, g]
    if 0 < g < profile.shape[1] - 1:
        left, right = profile[n, g - 1], profile[n, g + 1]
        bend = 2 * gain - left - right
        if min(left, right) > CROWDED and gain >= max(left, right) and bend > 0:
            shift = 0.5 * (right - left) / bend
            return (g + shift) * pitch, gain + 0.25 * (right - left) * shift
    return g * pitch, gain


@kernel
def local_shape(profile: Real, n: int, position: float, pitch: float) -> tuple[float, float]:
    """Slope and minus the curvature at a position. Call it before marking the crowded points."""
    g = min(max(int(position / pitch + 0.5), 1), profile.shape[1] - 2)
    left, middle, right = profile[n, g - 1], profile[n, g], profile[n, g + 1]
    bend = (2 * middle - left - right) / pitch**2
    return 0.5 * (right - left) / pitch - bend * (position - g * pitch), bend


@kernel
def hill_top(profile: Real, n: int, g: int) -> int:
    """The grid point reached by walking uphill from g."""
    last = profile.shape[1] - 1
    while True:
        left, right = max(g - 1, 0), min(g + 1, last)
        higher = left if profile[n, left] > profile[n, right] else right
        if not profile[n, higher] > profile[n, g]:
            return g
        g = higher


@kernel
def highest_within(profile: Real, n: int, low: float, high: float, pitch: float) -> int:
    """The highest grid point between two positions, each rounded to the grid."""
    best = nearest_point(low, pitch, profile.shape[1])
    for g in range(best + 1, nearest_point(high, pitch, profile.shape[1]) + 1):
        if profile[n, g] > profile[n, best]:
            best = g
    return best


@kernel
def list_peaks(profile: Real, n: int, found: NDArray[np.int64]) -> int:
    """Write the indices of the peaks into ``found``, and return their number."""
    last = profile.shape[1] - 1
    found[0] = 0
    count = int(profile[n, 0] > profile[n, 1])
    for g in range(1, last):  # without a branch, which the processor could not predict
        found[count] = g
        count += (profile[n, g] > profile[n, g - 1]) & (profile[n, g] >= profile[n, g + 1])
    found[count] = last
    return count + int(profile[n, last] > profile[n, last - 1])


@kernel
def rank_peak(sites: Real, gains: Real, n: int, site: float, gain: float) -> None:
    """Insert a peak into row n of a table that is in descending order of gain, if it belongs."""
    slot = gains.shape[1]
    while slot > 0 and gain > gains[n, slot - 1]:
        if slot < gains.shape[1]:
            sites[n, slot], gains[n, slot] = sites[n, slot - 1], gains[n, slot - 1]
        slot -= 1
    if slot < gains.shape[1]:
        sites[n, slot], gains[n, slot] = site, gain
