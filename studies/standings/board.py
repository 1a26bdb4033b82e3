"""The scores of a leaderboard, and its tables."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.storage import write_atomically

from ..reporting import tables
from ..reporting.spreadsheet import csv_line
from ..reporting.statistics import Estimate, mean_interval
from ..reporting.table_contents import DOES_NOT_APPLY, NOTHING, violates, violating_share
from ..results import Results, TableFormat
from . import aggregates
from .returns import TaskReturns
from .suite import SCENES, Suite, SuiteTask, task_named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Entry = tuple[SuiteTask, str]
"""A task, and the name of who plays it."""


class Leaderboard:
    """What ``leaderboard`` and ``load_leaderboard`` give. Printing it shows the tables.

    Attributes:
        suite: the name and version of the suite, to cite beside any figure.
        tasks: the ids that were played, in the order of the columns of ``scores``.
        scores: each entrant's normalised mean returns, (training seeds, tasks), as rliable takes
            them. NaN marks a task that it did not play, or on which an episode failed.
    """

    def __init__(
        self,
        suite: Suite,
        tasks: Sequence[SuiteTask],
        entrants: Sequence[str],
        runs: Mapping[Entry, Results],
        absent: Mapping[Entry, str],
        scenes: int,
    ) -> None:
        self.suite, self.tasks = suite.name, [task.id for task in tasks]
        self._suite, self._runs, self._absent, self._scenes = suite, runs, absent, scenes
        self._played = [
            TaskReturns(task, {name: run for (each, name), run in runs.items() if each == task})
            for task in tasks
        ]
        self.scores = {
            name: np.stack(np.broadcast_arrays(*(on.normalised(name) for on in self._played)), 1)
            for name in entrants
        }

    @cached_property
    def iqm(self) -> dict[str, Estimate]:
        """The interquartile mean of each entrant that finished every task, best first."""
        whole = {name: s for name, s in self.scores.items() if not np.isnan(s).any()}
        means = {name: aggregates.interquartile_mean(scores) for name, scores in whole.items()}
        return dict(sorted(means.items(), key=lambda item: -item[1].mean))

    def probability_of_improvement(self, entrant: str, baseline: str) -> Estimate:
        """That a random seed of ``entrant`` beats one of ``baseline`` on a random task."""
        return aggregates.probability_of_improvement(self._whole(entrant), self._whole(baseline))

    def profile(self, entrant: str, thresholds: Iterable[float]) -> list[Estimate]:
        """The performance profile: the share of its seeds and tasks above each threshold."""
        return [aggregates.share_above(self._whole(entrant), each) for each in thresholds]

    def results(self, task: str, entrant: str) -> Results:
        """One entrant's run on one task, with its rows and designs."""
        if (entry := (task_named(task, self._suite.tasks), entrant)) not in self._runs:
            raise InputError(f"entrant: {entrant!r} did not play {task}")
        return self._runs[entry]

    def table(self, format: TableFormat = "text") -> str:
        """The tables as ``"text"``, ``"markdown"`` or ``"latex"``, or each score as ``"csv"``."""
        if format == "csv":
            return b"".join(map(csv_line, self._lines())).decode()
        return tables.render(list(self._tables()), format)

    def plot(self) -> Figure:
        """The interquartile means and the performance profiles, as a Matplotlib figure."""
        from .profiles import plot_profiles

        return plot_profiles(self.iqm, self.scores)

    def __str__(self) -> str:
        return self.table().rstrip()

    def _repr_markdown_(self) -> str:
        return self.table("markdown")

    def _write_report(self, folder: Path) -> None:
        from ..reporting.style import save_figure

        formats: dict[str, TableFormat] = {"csv": "csv", "md": "markdown", "tex": "latex"}
        for suffix, format in formats.items():
            write_atomically(folder / f"leaderboard.{suffix}", self.table(format))
        save_figure(self.plot, folder / "leaderboard")

    def _whole(self, entrant: str) -> Real:
        if entrant not in self.scores:
            raise InputError(unknown_name("entrant", entrant, self.scores))
        if entrant not in self.iqm:
            raise InputError(f"entrant: {entrant} did not finish every task; choose fewer tasks")
        return self.scores[entrant]

    def _tables(self) -> Iterator[tables.Table]:
        yield self._ranking()
        names = list(self.scores)
        title = "Normalised return: 0 at the floor and 1 at the yardstick; mean over training seeds"
        yield self._by_task(title, names, _normalised)
        yield self._by_task("Mean return [95% CI]", names, _return)
        ends = [
            [on.task.name, *(c for n in (on.floor, on.task.yardstick) for c in (n, _return(on, n)))]
            for on in self._played
        ]
        header = ["task", "floor", "its return", "yardstick", "its return"]
        yield tables.Table("The ends of the scale [95% CI]", header, ends)
        if any(violates(run.summary[0]) for (_, name), run in self._runs.items() if name in names):
            title = "Constraint cost of an episode (share of its steps that break a constraint)"
            yield self._by_task(title, names, self._cost)
        if len(self.iqm) > 1:
            yield self._improvements()

    def _ranking(self) -> tables.Table:
        rows = [
            [
                name,
                str(len(self.scores[name])),
                f"{self.iqm[name]:.3f}" if name in self.iqm else NOTHING,
            ]
            for name in dict.fromkeys([*self.iqm, *self.scores])
        ]
        played, offered = len(self.tasks), len(self._suite.tasks)
        whole = played == offered and self._scenes == SCENES
        part = "" if whole else f", in part ({played} of {offered} tasks)"
        title = f"{self.suite}{part}, {self._scenes:,} test scenes: interquartile mean [95% CI]"
        return tables.Table(title, ["entrant", "seeds", "IQM"], rows, notes=list(self._notes()))

    def _notes(self) -> Iterator[str]:
        yield "The interval is over training seeds. Only who finished every task has an IQM."
        yield from dict.fromkeys(
            f"{name} played through {', '.join(wrappers)}."
            for results in self._runs.values()
            for name, wrappers in results._folder.manifest["through"].items()
        )
        for on in self._played:
            if on.no_scale:
                yield f"{on.task.name} has no scale, since {on.no_scale}"
            for name in (name for name in self.scores if name not in on.returns):
                why = on.faults.get(name) or self._absent.get((on.task, name))
                yield f"{name} on {on.task.name}: {why or 'it has no policy that played this'}"

    def _by_task(
        self, title: str, names: Sequence[str], cell: Callable[[TaskReturns, str], str]
    ) -> tables.Table:
        rows = [
            [on.task.name, *(cell(on, n) if n in on.returns else DOES_NOT_APPLY for n in names)]
            for on in self._played
        ]
        return tables.Table(title, ["task", *names], rows)

    def _cost(self, on: TaskReturns, name: str) -> str:
        (summary,) = self._runs[on.task, name].summary
        assert summary.episode_cost
        return f"{summary.episode_cost.mean:.3g} ({violating_share(summary)})"

    def _improvements(self) -> tables.Table:
        def cell(entrant: str, baseline: str) -> str:
            if entrant == baseline:
                return NOTHING
            return f"{self.probability_of_improvement(entrant, baseline):.2f}"

        rows = [[name, *(cell(name, other) for other in self.iqm)] for name in self.iqm]
        title = "Probability that the row's entrant improves on the column's [95% CI]"
        return tables.Table(title, ["entrant", *self.iqm], rows)

    def _lines(self) -> Iterator[list[object]]:
        yield ["suite", "scenes", "task", "entrant", "training_seed", "mean_return", "normalised"]
        for name in self.scores:
            for on in (on for on in self._played if name in on.returns):
                for seed, pair in enumerate(zip(on.means(name), on.normalised(name), strict=True)):
                    yield [self.suite, self._scenes, on.task.id, name, seed, *map(float, pair)]


def _normalised(on: TaskReturns, name: str) -> str:
    return NOTHING if on.no_scale else f"{on.normalised(name).mean():z.3f}"


def _return(on: TaskReturns, name: str) -> str:
    mean = mean_interval(on.returns.get(name, []))
    return format(mean, ".1f" if abs(mean.mean) >= 100 else ".2f") if mean else NOTHING
