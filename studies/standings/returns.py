"""What everyone earned on one task, and the scale from its floor to its yardstick."""

from collections.abc import Mapping

import numpy as np

from ma_dfrc.arrays import Real

from ..results import Results
from .suite import STILL, SuiteTask


class TaskReturns:
    """The returns on one task.

    Attributes:
        returns: (training seeds, scenes), for each who finished every episode.
        faults: why each of the others who played has none.
        floor: the one that earned more.
    """

    def __init__(self, task: SuiteTask, runs: Mapping[str, Results]) -> None:
        self.task, self._runs = task, runs
        self.returns: dict[str, Real] = {}
        self.faults: dict[str, str] = {}
        for name in sorted(runs, key=lambda name: name not in task.floors):
            journal = runs[name]._folder.journal
            if journal.done < journal.size:
                self.faults[name] = f"unfinished, with {journal.done} of {journal.size} rows"
            elif np.isnan(returns := self._earned(name)).any():
                self.faults[name] = runs[name].summary[0].message
            else:
                self.returns[name] = returns
        self.floor = max(task.floors, key=lambda name: self.means(name).mean())

    def means(self, name: str) -> Real:
        """The mean return of each training seed; one NaN for who has none."""
        return self.returns[name].mean(axis=1) if name in self.returns else np.array([np.nan])

    def normalised(self, name: str) -> Real:
        """The same, from 0 at the floor's to 1 at the yardstick's."""
        floor, top = self.means(self.floor), self.means(self.task.yardstick)
        return (self.means(name) - floor) / (np.nan if self.no_scale else top - floor)

    @property
    def no_scale(self) -> str:
        """Why no return can be normalised, if so."""
        for name in self.task.references:
            if name not in self.returns:
                return f"{name} has no return: {self.faults.get(name, 'it has not played')}"
        if self.means(self.task.yardstick) <= self.means(self.floor):
            return f"{self.task.yardstick} earns no more than {self.floor}; play more scenes"
        return ""

    def _earned(self, name: str) -> Real:
        """An optimizer earns what the task would pay for holding its design from the first step."""
        if "optimizer" not in self._runs[name]._folder.settings["methods"][0]:
            return self._column(name, "episode_return")
        score = self._column(name, "score")
        if self.task.reward == "final" or STILL not in self.returns:
            return score
        if self.task.reward == "change":
            return score - self._column(STILL, "score")
        return score * self._column(STILL, "decisions")

    def _column(self, name: str, field: str) -> Real:
        run = self._runs[name]
        values = [np.nan if row.status == "failed" else getattr(row, field) for row in run.rows()]
        return np.array(values, float).reshape(run._folder.cases.count, -1).T
