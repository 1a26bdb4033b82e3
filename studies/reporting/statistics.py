"""Means with Student's 95% intervals over scenes, and over training seeds if there are several.

A *series* is (scenes,), or (training seeds, scenes), with NaN or ``None`` for a missing value. The
scenes and the seeds are separate sources of chance, whose half-widths add in quadrature.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ma_dfrc.arrays import Real

Series = Real | Sequence[float | None]

TAIL = 0.025
"""The chance that the truth lies beyond each end of an interval."""


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean and its 95% interval. One scene gives no interval: the ends are then ``None``.

    Values that are all alike say nothing of their spread, so an interval of no width is not shown.
    """

    mean: float
    low: float | None = None
    high: float | None = None

    def __format__(self, spec: str) -> str:
        if self.low == self.high:
            return format(self.mean, spec)
        return f"{self.mean:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


def student_deviations(values: Real) -> Real:
    """Deviations from the mean, scaled so that their norm is the half-width t_{n−1} s/√n."""
    from scipy.special import stdtrit  # slow to import, and workers never need it

    n = len(values)
    scale = stdtrit(n - 1, 1 - TAIL) / np.sqrt(n * (n - 1)) if n > 1 else 0.0
    return scale * (values - values.mean())


def mean_interval(series: Series) -> Estimate | None:
    """A series that lacks a value has no mean, or a method could gain by giving up."""
    values = np.atleast_2d(np.asarray(series, dtype=float))
    if not values.size or np.isnan(values).any():
        return None
    return _around(values.mean(axis=0), _luck_of_seeds(values))


def difference(a: Real, b: Real) -> Estimate | None:
    """The mean of ``a`` minus ``b``, on the scenes that both have, if there are any."""
    shared = ~np.isnan(np.vstack([a, b])).any(axis=0)
    if not shared.any():
        return None
    a, b = (np.atleast_2d(each)[:, shared] for each in (a, b))
    return _around(a.mean(axis=0) - b.mean(axis=0), _luck_of_seeds(a) + _luck_of_seeds(b))


def ratio(a: Real, b: Real) -> Estimate | None:
    """The mean of ``a`` over a positive mean of ``b``, with Fieller's interval.

    That holds each r for which the interval of a − r b holds zero. It has no ends if the interval
    of ``b`` itself holds zero.
    """
    if not (mean_interval(a) and mean_interval(b) and b.mean() > 0):
        return None
    a, b = np.atleast_2d(a, b)
    top, bottom, value = a.mean(), b.mean(), float(a.mean() / b.mean())
    da, db = student_deviations(a.mean(axis=0)), student_deviations(b.mean(axis=0))
    room = bottom**2 - db @ db - _luck_of_seeds(b)
    if room <= 0 or len(db) == 1:
        return Estimate(value)
    centre = float((top * bottom - da @ db) / room)
    half = float(max(centre**2 - (top**2 - da @ da - _luck_of_seeds(a)) / room, 0)) ** 0.5
    return Estimate(value, min(centre - half, value), max(centre + half, value))


def _luck_of_seeds(values: Real) -> float:
    """The square of their half-width."""
    return float(np.square(student_deviations(values.mean(axis=1))).sum())


def _around(by_scene: Real, luck_of_seeds: float) -> Estimate:
    mean = float(by_scene.mean())
    half = float(np.sqrt(np.square(student_deviations(by_scene)).sum() + luck_of_seeds))
    return Estimate(mean, mean - half, mean + half) if len(by_scene) > 1 else Estimate(mean)
