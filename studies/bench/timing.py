"""Timing that a drifting machine cannot bias."""

import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import TypeVar

Item = TypeVar("Item")

Workload = Callable[[], int]
"""Does a piece of work, and returns the number of units done."""

_ROUNDS = 7


def seconds_per_unit(workloads: Mapping[str, Workload], seconds: float) -> dict[str, float]:
    """Each workload's median wall time per unit, after a warm-up and about ``seconds`` of work.

    The workloads take turns, so a slow spell of the machine falls on all of them.
    """
    for workload in workloads.values():
        workload()
    rounds: dict[str, list[float]] = {name: [] for name in workloads}
    for _ in range(_ROUNDS if seconds >= 0.5 else 1):
        for name, workload in workloads.items():
            rounds[name].append(_turn(workload, seconds / _ROUNDS))
    return {name: median(times) for name, times in rounds.items()}


def over(items: Sequence[Item], work: Callable[[Item], object]) -> Workload:
    """The workload that does ``work`` once for each item."""

    def workload() -> int:
        for item in items:
            work(item)
        return len(items)

    return workload


def _turn(workload: Workload, seconds: float) -> float:
    began = time.perf_counter()
    units = workload()
    while (elapsed := time.perf_counter() - began) < seconds:
        units += workload()
    return elapsed / units
