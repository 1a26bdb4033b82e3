"""The oracle, and its upper bound without the covertness constraint."""

import time
from itertools import accumulate

from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from .conclusion import restated
from .placement.ports import fpa, gas
from .placement.search import search

_BCD_ITERATIONS = 10  # from the search's design, later iterations change nothing that shows


def oracle(scene: Scene, *, effort: float = 1.0) -> Solution:
    """The paper's BCD started from ``search``, keeping the best design that ``evaluate`` passes.

    It is never below ``search``, ``gas`` or ``fpa``, and its message says whose design stood.

    Args:
        effort: that of ``search``.
    """
    from .bcd import bcd  # deferred: it imports cvxpy

    began = time.perf_counter()
    searched = search(scene, effort=effort)
    start = max(searched, gas(scene), fpa(scene), key=_standing)
    if start.status is not Status.SOLVED:
        return restated(searched, method="oracle", seconds=time.perf_counter() - began)
    history = (*searched.history, start.report.sum_rate)
    refined = bcd(scene, start=start.design, max_iterations=_BCD_ITERATIONS)
    best = max(start, refined, key=_standing)
    if refined.status is Status.SOLVED:
        history += refined.history
    return restated(
        best,
        method="oracle",
        message=_whose(start, refined, best),
        history=tuple(accumulate(history, max)),
        seconds=time.perf_counter() - began,
    )


def upper_bound(scene: Scene, *, effort: float = 1.0) -> Solution:
    """The oracle without the covertness constraint, reported against that relaxed scene.

    The covert oracle's design is one of its starts, so it is never below the oracle.
    """
    began = time.perf_counter()
    relaxed = scene.with_scenario(scene.scenario.replace(covertness="none"))
    best = oracle(relaxed, effort=effort)
    if scene.scenario.covertness != "none":
        covert = oracle(scene, effort=effort).design
        message = "the covert oracle's design stands"
        best = max(best, judge(relaxed, covert, "oracle", message=message), key=_standing)
    return restated(best, method="upper-bound", seconds=time.perf_counter() - began)


def _standing(solution: Solution) -> float:
    return solution.report.sum_rate if solution.status is Status.SOLVED else -1.0


def _whose(start: Solution, refined: Solution, best: Solution) -> str:
    if refined.status is not Status.SOLVED:
        return f"{start.method}'s design stands ({refined.message})"
    difference = refined.report.sum_rate - start.report.sum_rate
    if best is refined:
        return f"bcd's design stands, {difference:.2g} bit/s/Hz above {start.method}'s"
    return f"{start.method}'s design stands; bcd ended {abs(difference):.2g} bit/s/Hz below it"
