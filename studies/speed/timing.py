"""Timing that a drifting machine cannot bias."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import TypeVar

Item = TypeVar("Item")

Workload = Callable[[], int]
"""Does a piece of work, and returns the number of units done."""

_ROUNDS = 7
_LONG = 5  # times the seconds asked for


def seconds_per_unit(workloads: Mapping[str, Workload], seconds: float) -> dict[str, float]:
    """Each workload's median wall time per unit, after a warm-up and about ``seconds`` of work.

    The workloads take turns, so a slow spell of the machine falls on all of them. One that is
    far longer than asked for drops out after its first turn.
    """
    for workload in workloads.values():
        workload()
    rounds: dict[str, list[float]] = {name: [] for name in workloads}
    quickest = dict.fromkeys(workloads, math.inf)
    for _ in range(_ROUNDS if seconds >= 0.5 else 1):
        for name, workload in workloads.items():
            if not rounds[name] or quickest[name] <= _LONG * seconds:
                units, elapsed = _turn(workload, seconds / _ROUNDS)
                rounds[name].append(elapsed / units)
                quickest[name] = min(quickest[name], elapsed)
    return {name: median(times) for name, times in rounds.items()}


def over(items: Sequence[Item], work: Callable[[Item], object]) -> Workload:
    """The workload that does ``work`` once for each item."""

    def workload() -> int:
        for item in items:
            work(item)
        return len(items)

    return workload


def _turn(workload: Workload, seconds: float) -> tuple[int, float]:
    began = time.perf_counter()
    units = workload()
    while (elapsed := time.perf_counter() - began) < seconds:
        units += workload()
    return units, elapsed
