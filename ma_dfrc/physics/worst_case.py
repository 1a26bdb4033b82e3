"""The least value of a smooth function over a box of target angles."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ..arrays import Indices, Real

Objective = Callable[[Real], Real]
"""Maps a batch of angle vectors (B, W) to values (B,)."""

Along = Callable[[Real, int, Real], Real]
"""The same as one axis of each start (S, W) takes the values of a line (S or 1, P): (S, P)."""

_SEEDS = 4096
_RANDOM_SEEDS = 512  # no sample covers so many axes, so the scans do the work
_STARTS = 8
_ZOOM = np.linspace(-1.0, 1.0, 9)


def scan_points(error_deg: Real, aperture_wavelengths: float) -> int:
    """Points per interval that keep the phase across the aperture within 0.05 rad of the next."""
    phase_span = 2 * np.pi * aperture_wavelengths * 2 * np.radians(error_deg.max())
    return int(np.clip(phase_span / 0.05, 33, 20_001))


@dataclass(frozen=True)
class Box:
    """The angles with ``low ≤ angles ≤ high``. A scan of one axis has ``points`` points."""

    low: Real
    high: Real
    points: int

    @cached_property
    def axes(self) -> Indices:
        """Those along which the angles vary."""
        return np.flatnonzero(self.high > self.low)

    @cached_property
    def seeds(self) -> Real:
        """A grid that holds every corner, or a fixed random design with over twelve axes."""
        low, high, axes = self.low, self.high, self.axes
        if not len(axes):
            return low[None]
        if self._per_axis < 2:
            halves = np.random.default_rng(0).integers(0, 3, (_RANDOM_SEEDS, len(low)))
            return low + (high - low) * halves / 2
        lines = [np.linspace(low[axis], high[axis], self._per_axis) for axis in axes]
        seeds = np.tile(low, (self._per_axis ** len(axes), 1))
        seeds[:, axes] = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(len(seeds), -1)
        return seeds

    def lowest_points(
        self, objective: Objective, at_seeds: Real | None = None, along: Along | None = None
    ) -> Real:
        """Candidates for the minimum, lowest first, shape (S, W).

        The starts are the lowest dips among the seeds. Each is improved by whole scans along one
        axis at a time, then by shrinking local steps.

        Args:
            at_seeds, along: the objective at ``seeds`` and along an axis, where a way is quicker.
        """
        if not len(self.axes):
            return self.seeds
        along = along or partial(_along, objective)
        starts = self._dips(objective(self.seeds) if at_seeds is None else at_seeds)
        for _ in range(4 if len(self.axes) > 1 else 0):
            before = starts = np.unique(starts, axis=0)
            for axis in self.axes.tolist():
                line = np.linspace(self.low[axis], self.high[axis], self.points)
                starts = _move(along, starts, axis, line[None])
            if np.array_equal(before, starts):
                break
        found = self.refine(objective, np.unique(starts, axis=0), along)
        return found[np.argsort(objective(found))]

    def refine(self, objective: Objective, starts: Real, along: Along | None = None) -> Real:
        """Local descent from each start, to about a millionth of each interval."""
        along, reach = along or partial(_along, objective), 2 * self._cell
        axes = [axis for axis in self.axes.tolist() if not self._pressed(along, starts, axis)]
        for _ in range(10):
            for axis in axes:
                line = starts[:, axis, None] + reach[axis] * _ZOOM
                starts = _move(along, starts, axis, line.clip(self.low[axis], self.high[axis]))
            reach = reach / 3
        return starts

    @property
    def _cell(self) -> Real:
        return (self.high - self.low) / (self.points - 1)

    @property
    def _per_axis(self) -> int:
        fitting = int(_SEEDS ** (1 / len(self.axes)) + 1e-9)
        return self.points if len(self.axes) == 1 else min(self.points, fitting)

    def _pressed(self, along: Along, starts: Real, axis: int) -> bool:
        """Whether every start is at an end of the axis, from which the objective rises."""
        here = starts[:, axis, None]
        inwards = 1.0 * (here == self.low[axis]) - (here == self.high[axis])
        values = along(starts, axis, here + inwards * self._cell[axis] * np.array([0, 0.01, 1, 2]))
        return bool((values[:, 1:] > values[:, :1]).all())

    def _dips(self, values: Real) -> Real:
        if self._per_axis < 2:
            return self.seeds[np.argsort(values)[:_STARTS]]
        grid = values.reshape((self._per_axis,) * len(self.axes))
        dip = np.ones(grid.shape, dtype=bool)
        for axis in range(grid.ndim):
            dip &= np.diff(grid, axis=axis, prepend=np.inf) <= 0
            dip &= np.diff(grid, axis=axis, append=np.inf) >= 0
        count = max(_STARTS, min(np.count_nonzero(dip), 8 * _STARTS))
        return self.seeds[np.lexsort((values, ~dip.ravel()))[:count]]


def _along(objective: Objective, starts: Real, axis: int, line: Real) -> Real:
    trials = np.repeat(starts[:, None], line.shape[1], axis=1)
    trials[..., axis] = line
    return objective(trials.reshape(-1, starts.shape[1])).reshape(len(starts), -1)


def _move(along: Along, starts: Real, axis: int, line: Real) -> Real:
    """Move each start along one axis to the best of its row of ``line``, or leave it."""
    here, moved = starts[:, axis, None], starts.copy()
    line = np.hstack([here, line]) if len(line) > 1 else np.append(here, line)[None]
    best = along(starts, axis, line).argmin(axis=1)
    moved[:, axis] = np.take_along_axis(line, best[:, None], axis=1)[:, 0]
    return moved
