"""A finished study."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.encoding import decode_design, decode_scene
from ma_dfrc.files.storage import FilePath, write_atomically
from ma_dfrc.solution import Solution, Status

from .methods.policy_env import pays_the_rate
from .reporting import table_contents, tables
from .reporting.summary import Difference, Summary, summarise
from .reporting.summary_csv import differences_csv, summary_csv
from .rows import Row
from .runner.folder import RunFolder, open_folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TableFormat = Literal["text", "markdown", "latex", "csv"]


class Results:
    """What ``sweep``, ``compare`` and ``load_results`` give. Printing it shows the tables.

    Rows and designs stay on disk, and are read when asked for.
    """

    def __init__(self, folder: RunFolder) -> None:
        self._folder = folder

    @property
    def folder(self) -> Path:
        """The run's folder."""
        return self._folder.path

    @property
    def points(self) -> list[dict[str, Any]]:
        """The fields that each point sets. ``Row.point`` is an index into this."""
        return self._folder.cases.points

    @property
    def methods(self) -> list[str]:
        """The names of the agents and methods."""
        return self._folder.methods

    @property
    def summary(self) -> list[Summary]:
        """The statistics of each method at each point, by point and then method."""
        return self._statistics[0]

    @property
    def differences(self) -> list[Difference]:
        """The paired difference of every method to every other, at each point."""
        return self._statistics[1]

    def rows(self, *, point: int | None = None, method: str | None = None) -> Iterator[Row]:
        """The rows by point, scene and method: all, or those of one point or method."""
        folder, points = self._folder, range(len(self.points))
        if point is not None and point not in points:
            raise InputError(f"point: expected an index below {len(points)}, got {point!r}")
        methods = range(len(self.methods)) if method is None else [self._method_index(method)]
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
        task = self._folder.task(row.point, index, self._method_index(row.method))
        record = self._folder.journal.document(task)
        if "design" not in record:
            raise InputError(f"row: has no design, since it is {row.status}: {row.message}")
        own_scene = record.get("scene")
        return Solution(
            status=Status(row.status),
            message=row.message,
            method=row.method,
            scene=decode_scene(own_scene) if own_scene else cases.scene_at(row.point, index),
            design=decode_design(record["design"]),
            history=tuple(record["history"]),
            seconds=row.seconds or 0.0,
        )

    def table(self, format: TableFormat = "text") -> str:
        """The summary as ``"text"``, ``"markdown"``, ``"latex"`` or ``"csv"``."""
        if format == "csv":
            return b"".join(summary_csv(self._folder.cases, self.summary)).decode()
        if format not in tables.FORMATS:
            raise InputError(unknown_name("table format", format, [*tables.FORMATS, "csv"]))
        return tables.render(
            table_contents.lay_out(self._folder, self.summary, self.differences), format
        )

    def plot(self) -> Figure:
        """The plot, as a Matplotlib figure that needs no display."""
        from .reporting.plots import plot_results

        return plot_results(self._folder.cases, self.summary, self.differences)

    def __str__(self) -> str:
        return self.table().rstrip()

    def __repr__(self) -> str:
        return f"<Results: {self._folder.journal.size} rows in {self.folder}>"

    def _repr_markdown_(self) -> str:
        return self.table("markdown")

    def _write_report(self) -> None:
        """The tables in every format, and the plot, beside the rows."""
        from .reporting.style import figure_style, save_figure

        cases = self._folder.cases
        write_atomically(self.folder / "summary.csv", summary_csv(cases, self.summary))
        write_atomically(self.folder / "differences.csv", differences_csv(cases, self.differences))
        write_atomically(self.folder / "summary.md", self.table("markdown"))
        write_atomically(self.folder / "summary.tex", self.table("latex"))
        with figure_style():
            save_figure(self.plot(), self.folder / "plot")

    @cached_property
    def _statistics(self) -> tuple[list[Summary], list[Difference]]:
        summaries, differences = [], []
        scenes, steady = self._folder.cases.count, pays_the_rate(self._folder.settings.get("env"))
        for index, point in enumerate(self.points):
            found = summarise(point, self.methods, scenes, self.rows(point=index), steady)
            summaries += found[0]
            differences += found[1]
        return summaries, differences

    def _method_index(self, method: str) -> int:
        if method not in self.methods:
            raise InputError(unknown_name("method", method, self.methods))
        return self.methods.index(method)


def load_results(folder: FilePath) -> Results:
    """The results of a finished ``sweep`` or ``compare``. Nothing is unpickled or written."""
    run = open_folder(Path(folder).expanduser().absolute())
    if run.journal.done < run.journal.size:
        raise InputError(
            f"{folder}: unfinished, with {run.journal.done} of {run.journal.size} rows; repeat "
            "the command that started it"
        )
    return Results(run)
