"""The leaderboard's figure."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ma_dfrc.arrays import Real

from ..reporting import style
from ..reporting.mean_plots import whiskers
from ..reporting.statistics import Estimate
from .aggregates import share_above

_THRESHOLDS = 200
_LOWEST = -0.5  # a run that breaks constraints can score -30, which would squash the others


@style.figure_style()
def plot_profiles(iqm: Mapping[str, Estimate], scores: Mapping[str, Real]) -> Figure:
    """Each entrant's interquartile mean, and its performance profile."""
    runs = np.concatenate([[0, 1], *(scores[name].ravel() for name in iqm)])
    thresholds = np.linspace(max(runs.min(), _LOWEST) - 0.05, runs.max() + 0.05, _THRESHOLDS)
    figure = style.PaperFigure(figsize=(2 * style.COLUMN_INCHES, max(2.4, 0.8 + 0.3 * len(iqm))))
    means, profiles = figure.subplots(1, 2, width_ratios=(1, 1.6))
    for index, (name, estimate) in enumerate(iqm.items()):
        look = style.line_style(name, index)
        means.errorbar(estimate.mean, index, xerr=whiskers(estimate), capsize=2, **look)
        shares = [share_above(scores[name], each).mean for each in thresholds]
        profiles.step(thresholds, shares, where="post", markevery=0.2, **look)
    means.set_yticks(range(len(iqm)), [style.wrapped(name, 24) for name in iqm])
    means.set(xlabel="IQM of the normalised return", ylim=(max(len(iqm), 1) - 0.4, -0.6))
    profiles.set(xlabel=r"Normalised return $\tau$", ylabel=r"Share of runs above $\tau$")
    return figure
