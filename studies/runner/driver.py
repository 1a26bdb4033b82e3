"""Hands tasks to workers in batches, and takes their records as they come."""

import math
from collections import deque
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait

from .journal import Record
from .tasks import Plan

BATCH_SECONDS = 0.2
"""Quick tasks travel together up to about this much work, which is all that a crash can lose."""

MAX_BATCH = 200

Batch = Future[list[Record]]
Costs = dict[tuple[int, str], float]  # the seconds of the latest task, by point and method


class WorkerDied(Exception):
    """A process died while it ran this very batch."""


class BatchLost(Exception):
    """A batch was lost with a process that was not running it."""


class Workers:
    """Somewhere to run a plan's batches. This class runs each at once, in this process."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def capacity(self) -> int:
        """How many batches to keep under way."""
        return 1

    def submit(self, tasks: list[int]) -> Batch:
        """Start a batch."""
        future = Batch()
        future.set_result(self._plan.run(tasks))
        return future

    def result(self, future: Batch) -> list[Record]:
        """A finished batch's records. May raise ``WorkerDied`` or ``BatchLost``."""
        return future.result()

    def close(self) -> None:
        """End whatever is still under way."""


def drive(plan: Plan, tasks: Iterator[int], workers: Workers) -> Iterator[list[Record]]:
    """The records of all tasks, in batches and in any order.

    The tasks of a dead worker are tried again, each alone. One whose worker dies again has failed.
    """
    costs: Costs = {}
    waiting, retries, suspects = _batches(plan, tasks, costs), deque[list[int]](), set[int]()
    running: dict[Batch, list[int]] = {}
    while True:
        while len(running) < workers.capacity():
            if not (batch := retries.popleft() if retries else next(waiting, None)):
                break
            running[workers.submit(batch)] = batch
        if not running:
            return
        for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
            batch = running.pop(future)
            try:
                records = workers.result(future)
            except BatchLost:
                retries.append(batch)
            except WorkerDied as death:
                if batch[0] in suspects:
                    yield [plan.failure(batch[0], f"its worker died again: {death}")]
                else:
                    suspects.update(batch)
                    retries.extend([task] for task in batch)
            else:
                costs.update({(each.row.point, each.row.method): each.cost for each in records})
                yield records


def _batches(plan: Plan, tasks: Iterator[int], costs: Costs) -> Iterator[list[int]]:
    """Groups tasks by what their methods have cost so far. ``costs`` grows as the run goes on."""
    batch: list[int] = []
    seconds = 0.0
    for task in tasks:
        point, _, method = plan.locate(task)
        key = point, method.name
        too_long = seconds + costs.get(key, math.inf) > BATCH_SECONDS
        if batch and (too_long or len(batch) == MAX_BATCH):
            yield batch
            batch, seconds = [], 0.0
        batch.append(task)
        seconds += costs.get(key, math.inf)
    if batch:
        yield batch
