"""A figure's curves, drawn one IEEE column wide and written as CSV."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ma_dfrc.files.storage import write_atomically
from ma_dfrc.scenario import Scenario

from ..reporting import style
from ..reporting.spreadsheet import csv_line, headings
from ..reporting.statistics import Estimate
from ..reporting.summary import Summary
from .axes import KINDS
from .store import Case, Store

DEP_LABEL = "Detection error probability"


class Curve(NamedTuple):
    """One line of one panel: the case to solve at each x."""

    label: str
    colluding: bool
    look: dict[str, Any]
    cases: Mapping[float, Case]


Points = Mapping[float, Summary]
"""A curve's summary over the scenes at each x."""


class Chart(ABC):
    """Two panels on one scale, one for each kind of warden; or one, without targets.

    Attributes:
        x_name: the x column of the CSV.
        measure: the ``Summary`` field on the y axis, and the CSV's column for it.
        note: small print under the panels.
    """

    x_name: str
    x_label: str
    measure = "covert_rate"
    note = ""

    @abstractmethod
    def curves(self, base: Scenario) -> Iterable[Curve]:
        """Those of both panels."""

    @abstractmethod
    def decorate(self, axes: Axes, base: Scenario) -> None:
        """Add to a panel what is no curve, such as ticks or a line for a limit."""

    def points(self, store: Store, curve: Curve) -> Points:
        """What is drawn of a curve's solves."""
        return {x: store.summary(case) for x, case in curve.cases.items()}

    def cases(self, base: Scenario) -> list[Case]:
        """The solves that it needs."""
        return [case for curve in self.curves(base) for case in curve.cases.values()]

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        """Write its CSV, PDF and PNG."""
        curves = [(curve, self.points(store, curve)) for curve in self.curves(base)]
        save(stem, self._lines(curves), lambda: self._draw(curves, base))

    def _draw(self, curves: Sequence[tuple[Curve, Points]], base: Scenario) -> Figure:
        has_targets = base.n_targets > 0
        figure = style.PaperFigure(figsize=(style.COLUMN_INCHES, 2.4))
        grid = figure.subplots(1, 1 + has_targets, sharey=True, squeeze=False)
        panels = dict(zip(KINDS, grid[0], strict=False))
        shown = [pair for pair in curves if any(each.applies for each in pair[1].values())]
        for (label, colluding, look, _), points in shown:
            x, measure = list(points), attrgetter(self.measure)
            style.draw_curve(panels[colluding], x, list(points.values()), label, look, measure)
        for colluding, axes in panels.items():
            axes.set_title(f"{KINDS[colluding]} wardens" * has_targets, pad=3)
            axes.tick_params(left=not colluding)
            axes.set_xlabel(self.x_label)
            self.decorate(axes, base)
        low, high = panels[False].get_ylim()
        is_dep = self.measure == "dep"
        panels[False].set_ylabel(DEP_LABEL if is_dep else style.rate_label(has_targets))
        panels[False].set_ylim(max(low, 0.0), min(high, 1.02) if is_dep else high)
        summaries = [each for _, points in shown for each in points.values() if each.applies]
        hollow = any(each.misses for each in summaries)
        scenes = max((each.scenes for each in summaries), default=0)
        notes = [self.note, f"Means over {scenes:,} scenes, in their 95% intervals." * (scenes > 1)]
        notes += [style.infeasible_note(no_mean=is_dep)] * hollow
        absent = {curve.label for curve, _ in curves} - {curve.label for curve, _ in shown}
        notes += [f"{label} does not apply." for label in sorted(absent)]
        style.note_below(figure, [*filter(None, notes)])
        style.legend_above(figure, *panels[False].get_legend_handles_labels())
        return figure

    def _lines(self, curves: Sequence[tuple[Curve, Points]]) -> Iterator[list[Any]]:
        last = ["scenes", "feasible", "failed", "method"]
        yield ["colluding", "curve", self.x_name, *headings(self.measure), *last]
        for curve, points in curves:
            for x, summary in points.items():
                if summary.applies:
                    rounded = cells(getattr(summary, self.measure))
                    yield [curve.colluding, curve.label, x, *rounded, *attrgetter(*last)(summary)]


def save(stem: Path, lines: Iterable[list[Any]], draw: Callable[[], Figure]) -> None:
    """Write ``stem``.csv, ``stem``.pdf and ``stem``.png."""
    write_atomically(stem.with_suffix(".csv"), map(csv_line, lines))
    style.save_figure(draw, stem)


def mark_limit(scenario: Scenario, axes: Axes) -> None:
    """The least DEP that is covert."""
    limit = 1 - scenario.detector_epsilons.min()
    axes.axhline(limit, linestyle=":", color="0.4", label=r"limit, $1-\epsilon$")


def cells(estimate: Estimate | None) -> list[float | None]:
    """A mean and the ends of its interval, as a figure's CSV has them."""
    ends = (getattr(estimate, end, None) for end in ("mean", "low", "high"))
    return [end and round(end, 5) for end in ends]
