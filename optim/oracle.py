"""The best designs that we know. Each method here builds on the one before, and never loses."""

from dataclasses import replace

from ma_dfrc.design import Design
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from .bcd import bcd
from .history import Progress, solution_score
from .search import search

_BCD_ITERATIONS = 10  # from the search's design, later iterations change nothing that shows
_ROOM = 1 - 2e-6  # of BCD's beams, which then stay covert in single precision, as the search's do


def oracle(scene: Scene, *, effort: float = 1.0, start: Design | None = None) -> Solution:
    """The paper's BCD started from ``search``, keeping the best design that ``evaluate`` passes.

    It is never below ``search``, whatever befalls BCD, and its message says whose design stood.

    Args:
        effort, start: those of ``search``.
    """
    progress = Progress("oracle")
    progress.include(found := search(scene, effort=effort, start=start))
    if found.status is not Status.SOLVED:
        return progress.finished(found)
    try:
        refined = bcd(scene, start=found.design, max_iterations=_BCD_ITERATIONS)
    except Exception as error:  # a refusal, too little memory, or a fault: none may cost the design
        cause = str(error) or type(error).__name__
    else:
        progress.include(refined)
        roomy = replace(refined.design, beams=_ROOM * refined.design.beams)
        if (gain := solution_score(final := judge(scene, roomy, "bcd")) - found.report.score) > 0:
            message = f"bcd's design stands, {gain:.2g} bit/s/Hz above search's"
            return progress.finished(final, message=message)
        cause = refined.message
    message = f"search's design stands ({cause.partition('; ')[0]})"  # without advice to use us
    return progress.finished(found, message=message)


def upper_bound(scene: Scene, *, effort: float = 1.0) -> Solution:
    """The oracle without the covertness constraint, which its status and report leave out too.

    The covert oracle's design is one of its starts, so it is never below the oracle.
    """
    progress = Progress("upper-bound")
    relaxed = scene.with_scenario(scene.scenario.replace(covertness="none"))
    progress.include(best := oracle(relaxed, effort=effort))
    if scene.scenario.covertness != "none":
        progress.include(covert := oracle(scene, effort=effort))
        rival = judge(relaxed, covert.design, "oracle", message="the covert oracle's design stands")
        best = max(best, rival, key=solution_score)
    return progress.finished(best, scene=scene, relaxed=True)
