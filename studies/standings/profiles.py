"""The leaderboard's figure."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from matplotlib.figure import Figure

from ..reporting import style
from ..reporting.mean_plots import whiskers
from ..reporting.statistics import Estimate

_THRESHOLDS = 200
_LOWEST = -0.5  # a run that breaks constraints can score -30, which would squash the others


def plot_profiles(
    iqm: Mapping[str, Estimate],
    profile: Callable[[str, Iterable[float]], list[Estimate]],
    lowest: float,
    highest: float,
) -> Figure:
    """Each entrant's interquartile mean, and its performance profile."""
    lowest = max(min(lowest, 0.0), _LOWEST)
    margin = 0.05 * (highest - lowest) or 0.05
    thresholds = np.linspace(lowest - margin, max(highest, 1.0) + margin, _THRESHOLDS)
    with style.figure_style():
        figure = style.PaperFigure(
            figsize=(2 * style.COLUMN_INCHES, max(2.4, 0.8 + 0.3 * len(iqm)))
        )
        means, profiles = figure.subplots(1, 2, width_ratios=(1, 1.6))
        for index, (name, estimate) in enumerate(iqm.items()):
            look = style.line_style(name, index)
            means.errorbar(estimate.mean, index, xerr=whiskers(estimate), capsize=2, **look)
            shares = [each.mean for each in profile(name, thresholds)]
            profiles.step(thresholds, shares, where="post", markevery=0.2, **look)
        means.set_yticks(range(len(iqm)), [style.wrapped(name, 24) for name in iqm])
        means.set(xlabel="IQM of the normalised return", ylim=(max(len(iqm), 1) - 0.4, -0.6))
        profiles.set(xlabel=r"Normalised return $\tau$", ylabel=r"Share of runs above $\tau$")
    return figure
