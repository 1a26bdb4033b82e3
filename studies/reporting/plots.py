"""The plot of a comparison, or of a sweep."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..cases import Cases
from ..points import show_point, show_value
from . import style
from .statistics import Estimate
from .summary import Difference, Summary
from .table_contents import subjects

MAX_PANELS = 12
_MAX_TICKS = 12


def plot_results(
    cases: Cases, summaries: Sequence[Summary], differences: Sequence[Difference]
) -> Figure:
    """Curves if a field varies, else the methods side by side."""
    with style.figure_style():
        if cases.varied:
            return _sweep(cases, summaries)
        return _comparison(summaries, differences, style.rate_label(cases.has_targets))


def _comparison(
    summaries: Sequence[Summary], differences: Sequence[Difference], label: str
) -> Figure:
    """Each method's rate, and its paired differences to the first agent."""
    ranked = sorted(summaries, key=lambda summary: (summary.applies, summary.covert_rate.mean))
    subject = next(iter(subjects(summaries)), "")
    paired = [each for each in differences if each.baseline == subject]
    rates = {each.method: each.covert_rate for each in paired}
    returns = {each.method: each.episode_return for each in paired if each.episode_return}
    panels = [(what, gaps) for what, gaps in (("Rate", rates), ("Return", returns)) if gaps]

    figure = Figure(figsize=(style.COLUMN_INCHES + 1.8 * len(panels), 0.7 + 0.24 * len(ranked)))
    ratios = [1.8] + [1.0] * len(panels)
    axes = figure.subplots(1, len(ratios), sharey=True, squeeze=False, width_ratios=ratios)[0]
    _draw_rates(axes[0], ranked)
    axes[0].set_xlabel(label)
    for panel, (what, gaps) in zip(axes[1:], panels, strict=True):
        panel.axvline(0, color="0.3", linewidth=0.6)
        for height, summary in enumerate(ranked):
            if gap := gaps.get(summary.method):
                look = style.line_style(summary.method, height)
                panel.errorbar(gap.mean, height, xerr=_whiskers(gap), capsize=2, **look)
        panel.set_xlabel(f"{what}, paired difference\nto {style.plain(subject)}")
        panel.tick_params(left=False)
    return figure


def _draw_rates(axes: Axes, ranked: Sequence[Summary]) -> None:
    for height, summary in enumerate(ranked):
        rate, colour = summary.covert_rate, style.line_style(summary.method, height)["color"]
        label = f"{rate.mean:.2f}" if summary.applies else "does not apply"
        if summary.applies:
            axes.barh(height, rate.mean, 0.7, color=colour, alpha=0.45)
            axes.errorbar(rate.mean, height, xerr=_whiskers(rate), color="black", capsize=2)
            if summary.feasible < summary.scenes:
                label += f" ({summary.feasible} of {summary.scenes} feasible)"
        axes.annotate(label, (0, height), (3, 0), textcoords="offset points", va="center_baseline")
    axes.set_yticks(range(len(ranked)), [style.plain(summary.method) for summary in ranked])
    axes.set(xlim=(0, None), ylim=(-0.6, len(ranked) - 0.4))
    axes.grid(False, axis="y")


def _whiskers(estimate: Estimate) -> list[list[float]] | None:
    if estimate.low is None or estimate.high is None:
        return None
    return [[estimate.mean - estimate.low], [estimate.high - estimate.mean]]


def _sweep(cases: Cases, summaries: Sequence[Summary]) -> Figure:
    """The field with most values lies along x; each combination of the others has a panel."""
    field = max(
        cases.varied, key=lambda name: len({show_value(point.get(name)) for point in cases.points})
    )
    panels: dict[str, list[tuple[Any, Summary]]] = defaultdict(list)
    for summary in summaries:
        values = cases.values_at(summary.point)
        x = values.pop(field)
        panels[show_point(values)].append((x, summary))
    shown = list(panels.items())[:MAX_PANELS]
    columns = min(len(shown), 2 if len(shown) in (2, 4) else 3)
    rows = math.ceil(len(shown) / columns)

    planes = field == "region_wavelengths" and cases.anywhere(lambda each: each.planar)
    label = r"Region ($\lambda$)" if planes else style.axis_label(field)
    figure = Figure(figsize=(0.6 + 2.9 * columns, 0.7 + 2.2 * rows))
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False).ravel()
    for index, (axes, (title, curves)) in enumerate(zip(grid, shown, strict=False)):
        _draw_panel(axes, curves)
        axes.set(title=title, xlabel=label)
        axes.set_ylabel("" if index % columns else style.rate_label(cases.has_targets))
    for axes in grid[len(shown) :]:
        axes.remove()
    methods = dict.fromkeys(summary.method for summary in summaries)
    handles = grid[0].get_legend_handles_labels()[0]
    labels = [style.plain(method) for method in methods]
    figure.legend(handles, labels, loc="outside upper center", ncols=3 * columns)
    notes = (
        [style.HOLLOW_NOTE] if any(s.applies and s.feasible < s.scenes for s in summaries) else []
    )
    if len(panels) > len(shown):
        notes.append(f"The first {len(shown)} of {len(panels)} panels.")
    if notes:
        figure.supxlabel(" ".join(notes), fontsize=7)
    return figure


def _draw_panel(axes: Axes, curves: list[tuple[Any, Summary]]) -> None:
    numeric = all(isinstance(x, int | float) and not isinstance(x, bool) for x, _ in curves)
    if numeric:
        curves = sorted(curves, key=lambda pair: pair[0])
    ticks = {show_value(x): x for x, _ in curves}
    places = {name: x if numeric else index for index, (name, x) in enumerate(ticks.items())}
    for index, method in enumerate(dict.fromkeys(summary.method for _, summary in curves)):
        own = [(places[show_value(x)], s) for x, s in curves if s.method == method]
        x, summaries = zip(*own, strict=True)
        style.draw_curve(axes, x, summaries, f"curve {index}", style.line_style(method, index))
    if not numeric:
        axes.set_xticks(list(places.values()), list(places), rotation=20, ha="right")
    elif len(places) <= _MAX_TICKS and all(isinstance(x, int) for x in places.values()):
        axes.set_xticks(list(places.values()))
