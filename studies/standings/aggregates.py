"""Statistics over tasks and training seeds, as in Agarwal et al. (2021) and their rliable.

Scores are matrices, (training seeds, tasks). One seed may play every task, and be lucky on all at
once, so the intervals count whole seeds. There is none without several.
"""

import numpy as np

from ma_dfrc.arrays import Real

from ..reporting.statistics import TAIL, Estimate, student_deviations


def interquartile_mean(scores: Real) -> Estimate:
    """The mean of all scores, without their lowest and their highest quarter.

    The interval is Student's, on the jackknife that leaves out each seed in turn, or on the seeds'
    own means if that is wider: the jackknife alone is blind to the seeds that are trimmed away.
    Quarters are rounded down to whole scores, so the interval also reaches around the exact mean.
    """
    from scipy import stats

    value, seeds = float(stats.trim_mean(scores, 0.25, axis=None)), len(scores)
    if seeds == 1:
        return Estimate(value)
    others = np.array([_middle_half(np.delete(scores, seed, axis=0)) for seed in range(seeds)])
    own = np.array([_middle_half(each) for each in scores])
    half = max(float(np.linalg.norm(student_deviations(x))) for x in ((seeds - 1) * others, own))
    low, high = sorted((value, _middle_half(scores)))
    return Estimate(value, low - half, high + half)


def probability_of_improvement(x: Real, y: Real) -> Estimate:
    """That a seed of ``x`` beats a seed of ``y`` on a task, all drawn at random. A tie is half."""
    wins = (1 + np.sign(x[:, None] - y[None])) / 2
    return _share(float(wins.mean()), min((len(s) for s in (x, y) if len(s) > 1), default=1))


def share_above(scores: Real, threshold: float) -> Estimate:
    """One point of the performance profile: the share of all scores above the threshold."""
    return _share(float((scores > threshold).mean()), len(scores))


def _middle_half(scores: Real) -> float:
    """Four copies of each score have whole quarters."""
    return float(np.sort(np.repeat(scores, 4))[scores.size : 3 * scores.size].mean())


def _share(share: float, seeds: int) -> Estimate:
    """With Clopper and Pearson's interval, which has a width even where all the seeds agree."""
    from scipy.special import betaincinv

    if seeds == 1:
        return Estimate(share)
    hits, misses = seeds * share, seeds * (1 - share)
    low = betaincinv(hits, misses + 1, TAIL) if hits else 0.0
    high = betaincinv(hits + 1, misses, 1 - TAIL) if misses else 1.0
    return Estimate(share, float(low), float(high))
