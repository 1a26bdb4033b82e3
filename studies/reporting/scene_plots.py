"""Plots that need every scene: a figure's distribution, and how the methods converge."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ma_dfrc.arrays import Real
from ma_dfrc.solution import Solution

from ..cases import Cases
from ..rows import BOUND, NOT_APPLICABLE, Row
from . import style
from .panels import Layout, make_panels
from .quantities import SCORE, Quantity

CONVERGENCE_AXES = {"seconds": "Time (s)", "evaluations": "Placements evaluated"}

_MARKERS = 0.15  # their distance along a curve, as a share of the panel's diagonal
_CURVE_POINTS = 200

RowsOf = Callable[[int, str], Iterable[Row]]
"""The rows of a point and a method's label."""


def plot_cdf(
    cases: Cases,
    methods: Sequence[str],
    quantities: Sequence[Quantity],
    rows_of: RowsOf,
    layout: Layout,
) -> Figure:
    """Each method's empirical distribution over all the scenes, in a panel for each point.

    A scene without a score ranks below every score. One without a metric is never counted.
    """
    titles = [*map(style.point_label, cases.points)]
    note = "A curve spans only the share of scenes that have a value."
    notes = [note] * any(quantity.feasible_only for quantity in quantities)
    grid = make_panels(layout, titles, methods, ["Cumulative share of scenes"] * len(titles), notes)
    for point, (panel, quantity) in enumerate(zip(grid, quantities, strict=False)):
        for index, method in enumerate(methods):
            rows = list(rows_of(point, method))
            counted = [row for row in rows if row.feasible or not quantity.feasible_only]
            values = [v for row in counted if (v := quantity.of(row)) is not None]
            if values and any(row.status != NOT_APPLICABLE for row in rows):
                every, share = max(1, len(values) // 6), len(values) / len(rows)
                look, below = panel.look(method, index), (1 - share) * (quantity.key == SCORE)
                line = panel.axes.ecdf(values, markevery=(every, every), **look)
                line.set_ydata(below + share * np.asarray(line.get_ydata()))
        panel.axes.set(xlabel=style.wrapped(quantity.label), ylim=(-0.02, 1.02))
    return grid[0].axes.figure.figure


class _Trace(NamedTuple):
    """A method's score on one scene after so much work. ``work`` is empty if that is not known."""

    work: Sequence[float]
    scores: Sequence[float]


def plot_convergence(
    cases: Cases,
    methods: Sequence[str],
    quantities: Sequence[Quantity],
    rows_of: RowsOf,
    layout: Layout,
    solution_of: Callable[[Row], Solution],
    against: str,
) -> Figure:
    """Each method's mean score after so much time, or so many placements, on one shared axis."""
    titles, labels = [*map(style.point_label, cases.points)], [each.label for each in quantities]
    fate = "leaves no mean" if any(q.feasible_only for q in quantities) else "counts as zero"
    note = f"Dotted level: a method's final score. An infeasible scene {fate}."
    grid = make_panels(layout, titles, methods, labels, [note])
    for point, (panel, quantity) in enumerate(zip(grid, quantities, strict=False)):
        for index, method in enumerate(methods):
            rows = list(rows_of(point, method))
            traces = [_trace(row, solution_of(row), against) for row in rows if row.feasible]
            if rows and all(row.status == BOUND for row in rows):
                bound = np.mean([*map(quantity.of, rows)])
                style.draw_level(panel.axes, float(bound), "", panel.look(method, index))
            elif traces and (len(traces) == len(rows) or not quantity.feasible_only):
                _draw_traces(panel.axes, traces, len(traces) / len(rows), panel.look(method, index))
        panel.axes.set(xscale="log", xlabel=CONVERGENCE_AXES[against])
    return grid[0].axes.figure.figure


def _trace(row: Row, solution: Solution, against: str) -> _Trace:
    work = getattr(solution, f"history_{against}")
    if work and len(work) == len(solution.history):
        return _Trace(work, solution.history)
    return _Trace([solution.seconds] if against == "seconds" else [], [row.score or 0.0])


def mean_trace(traces: Sequence[_Trace]) -> tuple[Real, Real]:
    """The mean of step functions, from where every one has begun to where the last has ended."""
    first, last = (max(trace.work[end] for trace in traces) for end in (0, -1))
    first = first or min((w for trace in traces for w in trace.work if w > 0), default=1.0)
    work = np.unique(np.geomspace(first, max(first, last), _CURVE_POINTS))
    reached = [
        np.take(trace.scores, np.searchsorted(trace.work, work, side="right") - 1)
        for trace in traces
    ]
    return work, np.mean(reached, axis=0)


def _draw_traces(axes: Axes, traces: Sequence[_Trace], share: float, look: dict) -> None:
    """The traces are of a share of the scenes, and the others count as zero."""
    final = share * float(np.mean([trace.scores[-1] for trace in traces]))
    style.draw_level(axes, final, "", look | {"linestyle": ":", "linewidth": 0.6})
    if all(len(trace.work) == 1 for trace in traces):  # it has only its result
        axes.plot(np.median([trace.work[0] for trace in traces]), final, **look)
    elif all(trace.work for trace in traces):
        work, scores = mean_trace(traces)
        axes.plot(work, share * scores, markevery=_MARKERS, **look)
