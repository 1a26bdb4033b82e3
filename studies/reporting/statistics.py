"""Means with 95% bootstrap intervals over scenes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Real

CONFIDENCE = 0.95
RESAMPLES = 4000
_BATCH_VALUES = 100_000  # resampled at a time, so that memory does not follow the sample's size


@dataclass(frozen=True, slots=True)
class Estimate:
    """A mean and its 95% interval. One scene gives no interval: the ends are then ``None``."""

    mean: float
    low: float | None = None
    high: float | None = None

    def __format__(self, spec: str) -> str:
        if self.low is None or self.high is None:
            return format(self.mean, spec)
        return f"{self.mean:{spec}} [{self.low:{spec}}, {self.high:{spec}}]"


class PairedMeans:
    """Several series measured on the same scenes, (series, scenes), and resampled together.

    The intervals are expanded percentile intervals: the plain ones are too narrow for a few
    scenes, so their tails are moved out as far as Student's t lies beyond the normal.
    """

    def __init__(self, series: ArrayLike) -> None:
        values = np.atleast_2d(np.asarray(series, dtype=float))
        self._means = values.mean(axis=1)
        scenes = values.shape[1]
        self._resampled = _resampled_means(values) if scenes > 1 else np.empty((len(values), 0))
        self._tail = _expanded_tail(scenes) if scenes > 1 else 0.0

    def mean(self, a: int) -> Estimate:
        """The mean of series ``a``."""
        return self._estimate(self._means[a], self._resampled[a])

    def difference(self, a: int, b: int) -> Estimate:
        """The mean of series ``a`` minus series ``b``, scene by scene."""
        resampled = self._resampled[a] - self._resampled[b]
        return self._estimate(self._means[a] - self._means[b], resampled)

    def ratio(self, a: int, b: int) -> Estimate | None:
        """The mean of ``a`` over the mean of ``b``; no interval if a resample of ``b`` is zero."""
        if not self._means[b]:
            return None
        ratio = self._means[a] / self._means[b]
        if not self._resampled[b].all():
            return Estimate(float(ratio))
        return self._estimate(ratio, self._resampled[a] / self._resampled[b])

    def _estimate(self, mean: float, resampled: Real) -> Estimate:
        if not resampled.size:
            return Estimate(float(mean))
        low, high = np.quantile(resampled, [self._tail, 1 - self._tail])
        return Estimate(float(mean), float(min(low, mean)), float(max(high, mean)))


def mean_interval(values: ArrayLike) -> Estimate:
    """The mean of one value per scene, with its interval."""
    return PairedMeans(values).mean(0)


def _resampled_means(values: Real) -> Real:
    from scipy import stats  # slow to import, and workers never need it

    return stats.bootstrap(
        (values,),
        np.mean,
        axis=1,
        n_resamples=RESAMPLES,
        batch=max(1, _BATCH_VALUES // values.size),
        method="percentile",
        rng=np.random.default_rng(0),
    ).bootstrap_distribution


def _expanded_tail(scenes: int) -> float:
    from scipy import stats

    student = stats.t.ppf((1 - CONFIDENCE) / 2, scenes - 1)
    return float(stats.norm.cdf(student * np.sqrt(scenes / (scenes - 1))))
