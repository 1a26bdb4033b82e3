"""A finished leaderboard."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.storage import write_atomically

from ..reporting import tables
from ..reporting.spreadsheet import csv_line
from ..reporting.statistics import Estimate
from ..reporting.summary import Summary
from ..reporting.table_contents import DOES_NOT_APPLY, NOTHING, violates, violating_share
from ..results import Results, TableFormat
from . import aggregates
from .suite import FLOOR, SCENES, SUITE, TASKS, SuiteTask, task_named

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Entry = tuple[SuiteTask, str]
"""A task, and the name of who plays it."""


class Leaderboard:
    """What ``leaderboard`` gives. Printing it shows the tables.

    Attributes:
        suite: the name and version of the suite, to cite beside any figure.
        tasks: the ids that were played, in the order of the columns of ``scores``.
        scores: each entrant's normalised mean returns, (training seeds, tasks), as rliable takes
            them. NaN marks a task that it did not play, or on which an episode failed.
    """

    def __init__(
        self,
        tasks: Sequence[SuiteTask],
        entrants: Sequence[str],
        runs: Mapping[Entry, Results],
        absent: Mapping[Entry, str],
        scenes: int,
    ) -> None:
        self.suite, self.tasks = SUITE, [task.env_id for task in tasks]
        self._tasks, self._runs, self._scenes = tasks, runs, scenes
        self._absent = dict(absent)
        self._means = {entry: _mean_returns(results) for entry, results in runs.items()}
        for (task, name), means in self._means.items():
            if np.isnan(means).any():
                self._absent[task, name] = self._summary(task, name).message
        self.scores = {name: self._normalised(name) for name in entrants}

    @cached_property
    def iqm(self) -> dict[str, Estimate]:
        """The interquartile mean of each entrant that finished every task, best first."""
        whole = {name: s for name, s in self.scores.items() if not np.isnan(s).any()}
        estimate = partial(aggregates.stratified_estimate, aggregates.interquartile_mean)
        means = {name: estimate(scores) for name, scores in whole.items()}
        return dict(sorted(means.items(), key=lambda item: -item[1].mean))

    def probability_of_improvement(self, entrant: str, baseline: str) -> Estimate:
        """That a random seed of ``entrant`` beats one of ``baseline`` on a random task."""
        matrices = self._whole(entrant), self._whole(baseline)
        return aggregates.stratified_estimate(aggregates.probability_of_improvement, *matrices)

    def profile(self, entrant: str, thresholds: Iterable[float]) -> list[Estimate]:
        """The performance profile: the share of its seeds and tasks above each threshold."""
        statistics = (partial(aggregates.share_above, threshold=each) for each in thresholds)
        return [aggregates.stratified_estimate(each, self._whole(entrant)) for each in statistics]

    def results(self, task: str, entrant: str) -> Results:
        """One entrant's run on one task, with its rows and designs."""
        if (entry := (task_named(task), entrant)) not in self._runs:
            raise InputError(f"entrant: {entrant!r} did not play {task}")
        return self._runs[entry]

    def table(self, format: TableFormat = "text") -> str:
        """The tables as ``"text"``, ``"markdown"`` or ``"latex"``, or each score as ``"csv"``."""
        if format == "csv":
            return b"".join(map(csv_line, self._lines())).decode()
        if format not in tables.FORMATS:
            raise InputError(unknown_name("table format", format, [*tables.FORMATS, "csv"]))
        return tables.render(list(self._tables()), format)

    def plot(self) -> Figure:
        """The interquartile means and the performance profiles, as a Matplotlib figure."""
        from .profiles import plot_profiles

        lowest = min((float(self.scores[name].min()) for name in self.iqm), default=0.0)
        highest = max((float(self.scores[name].max()) for name in self.iqm), default=1.0)
        return plot_profiles(self.iqm, self.profile, lowest, highest)

    def __str__(self) -> str:
        return self.table().rstrip()

    def _repr_markdown_(self) -> str:
        return self.table("markdown")

    def _write_report(self, folder: Path) -> None:
        from ..reporting.style import figure_style, save_figure

        formats: dict[str, TableFormat] = {"csv": "csv", "md": "markdown", "tex": "latex"}
        for suffix, format in formats.items():
            write_atomically(folder / f"leaderboard.{suffix}", self.table(format))
        with figure_style():
            save_figure(self.plot(), folder / "leaderboard")

    def _normalised(self, name: str) -> Real:
        columns = []
        for task in self._tasks:
            floor, top = self._means[task, FLOOR], self._means[task, task.yardstick]
            columns.append(
                (self._means.get((task, name), np.array([np.nan])) - floor) / (top - floor)
            )
        return np.stack(np.broadcast_arrays(*columns), axis=1)

    def _whole(self, entrant: str) -> Real:
        if entrant not in self.scores:
            raise InputError(unknown_name("entrant", entrant, self.scores))
        if entrant not in self.iqm:
            raise InputError(f"entrant: {entrant} did not finish every task; choose fewer tasks")
        return self.scores[entrant]

    def _summary(self, task: SuiteTask, name: str) -> Summary:
        return self._runs[task, name].summary[0]

    def _tables(self) -> Iterator[tables.Table]:
        yield self._ranking()
        names = list(self.scores)
        yield self._by_task(
            "Normalised return: 0 is random's and 1 the yardstick's; mean over training seeds",
            names,
            lambda task, name: f"{self.scores[name][:, self._tasks.index(task)].mean():.3f}",
        )
        returns = self._by_task("Mean return [95% CI]", [*names, FLOOR], self._return)
        ends = [[task.yardstick, self._return(task, task.yardstick)] for task in self._tasks]
        rows = [[*row, *end] for row, end in zip(returns.rows, ends, strict=True)]
        yield tables.Table(returns.title, [*returns.header, "yardstick", "its return"], rows)
        if any(violates(self._summary(*entry)) for entry in self._runs if entry[1] in names):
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
        whole = set(self._tasks) == set(TASKS) and self._scenes == SCENES
        part = "" if whole else f", in part ({len(self._tasks)} of {len(TASKS)} tasks)"
        title = f"{SUITE}{part}, {self._scenes:,} test scenes: interquartile mean [95% CI]"
        notes = ["The interval is over training seeds. Only who finished every task has an IQM."]
        through = {
            (name, ", ".join(wrappers)): None
            for results in self._runs.values()
            for name, wrappers in results._folder.manifest["through"].items()
        }
        notes += [f"{name} played through {wrappers}." for name, wrappers in through]
        notes += [f"{who} on {task.name}: {why}" for (task, who), why in self._absent.items()]
        return tables.Table(title, ["entrant", "seeds", "IQM"], rows, notes=notes)

    def _by_task(
        self, title: str, names: Sequence[str], cell: Callable[[SuiteTask, str], str]
    ) -> tables.Table:
        names = list(dict.fromkeys(names))
        rows = [
            [
                task.name,
                *(DOES_NOT_APPLY if (task, n) in self._absent else cell(task, n) for n in names),
            ]
            for task in self._tasks
        ]
        return tables.Table(title, ["task", *names], rows)

    def _return(self, task: SuiteTask, name: str) -> str:
        summary = self._summary(task, name)
        estimate = summary.episode_return or summary.score
        return format(estimate, ".1f" if estimate and abs(estimate.mean) >= 100 else ".2f")

    def _cost(self, task: SuiteTask, name: str) -> str:
        summary = self._summary(task, name)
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
        for name, scores in self.scores.items():
            for column, task in enumerate(self._tasks):
                if (task, name) not in self._absent:
                    pairs = zip(self._means[task, name], scores[:, column], strict=True)
                    for seed, pair in enumerate(pairs):
                        yield [SUITE, self._scenes, task.env_id, name, seed, *map(float, pair)]


def _mean_returns(results: Results) -> Real:
    """For each training seed; NaN if an episode is missing. An optimizer's return is its score."""
    settings = results._folder.settings["methods"]
    field = "score" if "optimizer" in settings[0] else "episode_return"
    returns = np.array([getattr(row, field) for row in results.rows()], float)
    return returns.reshape(-1, len(settings)).mean(axis=0)
