"""Our method: ``placement.stages``, judged against the baselines and the caller's start."""

import numpy as np

from ma_dfrc.design import Design
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import places_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import errors_in
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .conclusion import conclude, judged_start
from .history import Progress, solution_score
from .model.problem import SUM_RATE
from .model.subspace import cluttered
from .placement.baselines.swarm import pso
from .placement.batch_rates import full_score
from .placement.fixed_arrays import fpa, sparse
from .placement.instance import Instance, Placement, by_score, pinsker_instance
from .placement.ports import gas, greedy_placement, ports_of, receive_array
from .placement.stages import Stages, check_effort
from .placement.sweeps import WEAK

_NEAR = 1.05  # a baseline's own beams may be a little better than those solved afresh
_WEAK_EFFORT = 4  # of a second search. Only scenes with weak users pay for it
_SWARM_BUDGET = 2000  # of a further start, where there are about as many targets as antennas
_MOST_SCANNED = 2  # targets of uncertain angle. With more, their combinations are most of a solve


def search(scene: Scene, *, effort: float = 1.0, start: Design | None = None) -> Solution:
    """Place both arrays anywhere in their regions, never below ``gas``, ``fpa`` or ``sparse``.

    Args:
        effort: scales the number of sweeps and of placements compared, and so the time.
        start: a design to improve on. If it is feasible, the result is never worse.
    """
    check_effort(effort)
    progress, starts = Progress("search"), judged_start(scene, start)
    designs = [each.design for each in starts]
    if uncompiled(scene.scenario):
        from .general.joint import general_search  # deferred: compiled problems never need it

        return general_search(scene, effort=effort, starts=designs)
    found, baselines = _compiled_search(scene, effort, designs, progress)
    best = max([found, *baselines, *starts], key=solution_score)
    message = found.message if best is found else f"{best.method}'s design stands"
    return progress.finished(best, message=message)


def _ranking_is_blind(scenario: Scenario) -> bool:
    """Whether clutter decides the score, which the ranking leaves out and a swarm can afford."""
    return cluttered(scenario.n_targets, scenario.n_antennas) and not errors_in(scenario)


def _compiled_search(
    scene: Scene, effort: float, starts: list[Design], progress: Progress
) -> tuple[Solution, list[Solution]]:
    """The result, and the baselines that come near it. Judging the others could take seconds."""
    exact, ports = Instance.of(scene), ports_of(scene.scenario, None)
    stages, region = Stages(_without_long_scans(exact), effort, progress), exact.region
    packed = stages.place(*[region.packed(exact.n_antennas)] * 2)
    progress.count()
    greedy = greedy_placement(scene, ports, receive_array(scene, ports, None))
    rivals = [packed, greedy, *(_placed(scene, stages, each) for each in starts)]
    for rival in rivals:
        stages.record(rival)
    spread = stages.spread()
    first = _result_under_kl(scene, stages) if scene.scenario.covertness == "dep" else spread
    best = stages.improve(first, rivals)
    if not stages.hurried and _users_are_weak(exact, best):
        best = stages._replace(effort=_WEAK_EFFORT * effort).improve(best)
    if not stages.hurried and _ranking_is_blind(scene.scenario):
        swarm = _placed(scene, stages, pso(scene, budget=_SWARM_BUDGET).design)
        best = max(best, stages.improve(swarm), key=by_score)
    best = best if stages.instance is exact else exact.place(*best)
    found = conclude(scene, best, "search", progress.began)
    return found, [
        baseline(scene)
        for baseline, each in ((fpa, packed), (gas, greedy), (sparse, spread))
        if not _NEAR * full_score(scene, exact, each.tx, each.rx)[0] < solution_score(found)
    ]


def _without_long_scans(instance: Instance) -> Instance:
    """With many uncertain targets, one that checks only the model's points of their angles."""
    if np.count_nonzero(instance.problem.angle_error) <= _MOST_SCANNED:
        return instance
    return instance._replace(problem=instance.problem._replace(scans=False))


def _result_under_kl(scene: Scene, stages: Stages) -> Placement:
    """A start from which the looser limit on the exact DEP cannot lower the score."""
    cautious = stages._replace(instance=pinsker_instance(scene))
    return stages.instance.tightened(cautious.improve(cautious.spread()))


def _users_are_weak(instance: Instance, best: Placement) -> bool:
    """Whether the sum rate is so low that whom to serve matters, which the ranking misjudges."""
    served = min(len(instance.gains), instance.n_antennas - len(instance.angles))
    return instance.problem.objective == SUM_RATE and 0 < best.beams.rate < WEAK * served


def _placed(scene: Scene, stages: Stages, design: Design) -> Placement:
    arrays = design.tx_m, design.rx_m if scene.scenario.n_targets else design.tx_m
    return stages.place(*(stages.instance.region.own(places_of(scene.scenario, a)) for a in arrays))
