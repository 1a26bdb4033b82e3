"""The means of a comparison as bars, and those of a sweep as curves."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..cases import Cases
from ..points import show_value
from . import style
from .panels import Layout, Panel, make_panels
from .quantities import RETURN, SCORE, Quantity
from .statistics import Estimate
from .summary import Difference, Summary, labels_of
from .table_contents import subjects, violates, violating_share

_MAX_TICKS = 12
_LETTER_INCHES = 0.055  # of the names beside the bars, on average
_LINE_INCHES = 0.18
_BARS_INCHES, _GAPS_INCHES = 3.0, 1.8


def plot_comparison(
    summaries: Sequence[Summary],
    differences: Sequence[Difference],
    quantity: Quantity,
    layout: Layout,
) -> Figure:
    """Each method's mean and, where there is room, its paired differences to the first agent."""
    looks = {each.method: style.line_style(each.label, i) for i, each in enumerate(summaries)}
    ranked = sorted(summaries, key=lambda summary: _rank(summary, quantity))
    subject = next(iter(subjects(summaries)), "")
    paired = [each for each in differences if each.baseline == subject]
    shown = [quantity, RETURN] if quantity.key == SCORE else [quantity]
    panels = [(q, {d.method: q.of(d) for d in paired}) for q in shown if any(map(q.of, paired))]

    names = [style.wrapped(summary.label) for summary in ranked]
    width = _LETTER_INCHES * max(len(line) for name in names for line in name.split("\n"))
    if layout.one_axis:
        panels = []
    elif layout.width:
        panels = panels[: max(0, round((layout.width - _BARS_INCHES - width) / _GAPS_INCHES))]
    titles = [style.wrapped(f"Paired difference in {q.name} to {subject}", 24) for q, _ in panels]
    text_lines = len(ranked) * (0.3 + max(map(_lines, names))) + max(map(_lines, ["", *titles]))
    if layout.ax:
        axes = [layout.ax]
    else:
        width = layout.width or _BARS_INCHES + width + _GAPS_INCHES * len(panels)
        figure = style.PaperFigure(figsize=(width, 0.4 + _LINE_INCHES * text_lines))
        ratios = [1.8] + [1.0] * len(panels)
        axes = figure.subplots(1, len(ratios), sharey=True, squeeze=False, width_ratios=ratios)[0]
    for height, summary in enumerate(ranked):
        _draw_bar(axes[0], height, summary, quantity, looks[summary.method]["color"])
    axes[0].set_yticks(range(len(ranked)), names)
    axes[0].set(xlabel=style.wrapped(quantity.label), ylim=(-0.6, len(ranked) - 0.4))
    axes[0].grid(False, axis="y")
    for panel, title, (_, gaps) in zip(axes[1:], titles, panels, strict=True):
        panel.axvline(0, color="0.3", linewidth=0.6)
        for height, summary in enumerate(ranked):
            if gap := gaps.get(summary.method):
                look = looks[summary.method]
                panel.errorbar(gap.mean, height, xerr=whiskers(gap), capsize=2, **look)
        panel.set_xlabel(title)
        panel.tick_params(left=False)
    return axes[0].figure.figure


def _lines(text: str) -> int:
    return text.count("\n") + 1


def _rank(summary: Summary, quantity: Quantity) -> tuple[bool, float]:
    estimate = quantity.of(summary) if summary.applies else None
    return estimate is not None, estimate.mean if estimate else 0.0


def _draw_bar(axes: Axes, height: int, summary: Summary, quantity: Quantity, colour: str) -> None:
    label = "no mean" if summary.applies else "does not apply"
    if summary.applies and (estimate := quantity.of(summary)):
        label = format(estimate.mean, quantity.digits)
        if summary.bound:
            axes.axvline(estimate.mean, color="black", linestyle="--")
        else:
            axes.barh(height, estimate.mean, 0.7, color=colour, alpha=0.45)
        axes.errorbar(estimate.mean, height, xerr=whiskers(estimate), color="black", capsize=2)
    if summary.misses:
        label += f" ({summary.feasible} of {summary.runs} feasible)"
    if violates(summary):
        label += f" ({violating_share(summary)} of steps violate)"
    place = {"xycoords": ("axes fraction", "data"), "textcoords": "offset points"}
    axes.annotate(label, (0, height), (3, 0), va="center_baseline", **place)  # type: ignore[arg-type]


def whiskers(estimate: Estimate) -> list[list[float]] | None:
    """An interval as ``errorbar`` takes it."""
    if estimate.low is None or estimate.high is None:
        return None
    return [[estimate.mean - estimate.low], [estimate.high - estimate.mean]]


class _Point(NamedTuple):
    x: Any
    quantity: Quantity
    summaries: Sequence[Summary]


def plot_sweep(
    cases: Cases, summaries: Sequence[Summary], quantities: Sequence[Quantity], layout: Layout
) -> Figure:
    """The field with most values lies along x; each combination of the others has a panel.

    Args:
        quantities: what to draw at each point. They differ where the objective varies.
    """
    field = max(cases.varied, key=lambda name: _fitness_as_x(cases, name))
    width = len(summaries) // len(cases.points)
    panels: dict[str, list[_Point]] = defaultdict(list)
    for index, (point, quantity) in enumerate(zip(cases.points, quantities, strict=True)):
        values = cases.values_at(point)
        x = values.pop(field)
        own = summaries[index * width : (index + 1) * width]
        panels[style.point_label(values)].append(_Point(x, quantity, own))

    hollow = any(each.misses for each in summaries)
    notes = dict.fromkeys(style.infeasible_note(each.feasible_only) for each in quantities)
    methods = list(labels_of(summaries).values())
    labels = [{point.quantity.label for point in points} for points in panels.values()]
    y_labels = [each.pop() if len(each) == 1 else "Score" for each in labels]
    grid = make_panels(layout, list(panels), methods, y_labels, [*notes] if hollow else [])
    planes = field == "region_wavelengths" and cases.anywhere(lambda each: each.planar)
    along = list({show_value(p.x): p.x for points in panels.values() for p in points}.values())
    for panel, points in zip(grid, panels.values(), strict=False):
        _draw_panel(panel, points, along, methods)
        panel.axes.set_xlabel(r"Region ($\lambda$)" if planes else style.axis_label(field))
    return grid[0].axes.figure.figure


def _fitness_as_x(cases: Cases, field: str) -> tuple[bool, int]:
    """Objectives have different units, so each would rather have a panel."""
    return field != "objective", len({show_value(point.get(field)) for point in cases.points})


def _draw_panel(
    panel: Panel, points: list[_Point], values: Sequence[Any], labels: Sequence[str]
) -> None:
    """``values`` are those of all panels, so that each has one place along x."""
    numeric = all(isinstance(each, int | float) and not isinstance(each, bool) for each in values)
    places = {show_value(each): each if numeric else index for index, each in enumerate(values)}
    points = sorted(points, key=lambda point: places[show_value(point.x)])
    x = [places[show_value(point.x)] for point in points]
    for index, curve in enumerate(zip(*(point.summaries for point in points), strict=True)):
        look = panel.look(labels[index], index)
        style.draw_curve(panel.axes, x, curve, "", look, points[0].quantity.of)
    if not numeric:
        names = [style.wrapped(name, 24) for name in places]
        panel.axes.set_xticks(range(len(names)), names, rotation=20, ha="right")
    elif len(values) <= _MAX_TICKS and all(isinstance(value, int) for value in values):
        panel.axes.set_xticks(values)
