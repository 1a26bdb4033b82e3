"""Statistics over tasks and training seeds, as in Agarwal et al. (2021) and their rliable.

Scores are matrices, (training seeds, tasks). Each statistic also takes leading batch axes, so that
it can be applied to all resamples at once.
"""

from collections.abc import Callable

import numpy as np

from ma_dfrc.arrays import Real

from ..reporting.statistics import CONFIDENCE, RESAMPLES, Estimate


def interquartile_mean(scores: Real) -> Real:
    """The mean of all scores, without their lowest and their highest quarter."""
    from scipy import stats

    return np.asarray(stats.trim_mean(scores.reshape(*scores.shape[:-2], -1), 0.25, axis=-1))


def probability_of_improvement(x: Real, y: Real) -> Real:
    """That a seed of ``x`` beats a seed of ``y`` on a task, all drawn at random. A tie is half."""
    wins = (1 + np.sign(x[..., :, None, :] - y[..., None, :, :])) / 2
    return wins.mean(axis=(-3, -2, -1))


def share_above(scores: Real, threshold: float) -> Real:
    """One point of the performance profile: the share of all scores above the threshold."""
    return (scores > threshold).mean(axis=(-2, -1))


def stratified_estimate(statistic: Callable[..., Real], *matrices: Real) -> Estimate:
    """The statistic with its percentile interval, from resampling the seeds within each task.

    Each matrix is resampled on its own. There is no interval unless one has several seeds.
    """
    value = float(statistic(*matrices))
    if all(len(scores) == 1 for scores in matrices):
        return Estimate(value)
    rng = np.random.default_rng(0)
    resampled = [
        scores[rng.integers(len(scores), size=(RESAMPLES, *scores.shape)), range(scores.shape[1])]
        for scores in matrices
    ]
    low, high = np.quantile(statistic(*resampled), [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return Estimate(value, float(low), float(high))
