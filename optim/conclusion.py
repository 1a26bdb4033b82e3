"""From a solver's final placement to a judged solution that explains itself."""

import time

from ma_dfrc.arrays import Places
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import positions_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from .beamforming.beamformer import judge_beams
from .beamforming.solver import beams_at, signed_score
from .general.fixed import general_beams
from .history import restated
from .model.problem import design_of, problem_of, scene_arrays
from .model.subspace import cluttered
from .placement.instance import Placement


def conclude(
    scene: Scene, placement: Placement | tuple[Places, Places], method: str, began: float
) -> Solution:
    """Judge the placement with the better of its own beams, if any, and those of ``beamform``.

    Args:
        began: ``time.perf_counter()`` when the solver started.
    """
    scenario, (tx, rx, *own) = scene.scenario, placement
    if uncompiled(scenario):
        tx_m, rx_m = positions_of(scenario, tx), positions_of(scenario, rx)
        solution = general_beams(scene, tx_m, rx_m, method=method)
        return restated(solution, seconds=time.perf_counter() - began)
    arrays = scene_arrays(scene)
    fresh = [beams_at(problem_of(each), *arrays, tx, rx) for each in _with_stricter(scenario)]
    beams = max([*fresh, *own], key=signed_score)
    design = design_of(scenario, tx, rx, beams.signals)
    otherwise = Status.FAILED if beams.feasible else Status.INFEASIBLE
    solution = judge_beams(scene, design, method, otherwise=otherwise)
    return restated(solution, seconds=time.perf_counter() - began)


def _with_stricter(scenario: Scenario) -> list[Scenario]:
    """Under clutter the beams have many local optima, and a stricter problem's may be better."""
    forms = [scenario]
    if cluttered(scenario.n_targets, scenario.n_antennas):
        if scenario.covertness == "none":
            forms.append(scenario.replace(covertness="kl"))
        if scenario.radar_hypotheses != "both":
            forms += [each.replace(radar_hypotheses="both") for each in forms]
    return forms


def judged_start(scene: Scene, start: object) -> list[Solution]:
    """The caller's ``start``, if there is one, as a rival of a method's own result."""
    if not (start is None or isinstance(start, Design)):
        hint = "; pass solution.design" if isinstance(start, Solution) else ""
        kind = type(start).__name__
        raise InputError(f"start: expected a Design or a method's name, got {kind}{hint}")
    return [judge(scene, start, "the start")] if start else []
