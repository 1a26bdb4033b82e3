"""Peaks of a profile: an antenna's gain if it alone moved to each point of an even grid."""

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.optim.kernels.gram import in_place

CROWDED = -1e30
"""The gain where another antenna is in the way, and of a peak that does not exist."""


@in_place
def nearest_point(position: float, pitch: float, points: int) -> int:
    """The index of the grid point nearest to a position."""
    return min(max(int(position / pitch + 0.5), 0), points - 1)


@in_place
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


@in_place
def local_shape(profile: Real, n: int, position: float, pitch: float) -> tuple[float, float]:
    """Slope and minus the curvature at a position. Call it before marking the crowded points."""
    g = min(max(int(position / pitch + 0.5), 1), profile.shape[1] - 2)
    left, middle, right = profile[n, g - 1], profile[n, g], profile[n, g + 1]
    bend = (2 * middle - left - right) / pitch**2
    return 0.5 * (right - left) / pitch - bend * (position - g * pitch), bend


@in_place
def hill_top(profile: Real, n: int, g: int) -> int:
    """The grid point reached by walking uphill from g."""
    last = profile.shape[1] - 1
    while True:
        left, right = max(g - 1, 0), min(g + 1, last)
        higher = left if profile[n, left] > profile[n, right] else right
        if not profile[n, higher] > profile[n, g]:
            return g
        g = higher


@in_place
def highest_within(profile: Real, n: int, low: float, high: float, pitch: float) -> int:
    """The highest grid point between two positions, each rounded to the grid."""
    best = nearest_point(low, pitch, profile.shape[1])
    for g in range(best + 1, nearest_point(high, pitch, profile.shape[1]) + 1):
        if profile[n, g] > profile[n, best]:
            best = g
    return best


@in_place
def highest_peaks(profile: Real, n: int, skip: int, marks: Real, found: NDArray[np.int64]) -> None:
    """Fill ``found`` with the highest peaks other than ``skip``, highest first, padded with −1.

    ``marks`` is scratch space, one longer than the grid.
    """
    last = profile.shape[1] - 1
    for g in range(last - 1):  # without a branch, so that it vectorises
        left, middle, right = profile[n, g], profile[n, g + 1], profile[n, g + 2]
        marks[g + 1] = middle if (middle > left) & (middle >= right) else CROWDED
    marks[0] = profile[n, 0] if profile[n, 0] > profile[n, 1] else CROWDED
    marks[last] = profile[n, last] if profile[n, last] > profile[n, last - 1] else CROWDED
    marks[skip] = marks[-1] = lowest = CROWDED
    for slot in range(len(found)):
        found[slot] = -1
    for g in range(last + 1):
        if marks[g] > lowest:
            slot = len(found) - 1
            while slot > 0 and marks[g] > marks[found[slot - 1]]:
                found[slot] = found[slot - 1]
                slot -= 1
            found[slot] = g
            lowest = marks[found[-1]]
