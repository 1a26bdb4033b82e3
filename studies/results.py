"""The rows of a study, and its tables and plots."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import nullcontext
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.storage import FilePath, write_atomically
from ma_dfrc.solution import Solution

from .reporting import table_contents, tables
from .reporting.quantities import RATE_UNIT, SCORE, quantity_at_each_point, scores_of
from .reporting.summary import Difference, Summary, labels_of, summarise
from .reporting.summary_csv import statistics_csv
from .rows import Row
from .runner.folder import RunFolder, file_stem, open_folder

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

TableFormat = Literal["text", "markdown", "latex", "csv"]
PlotKind = Literal["mean", "cdf", "convergence"]


class Results:
    """What ``sweep``, ``compare`` and ``load_results`` give. Printing it shows the tables.

    Rows and designs stay on disk, and are read when asked for.

    Attributes:
        folder: the run's folder.
        points: the fields that each point sets. ``Row.point`` is an index into this.
        methods: the names of the agents and methods.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._folder, self.folder, self.points = folder, folder.path, folder.cases.points
        self.methods = list(dict.fromkeys(folder.methods))

    @property
    def summary(self) -> list[Summary]:
        """The statistics of each method at each point, by point and then method."""
        return self._statistics[0]

    @property
    def differences(self) -> list[Difference]:
        """The paired difference of every method to every other, at each point."""
        return self._statistics[1]

    def rows(self, *, point: int | None = None, method: str | None = None) -> Iterator[Row]:
        """The rows by point, scene, method and seed: all, or those of one point or method."""
        folder, points = self._folder, range(len(self.points))
        if point is not None and point not in points:
            raise InputError(f"point: expected an index below {len(points)}, got {point!r}")
        methods = range(len(folder.methods)) if method is None else self._places_of(method)
        return folder.journal.rows(
            folder.task(each, index, position)
            for each in (points if point is None else [point])
            for index in range(folder.cases.count)
            for position in methods
        )

    def solution(self, row: Row) -> Solution:
        """A row's design, history and scene. Its ``report`` is a fresh ``evaluate``."""
        cases = self._folder.cases
        index = row.scene - cases.first_label
        if row.point not in range(len(cases.points)) or index not in range(cases.count):
            raise InputError(f"row: this run has no scene {row.scene} at point {row.point}")
        place = self._places_of(row.method)[row.training_seed or 0]
        solution = self._folder.solution(self._folder.task(row.point, index, place), row)
        if solution is None:
            raise InputError(f"row: has no design, since it is {row.status}: {row.message}")
        return solution

    def table(self, format: TableFormat = "text") -> str:
        """The summary as ``"text"``, ``"markdown"``, ``"latex"`` or ``"csv"``."""
        if format == "csv":
            return b"".join(statistics_csv(self._folder, Summary, self.summary)).decode()
        laid_out = table_contents.lay_out(self._folder, self.summary, self.differences)
        return tables.render(laid_out, format)

    def plot(
        self,
        *,
        metric: str = SCORE,
        kind: PlotKind = "mean",
        against: Literal["seconds", "evaluations"] = "seconds",
        ax: Axes | None = None,
        width: float | None = None,
        panels: bool = True,
    ) -> Figure:
        """A plot, as a Matplotlib figure that needs no display.

        Args:
            metric: ``"score"``, one of the run's metrics, ``"covert_rate"``, ``"episode_return"``
                or ``"episode_cost"``.
            kind: ``"mean"`` for bars, or curves if a field varies; ``"cdf"`` for the distribution
                over the scenes; ``"convergence"`` for the score as each method works.
            against: the x axis of ``"convergence"``.
            ax: your own axes, which get every curve, in your own style.
            width: the figure's, in inches. An IEEE column has 3.5.
            panels: if false, all curves share one axis, and dashes tell the panels apart.
        """
        from .reporting import mean_plots, scene_plots, style
        from .reporting.panels import Layout

        cases, quantities = self._folder.cases, quantity_at_each_point(self._folder, metric)
        if kind not in get_args(PlotKind):
            raise InputError(unknown_name("kind", kind, get_args(PlotKind)))
        if against not in scene_plots.CONVERGENCE_AXES:
            raise InputError(unknown_name("axis", against, scene_plots.CONVERGENCE_AXES))
        if kind == "convergence" and metric != SCORE:
            raise InputError("metric: a method's history holds only the score")
        layout = Layout(ax, width, panels)
        if layout.one_axis and len(set(quantities)) > 1:
            raise InputError("ax or panels=False: the objectives differ, so each needs its panel")

        methods = {label: method for method, label in labels_of(self.summary).items()}

        def rows_of(point: int, label: str) -> Iterator[Row]:
            scenes, method = self._finished_scenes(point), methods[label]
            return (row for row in self.rows(point=point, method=method) if row.scene in scenes)

        by_scene = cases, list(methods), quantities, rows_of, layout
        with nullcontext() if ax else style.figure_style():
            if kind == "cdf":
                return scene_plots.plot_cdf(*by_scene)
            if kind == "convergence":
                return scene_plots.plot_convergence(*by_scene, self.solution, against)
            if cases.varied:
                return mean_plots.plot_sweep(cases, self.summary, quantities, layout)
            return mean_plots.plot_comparison(self.summary, self.differences, quantities[0], layout)

    def __str__(self) -> str:
        return self.table().rstrip()

    def __repr__(self) -> str:
        return f"<Results: {self._folder.journal.size} rows in {self.folder}>"

    def _repr_markdown_(self) -> str:
        return self.table("markdown")

    def _write_report(self) -> None:
        """The tables in every format, and the plots of the means, beside the rows."""
        for name, kind in (("summary", Summary), ("differences", Difference)):
            lines = statistics_csv(self._folder, kind, getattr(self, name))
            write_atomically(self.folder / f"{name}.csv", lines)
        write_atomically(self.folder / "summary.md", self.table("markdown"))
        write_atomically(self.folder / "summary.tex", self.table("latex"))
        self._save_plots("mean")

    def _save_plots(self, kind: PlotKind) -> None:
        """Every plot of a kind, beside the rows."""
        from .reporting.style import save_figure

        stem = "plot" if kind == "mean" else kind
        variants: dict[str, dict[str, Any]] = {stem: {}}
        if kind == "convergence":
            variants[f"{stem}-evaluations"] = {"against": "evaluations"}
        else:
            variants |= {f"{stem}-{file_stem(m)}": {"metric": m} for m in self._folder.metrics}
        for name, options in variants.items():
            save_figure(partial(self.plot, kind=kind, **options), self.folder / name)

    @cached_property
    def _statistics(self) -> tuple[list[Summary], list[Difference]]:
        run, summaries, differences = self._folder, [], []
        own = [m["name"] for m in run.settings["methods"] if not {"policy", "optimizer"} & m.keys()]
        for index, score in enumerate(scores_of(run.cases)):
            scenes = self._finished_scenes(index)
            found = summarise(
                self.points[index],
                run.methods,
                len(scenes),
                (row for row in self.rows(point=index) if row.scene in scenes),
                metrics=list(run.metrics),
                own=own,
                score_is_a_rate=score.unit == RATE_UNIT,
                paid_the_score=run.record.pays_fixed_score and "task_wrapper" not in run.settings,
            )
            summaries += found[0]
            differences += found[1]
        return summaries, differences

    def _finished_scenes(self, point: int) -> Collection[int]:
        """Those on which every method has its row."""
        run = self._folder
        if run.journal.done == run.journal.size:
            return range(run.cases.first_label, run.cases.first_label + run.cases.count)
        counts = Counter(row.scene for row in self.rows(point=point))
        return {scene for scene, count in counts.items() if count == len(run.methods)}

    def _places_of(self, method: str) -> list[int]:
        """Among the run's methods: one for each training seed."""
        if method not in self.methods:
            raise InputError(unknown_name("method", method, self.methods))
        return [place for place, name in enumerate(self._folder.methods) if name == method]


def load_results(folder: FilePath) -> Results:
    """The results of a ``sweep`` or ``compare``, as far as it got. Nothing is run or written."""
    return Results(open_folder(Path(folder).expanduser().absolute()))
