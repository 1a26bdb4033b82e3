"""Hands tasks to workers in batches, and takes their records as they come."""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Protocol

from .journal import Record
from .tasks import Plan

BATCH_SECONDS = 0.2
"""Quick tasks travel together up to about this much work, which is all that a crash can lose."""

MAX_BATCH = 200


class WorkerDied(Exception):
    """A process died while it ran this very batch."""


class BatchLost(Exception):
    """A batch was lost with a process that was not running it."""


class Workers(Protocol):
    """Somewhere to run batches."""

    def capacity(self) -> int:
        """How many batches to keep under way."""

    def submit(self, tasks: list[int]) -> Future[list[Record]]:
        """Start a batch."""

    def result(self, future: Future[list[Record]]) -> list[Record]:
        """A finished batch's records. May raise ``WorkerDied`` or ``BatchLost``."""


def drive(plan: Plan, tasks: Iterator[int], workers: Workers) -> Iterator[list[Record]]:
    """The records of all tasks, in batches and in any order."""
    batches = _Batches(plan, tasks)
    running: dict[Future[list[Record]], list[int]] = {}
    while True:
        while len(running) < workers.capacity() and (batch := batches.take()):
            running[workers.submit(batch)] = batch
        if not running:
            return
        for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
            batch = running.pop(future)
            try:
                records = workers.result(future)
            except WorkerDied as death:
                records = batches.after_death(batch, str(death))
            except BatchLost:
                running[workers.submit(batch)] = batch
                continue
            batches.learn(records)
            yield records


class _Batches:
    """Groups tasks by what their methods have cost so far, and retries those of dead workers."""

    def __init__(self, plan: Plan, tasks: Iterator[int]) -> None:
        self._plan, self._tasks = plan, tasks
        self._next = next(tasks, None)
        self._seconds: dict[tuple[int, str], float] = {}
        self._retries: deque[int] = deque()
        self._suspects: set[int] = set()

    def take(self) -> list[int]:
        if self._retries:
            return [self._retries.popleft()]
        batch: list[int] = []
        seconds = 0.0
        while self._next is not None and len(batch) < MAX_BATCH:
            point, _, method = self._plan.locate(self._next)
            seconds += self._seconds.get((point, method.name), math.inf)
            if batch and seconds > BATCH_SECONDS:
                break
            batch.append(self._next)
            self._next = next(self._tasks, None)
        return batch

    def learn(self, records: list[Record]) -> None:
        for record in records:
            self._seconds[record.row.point, record.row.method] = record.cost

    def after_death(self, batch: list[int], how: str) -> list[Record]:
        """Retry each task alone. One whose worker then dies too has failed."""
        if batch[0] in self._suspects:
            return [self._plan.failure(batch[0], f"its worker died again: {how}")]
        self._suspects.update(batch)
        self._retries.extend(batch)
        return []
