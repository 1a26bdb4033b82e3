"""A study as numbered tasks, and the work on one of them, wherever it runs."""

import threading
import time
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from importlib import import_module
from itertools import product
from typing import Any
from weakref import WeakSet

import numpy as np

from ma_dfrc.errors import InputWarning
from ma_dfrc.files.versions import Document
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.repeatable import seeded_globals, single_threaded
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status

from ..cases import Cases
from ..methods.arena import Arena
from ..methods.frozen import unpickled
from ..methods.method import Method, NotApplicable, Outcome
from ..metrics import Metrics
from ..rows import NOT_APPLICABLE, Row, figures_of, score_or_none
from .journal import Record, make_record

# Methods keep state in their process (solver caches, global generators), and a Dask worker may
# have several threads.
ONE_AT_A_TIME = threading.RLock()
_READY: WeakSet[Method] = WeakSet()
_unpickled = lru_cache(maxsize=1)(unpickled)


@dataclass(frozen=True)
class Plan:
    """Every method on every case. Tasks are numbered by point, then scene, then method.

    Attributes:
        left_out: why each default method that is not among ``methods`` does not apply.
        metrics: they are no settings, since they can be measured again on the stored designs.
    """

    cases: Cases
    methods: Sequence[Method]
    arena: Arena
    left_out: Mapping[str, str] = field(default_factory=dict)
    metrics: Metrics = field(default_factory=Metrics)

    @property
    def size(self) -> int:
        """The number of tasks, and so of rows."""
        return len(self.cases.points) * self.cases.count * len(self.methods)

    def settings(self) -> Document:
        """All that decides the numbers. Two runs share a folder only if these are equal."""
        methods = [
            {"name": method.name, **method.describe()}
            | ({} if method.training_seed is None else {"training_seed": method.training_seed})
            for method in self.methods
        ]
        return {**self.cases.describe(), "methods": methods, **self.arena.describe()}

    def through(self) -> dict[str, list[str]]:
        """The wrappers of each policy that plays through any."""
        return {method.name: list(method.through) for method in self.methods if method.through}

    def locate(self, task: int) -> tuple[int, int, Method]:
        """A task's point, scene index and method."""
        case, method = divmod(task, len(self.methods))
        point, index = divmod(case, self.cases.count)
        return point, index, self.methods[method].at(point)

    def run(self, tasks: Sequence[int]) -> list[Record]:
        """Each task's record, computed on one thread. An exception becomes a failed row."""
        with ONE_AT_A_TIME:
            if self.cases.needs_general_solver:  # before any row is timed, or threads are limited
                import_module("torch")
            for method in {self.locate(task)[2] for task in tasks}.difference(_READY):
                with suppress(Exception):  # the tasks themselves will fail, and record why
                    method.load(self.cases.small_scene(0))
                    method.compile(self.cases.small_scene(0))
                _READY.add(method)
            with single_threaded():
                return [self._costed(task) for task in tasks]

    def compile(self) -> None:
        """Compile here, once, so that workers load the kernels instead of each compiling them."""
        for method, point in product(self.methods, {0, len(self.cases.points) - 1}):
            with suppress(Exception):  # as in `run`
                method.at(point).compile(self.cases.small_scene(point))

    def failure(self, task: int, message: str, status: str = Status.FAILED) -> Record:
        """The record of a task that gave no design."""
        objective = objective_of(self.cases.scenario_at(self.locate(task)[0]))
        score = score_or_none(objective.if_infeasible)
        return make_record(task, self._row(task, status=str(status), message=message, score=score))

    def measured(self, task: int, row: Row, solution: Solution) -> Row:
        """The row with the metrics of its solution."""
        with seeded_globals(self.cases.episode_seed(self.locate(task)[1])):
            values, fault = self.metrics.of(solution)
        known = fault in row.message
        message = row.message if known else "; ".join(filter(None, [row.message, fault]))
        return replace(row, metrics=values, message=message)

    def _costed(self, task: int) -> Record:
        started = time.perf_counter()
        return self._run_one(task)._replace(cost=time.perf_counter() - started)

    def _run_one(self, task: int) -> Record:
        point, index, method = self.locate(task)
        try:
            scene, seed = self.cases.scene_at(point, index), self.cases.episode_seed(index)
            with seeded_globals(seed):
                (solution, figures), seconds = _timed(method, scene, seed)
            if solution is None:
                return make_record(task, self._row(task, **figures, seconds=seconds))
            # A method's own timing leaves out the judging; ours leaves out compiling.
            seconds = min(seconds, solution.seconds or np.inf)
            row = self._row(task, **figures_of(solution), **figures, seconds=seconds)
            if self.metrics:
                row = self.measured(task, row, solution)
            return make_record(task, row, solution, scene)
        except NotApplicable as reason:
            return self.failure(task, str(reason), NOT_APPLICABLE)
        except Exception as error:
            _raise_if_interrupted(error)
            return self.failure(task, f"{type(error).__name__}: {error}"[:1000])

    def _row(self, task: int, **figures: Any) -> Row:
        point, index, method = self.locate(task)
        scene, seed = self.cases.first_label + index, method.training_seed
        return Row(point=point, method=method.name, scene=scene, training_seed=seed, **figures)


def run_pickled(plan: bytes, tasks: Sequence[int]) -> list[Record]:
    """``Plan.run`` in a worker, which unpickles the plan once."""
    # The driver has already warned about the input, and in plain words.
    with ONE_AT_A_TIME, warnings.catch_warnings(action="ignore", category=InputWarning):
        return _unpickled(plan).run(tasks)


def _timed(method: Method, scene: Scene, seed: int) -> tuple[Outcome, float]:
    """With the wall time, less numba's compiling and loading."""
    from numba.core.event import install_timer

    compiling: list[float] = []
    with install_timer("numba:compiler_lock", compiling.append):
        started = time.perf_counter()
        outcome = method.run(scene, seed)
        elapsed = time.perf_counter() - started
    return outcome, elapsed - sum(compiling)


def _raise_if_interrupted(error: BaseException | None) -> None:
    """Compiled code can turn Ctrl-C into another exception, which is no failure of the scene."""
    while error is not None:
        if isinstance(error, KeyboardInterrupt):
            raise error
        error = error.__context__
