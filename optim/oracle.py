"""The best designs that we know. Each method here builds on the one before, and never loses."""

from itertools import compress

from ma_dfrc.errors import InputError
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from .conclusion import conclude
from .history import Progress, solution_score
from .placement.batch_rates import full_score
from .placement.fixed_arrays import fpa
from .placement.instance import Instance
from .placement.ports import gas, greedy_placement, ports_of, receive_array
from .placement.search import best_placement, check_effort

_BCD_ITERATIONS = 10  # from the search's design, later iterations change nothing that shows
_DRAWS_MARGIN = 1.05  # five times what the mean rates of the kernels and of the judge differ by


def search(scene: Scene, *, effort: float = 1.0) -> Solution:
    """Place both arrays anywhere in their regions. It is never below ``gas`` or ``fpa``.

    Args:
        effort: scales the number of sweeps and of placements compared, and so the time.
    """
    check_effort(effort)
    progress = Progress("search")
    run = _general_search if uncompiled(scene.scenario) else _compiled_search
    found, baselines = run(scene, effort, progress)
    best = max([found, *baselines], key=solution_score)
    message = found.message if best is found else f"{best.method}'s design stands"
    return progress.finished(best, message=message)


def _compiled_search(
    scene: Scene, effort: float, progress: Progress
) -> tuple[Solution, list[Solution]]:
    """The result, and the baselines that come near it. Judging the others could take seconds."""
    instance, ports = Instance.of(scene), ports_of(scene.scenario, None)
    packed = instance.legal(instance.region.packed(instance.n_antennas))
    greedy = greedy_placement(scene, ports, receive_array(scene, ports, None))
    rivals = [instance.place(packed, packed), greedy]
    for rival in rivals:
        progress.count()
        progress.record(max(rival.score, 0.0))
    placement = best_placement(scene, rivals, effort, progress)
    found = conclude(scene, placement, "search", progress.began)
    near = [
        not _DRAWS_MARGIN * full_score(instance, rival.tx, rival.rx)[0] < solution_score(found)
        for rival in rivals
    ]
    return found, [baseline(scene) for baseline in compress((fpa, gas), near)]


def _general_search(
    scene: Scene, effort: float, progress: Progress
) -> tuple[Solution, list[Solution]]:
    from .general.joint import general_search  # deferred: compiled problems never need it

    baselines = []
    for baseline in (fpa, gas):
        baselines.append(baseline(scene))
        progress.count()
        progress.record(baselines[-1].report.score)
    found = general_search(scene, effort=effort, starts=[each.design for each in baselines])
    progress.include(found)
    return found, baselines


def oracle(scene: Scene, *, effort: float = 1.0) -> Solution:
    """The paper's BCD started from ``search``, keeping the best design that ``evaluate`` passes.

    It is never below ``search``, ``gas`` or ``fpa``, and its message says whose design stood.

    Args:
        effort: that of ``search``.
    """
    from .bcd import bcd  # deferred: it imports cvxpy

    progress = Progress("oracle")
    progress.include(start := search(scene, effort=effort))
    if start.status is not Status.SOLVED:
        return progress.finished(start)
    try:
        refined = bcd(scene, start=start.design, max_iterations=_BCD_ITERATIONS)
    except InputError as refusal:
        field = str(refusal).partition(":")[0]
        message = f"search's design stands (bcd cannot honour {field})"
        return progress.finished(start, message=message)
    if refined.status is not Status.SOLVED:
        return progress.finished(start, message=f"search's design stands ({refined.message})")
    progress.include(refined)
    gain = refined.report.score - start.report.score
    if gain > 0:
        message = f"bcd's design stands, {gain:.2g} bit/s/Hz above search's"
        return progress.finished(refined, message=message)
    message = f"search's design stands; bcd ended {abs(gain):.2g} bit/s/Hz below it"
    return progress.finished(start, message=message)


def upper_bound(scene: Scene, *, effort: float = 1.0) -> Solution:
    """The oracle without the covertness constraint, reported against that relaxed scene.

    The covert oracle's design is one of its starts, so it is never below the oracle.
    """
    progress = Progress("upper-bound")
    relaxed = scene.with_scenario(scene.scenario.replace(covertness="none"))
    progress.include(best := oracle(relaxed, effort=effort))
    if scene.scenario.covertness != "none":
        progress.include(covert := oracle(scene, effort=effort))
        message = "the covert oracle's design stands"
        best = max(
            best, judge(relaxed, covert.design, "oracle", message=message), key=solution_score
        )
    return progress.finished(best)
