"""A figure's curves, drawn one IEEE column wide and written as CSV."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ma_dfrc.files.storage import write_atomically
from ma_dfrc.scenario import Scenario

from ..reporting import style
from ..reporting.spreadsheet import csv_line
from ..reporting.statistics import Estimate
from ..reporting.summary import Summary
from ..reporting.summary_csv import headings
from .axes import KINDS

DEP_LABEL = "Detection error probability"


class Curve(NamedTuple):
    """One line of one panel, with a summary over the scenes for each x."""

    label: str
    colluding: bool
    x: Sequence[float]
    summaries: Sequence[Summary]
    look: dict[str, Any]


@dataclass(frozen=True)
class Chart:
    """Two panels on one scale, one for each kind of warden; or one, without targets.

    Attributes:
        x_name: the x column of the CSV.
        measure: the ``Summary`` field on the y axis, and the CSV's column for it.
        decorate: what to add to each panel, such as ticks or a line for a limit.
        note: small print under the panels.
    """

    x_name: str
    x_label: str
    measure: str
    curves: Sequence[Curve]
    decorate: Callable[[Axes], object]
    has_targets: bool = True
    note: str = ""

    def save(self, stem: Path) -> None:
        """Write its CSV, PDF and PNG."""
        save(stem, self._lines(), self._draw)

    def _draw(self) -> Figure:
        figure = style.PaperFigure(figsize=(style.COLUMN_INCHES, 2.4))
        grid = figure.subplots(1, 1 + self.has_targets, sharey=True, squeeze=False)
        panels = dict(zip(KINDS, grid[0], strict=False))
        shown = [curve for curve in self.curves if any(each.applies for each in curve.summaries)]
        for curve in shown:
            axes, measure = panels[curve.colluding], attrgetter(self.measure)
            style.draw_curve(axes, curve.x, curve.summaries, curve.label, curve.look, measure)
        for colluding, axes in panels.items():
            axes.set_title(f"{KINDS[colluding]} wardens" * self.has_targets, pad=3)
            axes.tick_params(left=not colluding)
            axes.set_xlabel(self.x_label)
            self.decorate(axes)
        low, high = panels[False].get_ylim()
        is_dep = self.measure == "dep"
        panels[False].set_ylabel(DEP_LABEL if is_dep else style.rate_label(self.has_targets))
        panels[False].set_ylim(max(low, 0.0), min(high, 1.02) if is_dep else high)
        summaries = [each for curve in shown for each in curve.summaries if each.applies]
        hollow = any(each.misses for each in summaries)
        scenes = max((each.scenes for each in summaries), default=0)
        notes = [self.note, f"Means over {scenes:,} scenes, in their 95% intervals." * (scenes > 1)]
        notes += [style.infeasible_note(no_mean=is_dep)] * hollow
        absent = {curve.label for curve in self.curves} - {curve.label for curve in shown}
        notes += [f"{label} does not apply." for label in sorted(absent)]
        style.note_below(figure, [*filter(None, notes)])
        style.legend_above(figure, *panels[False].get_legend_handles_labels())
        return figure

    def _lines(self) -> Iterator[list[Any]]:
        last = ["scenes", "feasible", "failed", "method"]
        yield ["colluding", "curve", self.x_name, *headings(self.measure), *last]
        for curve in self.curves:
            for x, summary in zip(curve.x, curve.summaries, strict=True):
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
