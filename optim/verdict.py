"""From a solver's final placement to a judged solution that explains itself."""

import math
import time
from dataclasses import replace

from ma_dfrc.optim.beamformer import highest_radar_sinr_db
from ma_dfrc.optim.kernels.problem import design_of
from ma_dfrc.optim.placement import Placement
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge


def conclude(
    scene: Scene, placement: Placement, method: str, began: float, history: tuple[float, ...] = ()
) -> Solution:
    """Judge the placement. If it is infeasible, say how high a radar floor it can meet.

    Args:
        began: ``time.perf_counter()`` when the solver started.
    """
    design = design_of(scene.scenario, placement.tx, placement.rx, placement.beams.signals)
    if placement.beams.feasible:
        message, otherwise = "", Status.FAILED
    else:
        highest = math.floor(100 * highest_radar_sinr_db(scene, design.tx_m, design.rx_m)) / 100
        message = (
            f"with all the power on the radar, the highest floor that {method} can meet "
            f"is radar_sinr_db={highest:g}"
        )
        otherwise = Status.INFEASIBLE
    solution = judge(scene, design, method, message=message, otherwise=otherwise, history=history)
    return restated(solution, seconds=time.perf_counter() - began)


def restated(solution: Solution, **changes: object) -> Solution:
    """A copy with other fields but the same scene and design, so the report is not recomputed."""
    copy = replace(solution, **changes)  # type: ignore[arg-type]
    copy.__dict__["report"] = solution.report
    return copy
