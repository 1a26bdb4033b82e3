"""The least value of a smooth function over a box of target angles."""

from collections.abc import Callable

import numpy as np

from ..arrays import Real

Objective = Callable[[Real], Real]
"""Maps a batch of angle vectors (B, W) to values (B,)."""

_SEEDS = 4096
_STARTS = 8
_ZOOM = np.linspace(-1.0, 1.0, 9)


def scan_points(error_deg: Real, aperture_wavelengths: float) -> int:
    """Points per interval that keep the phase across the aperture within 0.05 rad of the next."""
    phase_span = 2 * np.pi * aperture_wavelengths * 2 * np.radians(error_deg.max())
    return int(np.clip(phase_span / 0.05, 33, 20_001))


def lowest_points(objective: Objective, low: Real, high: Real, points: int) -> Real:
    """Candidates for the minimum over ``low ≤ angles ≤ high``, lowest first, shape (S, W).

    The starts are the lowest dips of a grid that holds every corner (a fixed random design when
    there are over twelve free axes). Each is improved by whole scans along one axis at a time,
    then by shrinking local steps.
    """
    axes = np.flatnonzero(high > low)
    if not len(axes):
        return low[None]
    starts = _starts(objective, low, high, axes, points)
    for _ in range(4 if len(axes) > 1 else 0):
        before = starts
        for axis in axes.tolist():
            line = np.linspace(low[axis], high[axis], points)
            starts = _move(objective, starts, axis, np.tile(line, (len(starts), 1)))
        if np.array_equal(before, starts):
            break
    found = refine(objective, np.unique(starts, axis=0), low, high, points)
    return found[np.argsort(objective(found))]


def refine(objective: Objective, starts: Real, low: Real, high: Real, points: int) -> Real:
    """Local descent from each start, to about a millionth of each interval."""
    reach = 2 * (high - low) / (points - 1)
    for _ in range(10):
        for axis in np.flatnonzero(high > low).tolist():
            line = np.clip(starts[:, axis, None] + reach[axis] * _ZOOM, low[axis], high[axis])
            starts = _move(objective, starts, axis, line)
        reach = reach / 3
    return starts


def _starts(objective: Objective, low: Real, high: Real, axes: np.ndarray, points: int) -> Real:
    per_axis = points if len(axes) == 1 else min(points, int(_SEEDS ** (1 / len(axes)) + 1e-9))
    if per_axis < 2:
        seeds = low + (high - low) * np.random.default_rng(0).integers(0, 3, (_SEEDS, len(low))) / 2
        return seeds[np.argsort(objective(seeds))[:_STARTS]]
    lines = [np.linspace(low[axis], high[axis], per_axis) for axis in axes]
    seeds = np.tile(low, (per_axis ** len(axes), 1))
    seeds[:, axes] = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(len(seeds), -1)
    values = objective(seeds)
    grid = values.reshape((per_axis,) * len(axes))
    dip = np.ones(grid.shape, dtype=bool)
    for axis in range(grid.ndim):
        dip &= np.diff(grid, axis=axis, prepend=np.inf) <= 0
        dip &= np.diff(grid, axis=axis, append=np.inf) >= 0
    count = max(_STARTS, min(np.count_nonzero(dip), 8 * _STARTS))
    return seeds[np.lexsort((values, ~dip.ravel()))[:count]]


def _move(objective: Objective, starts: Real, axis: int, line: Real) -> Real:
    """Move each start along one axis to the best of its row of ``line``, or leave it."""
    trials = np.repeat(starts[:, None], line.shape[1] + 1, axis=1)
    trials[:, 1:, axis] = line
    values = objective(trials.reshape(-1, starts.shape[1])).reshape(len(starts), -1)
    return trials[np.arange(len(starts)), values.argmin(axis=1)]
