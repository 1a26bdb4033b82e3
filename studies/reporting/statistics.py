"""Means with Student's 95% intervals over scenes, and over training seeds if there are several."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Real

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


class PairedMeans:
    """Several series measured on the same scenes.

    The scenes and each series' training seeds are separate sources of chance. Each has its own
    Student half-width, and these add in quadrature.

    Args:
        series: each is (scenes,), or (training seeds, scenes).
    """

    def __init__(self, series: Iterable[ArrayLike]) -> None:
        by_seed = [np.atleast_2d(np.asarray(each, dtype=float)) for each in series]
        self._means = [float(each.mean()) for each in by_seed]
        scenes = np.array([student_deviations(each.mean(axis=0)) for each in by_seed])
        seeds = [np.square(student_deviations(each.mean(axis=1))).sum() for each in by_seed]
        self._scenes, self._seeds, self._has_spread = scenes, seeds, scenes.shape[1] > 1

    def mean(self, a: int) -> Estimate:
        """The mean of series ``a``."""
        return self._around(self._means[a], self._product(a, a))

    def difference(self, a: int, b: int) -> Estimate:
        """The mean of series ``a`` minus series ``b``, scene by scene."""
        over_scenes = np.square(self._scenes[a] - self._scenes[b]).sum()
        over_seeds = (self._seeds[a] + self._seeds[b]) * (a != b)
        return self._around(self._means[a] - self._means[b], over_scenes + over_seeds)

    def ratio(self, a: int, b: int) -> Estimate | None:
        """The mean of ``a`` over that of ``b``, with Fieller's interval.

        That holds each r for which the interval of a − r b holds zero. It has no ends if the
        interval of ``b`` itself holds zero.
        """
        top, bottom = self._means[a], self._means[b]
        if not bottom:
            return None
        ratio, room = top / bottom, bottom**2 - self._product(b, b)
        if room <= 0 or not self._has_spread:
            return Estimate(ratio)
        centre = (top * bottom - self._product(a, b)) / room
        half = max(centre**2 - (top**2 - self._product(a, a)) / room, 0.0) ** 0.5
        return Estimate(ratio, min(centre - half, ratio), max(centre + half, ratio))

    def _product(self, a: int, b: int) -> float:
        """Like a covariance of two means, but of half-widths."""
        return float(self._scenes[a] @ self._scenes[b] + self._seeds[a] * (a == b))

    def _around(self, mean: float, squared_half_width: float) -> Estimate:
        half = float(np.sqrt(squared_half_width))
        return Estimate(mean, mean - half, mean + half) if self._has_spread else Estimate(mean)


class NamedMeans:
    """Named series, (training seeds, scenes), in which NaN marks a missing value.

    A series that lacks a value has no mean, or a method could gain by giving up on hard scenes.
    """

    def __init__(self, series: Mapping[str, Real]) -> None:
        self._series = series

    def mean(self, name: str) -> Estimate | None:
        """The mean of one series."""
        return whole_mean(self._series[name])

    def difference(self, a: str, b: str) -> Estimate | None:
        """The mean of ``a`` minus ``b``, on the scenes that both have, if there are any."""
        pair = self._series[a], self._series[b]
        shared = ~np.isnan(np.concatenate(pair)).any(axis=0)
        return PairedMeans(s[:, shared] for s in pair).difference(0, 1) if shared.any() else None

    def ratio(self, a: str, b: str) -> Estimate | None:
        """The mean of ``a`` over the mean of ``b``, if both exist and that of ``b`` is positive."""
        names = list(dict.fromkeys([a, b]))
        if b not in self._series or not (self.mean(a) and (bottom := self.mean(b))):
            return None
        means = PairedMeans(self._series[name] for name in names)
        return means.ratio(0, len(names) - 1) if bottom.mean > 0 else None


def mean_interval(values: ArrayLike) -> Estimate:
    """The mean of one value per scene, with its interval."""
    return PairedMeans([values]).mean(0)


def whole_mean(values: Real | Sequence[float | None]) -> Estimate | None:
    """The same, unless a value is missing, as ``None`` or NaN."""
    known = np.asarray(values, dtype=float)
    return mean_interval(known) if known.size and not np.isnan(known).any() else None
