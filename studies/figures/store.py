"""The solves behind the figures. Each is done once, whichever figures or commands need it."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ma_dfrc.manifests import MANIFEST
from ma_dfrc.scenario import Scenario
from ma_dfrc.solution import Solution, Status

from ..cases import Cases
from ..experiments import run_plan
from ..methods.arena import Arena
from ..methods.lineup import line_up
from ..reporting.summary import Summary, summarise
from ..results import Results
from ..rows import Row
from ..runner.folder import file_stem, open_folder
from ..runner.tasks import Plan
from .variants import VARIANTS

BCD_FROM_GAS = "bcd:start=gas"
_STORED_AS = {"bcd-from-gas": BCD_FROM_GAS}  # in the folders of 0.2


class Case(NamedTuple):
    """One method under one scenario, to be run on every scene."""

    scenario: Scenario
    method: str


class Batch(NamedTuple):
    """One sweep: these methods under these scenarios, on the scenes with these seeds."""

    scenarios: tuple[Scenario, ...]
    methods: tuple[str, ...]
    seeds: range


class Store:
    """A folder of ordinary sweeps, read as one table of cases by scenes.

    What is missing is run as new sweeps, each named after its content. So an interrupted one is
    taken up again by the same request, and more scenes add to those already solved.
    """

    def __init__(self, folder: Path, seeds: range) -> None:
        self.folder, self.seeds = folder, seeds
        self._found: defaultdict[Case, dict[int, tuple[Results, Row]]] = defaultdict(dict)
        for manifest in sorted(folder.glob(f"*/{MANIFEST}")):
            run = open_folder(manifest.parent)
            if run.journal.done == run.journal.size:
                self._add(Results(run))

    def missing(self, cases: Iterable[Case], retry: bool = True) -> list[Batch]:
        """The sweeps that would complete these cases and, with ``retry``, their failed solves."""
        scenarios = defaultdict(list)
        for case in dict.fromkeys(cases):
            found = self._found[case]
            held = {seed for seed, (_, row) in found.items() if not (retry and _failed(row))}
            if absent := [seed for seed in self.seeds if seed not in held]:
                scenarios[case.method, range(absent[0], absent[-1] + 1)].append(case.scenario)
        methods = defaultdict(list)
        for (method, seeds), each in scenarios.items():
            methods[tuple(each), seeds].append(method)
        return [Batch(each, tuple(names), seeds) for (each, seeds), names in methods.items()]

    def run(
        self,
        batch: Batch,
        *,
        jobs: int | None,
        scheduler: str | None = None,
        label: str | None = None,
    ) -> None:
        """Finish one sweep. ``label`` heads its progress; ``None`` shows none."""
        points, arena = [_changes(scenario) for scenario in batch.scenarios], Arena(None)
        cases = Cases(points, Scenario(), len(batch.seeds), batch.seeds[0])
        methods = {name: VARIANTS.get(name, name) for name in batch.methods}
        plan = Plan(cases, line_up([], methods, arena, cases), arena)
        self._add(run_plan(plan, self._path(batch), jobs, scheduler, label))

    def rows(self, case: Case) -> list[Row]:
        """One row for each scene."""
        return [self._found[case][seed][1] for seed in self.seeds]

    def solutions(self, case: Case) -> list[Solution | None]:
        """Each scene's solution, or ``None`` where it is not feasible."""
        found = (self._found[case][seed] for seed in self.seeds)
        return [results.solution(row) if row.feasible else None for results, row in found]

    def summary(self, case: Case) -> Summary:
        """The means and intervals over the scenes."""
        point = _changes(case.scenario)
        return summarise(point, [case.method], len(self.seeds), self.rows(case))[0][0]

    def _add(self, results: Results) -> None:
        scenarios = [*map(results._folder.cases.scenario_at, range(len(results.points)))]
        for row in results.rows():
            method = _STORED_AS.get(row.method, row.method)
            found = self._found[Case(scenarios[row.point], method)]
            if not (row.scene in found and _failed(row)):
                found[row.scene] = results, replace(row, method=method)

    def _path(self, batch: Batch) -> Path:
        content = [_changes(scenario) for scenario in batch.scenarios], batch.methods, batch.seeds
        digest = hashlib.sha256(repr(content).encode()).hexdigest()[:8]
        return self.folder / f"{file_stem(batch.methods[0])}-{digest}"


def _failed(row: Row) -> bool:
    return row.status == Status.FAILED


def _changes(scenario: Scenario) -> dict[str, Any]:
    """The fields that differ from the defaults."""
    return scenario.model_dump(mode="json", exclude_defaults=True)
