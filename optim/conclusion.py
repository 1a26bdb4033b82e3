"""From a solver's final placement to a judged solution that explains itself."""

import time
from dataclasses import replace

import numpy as np

from ma_dfrc.arrays import Places, Real, adjoint
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import positions_of
from ma_dfrc.physics.response import steering_vectors
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status

from .beamforming.beamformer import highest_floor, judge_beams
from .beamforming.solver import beams_at, signed_score
from .general.fixed import general_beams
from .model.problem import design_of, problem_of, scene_arrays
from .placement.instance import Placement


def conclude(
    scene: Scene, placement: Placement | tuple[Places, Places], method: str, began: float
) -> Solution:
    """Judge the placement with the better of its own beams, if any, and those of ``beamform``.

    If it is infeasible, the message says how high a floor it can meet.

    Args:
        began: ``time.perf_counter()`` when the solver started.
    """
    scenario, (tx, rx, *own) = scene.scenario, placement
    if uncompiled(scenario):
        tx_m, rx_m = positions_of(scenario, tx), positions_of(scenario, rx)
        solution = general_beams(scene, tx_m, rx_m, method=method)
        return restated(solution, seconds=time.perf_counter() - began)
    beams = max(
        [beams_at(problem_of(scenario), *scene_arrays(scene), tx, rx), *own], key=signed_score
    )
    design, message = design_of(scenario, tx, rx, beams.signals), ""
    if not beams.feasible:
        message = f"the highest floor that {method} can meet is {highest_floor(scene, design)}"
        if not design.beams.any():
            twins = _twin_targets(scenario, design.rx_m)
            message = f"with all the power on the radar, {message}{twins}"
    otherwise = Status.FAILED if beams.feasible else Status.INFEASIBLE
    solution = judge_beams(scene, design, method, message=message, otherwise=otherwise)
    return restated(solution, seconds=time.perf_counter() - began)


def _twin_targets(scenario: Scenario, rx_m: Real) -> str:
    """A remark on two targets whose echoes the receive array cannot separate, if there are any."""
    angles = scenario.target_angles_deg
    steering = steering_vectors(scenario, angles, rx_m)
    likeness = np.triu(np.abs(steering @ adjoint(steering)), 1) / len(rx_m)
    if likeness.max() < 0.95:
        return ""
    first, second = (angles[w] for w in np.unravel_index(likeness.argmax(), likeness.shape))
    return f", as its receive array cannot tell the targets at {first:g}° and {second:g}° apart"


def restated(solution: Solution, **changes: object) -> Solution:
    """A copy with other fields but the same scene and design, so the report is not recomputed."""
    copy = replace(solution, **changes)  # type: ignore[arg-type]
    copy.__dict__["report"] = solution.report
    return copy
