"""The fast beamformer in physical units."""

import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Real, checked_positions
from ma_dfrc.design import Design
from ma_dfrc.evaluation import check_scene
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import check_positions, places_of, region_of, spread_positions
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status

from ..compiler import Direct
from ..general.fixed import general_beams
from ..highest_floor import with_highest_floor
from ..model.belief import uncertain
from ..model.problem import Problem, design_of, problem_of, scene_arrays
from .physical_units import physical_beams
from .robust.backoff import backed_off
from .solver import beams_at

_call = Direct()


def beamform(scene: Scene, tx_m: ArrayLike, rx_m: ArrayLike | None = None) -> Solution:
    """The best beams and radar covariance at fixed antenna positions, given in metres.

    They are best for the scenario's objective, under all its constraints. The result is
    deterministic. Where no beams meet the radar's or the users' floors, the status is
    ``"infeasible"`` and the message gives the highest floor that these positions can meet.
    Without targets ``rx_m`` may be left out.
    """
    tx_m, rx_m = _positions(check_scene(scene).scenario, tx_m, rx_m)
    solution = _beamform(scene, tx_m, rx_m)
    if solution.status is Status.SOLVED:
        return solution
    again = partial(_beamform, tx_m=tx_m, rx_m=rx_m)
    return with_highest_floor(solution, again, "the highest floor that these positions can meet")


def _beamform(scene: Scene, tx_m: Real, rx_m: Real) -> Solution:
    began, scenario = time.perf_counter(), scene.scenario
    if uncompiled(scenario):
        return general_beams(scene, tx_m, rx_m)
    problem, checked = problem_of(scenario), False
    if scenario.planar:
        design = _design_at(scene, tx_m, rx_m, problem)
    else:
        beams, covariance, score, checked = _call(
            physical_beams,
            problem,
            scene.path_gains,
            scene.path_angles_deg,
            np.radians(scenario.target_angles_deg),
            tx_m,
            rx_m,
            scenario.wavelength_m,
            scenario.power_w,
            scenario.user_noises_w,
        )
        design = Design._trusting(tx_m=tx_m, rx_m=rx_m, beams=beams, radar_covariance=covariance)
    seconds = time.perf_counter() - began
    if checked and scenario.angle_error_deg == 0 and not uncertain(problem):
        # The kernel has checked every constraint with a margin, so the report can wait.
        return Solution(
            status=Status.SOLVED,
            message="",
            method="beamform",
            scene=scene,
            design=design,
            history=(score,),
            seconds=seconds,
        )
    return judge_beams(scene, replace(design), "beamform", seconds=seconds)


def judge_beams(scene: Scene, design: Design, method: str, **verdict: Any) -> Solution:
    """``judge`` for the kernels' beams, which are solved again if hardware errors defeat them."""
    solve = partial(_design_at, scene, design.tx_m, design.rx_m)
    return backed_off(scene, design, solve, method, **verdict)


def _design_at(scene: Scene, tx_m: Real, rx_m: Real, problem: Problem) -> Design:
    """The best beams for a problem."""
    scenario = scene.scenario
    tx, rx = (region_of(scenario).own(places_of(scenario, each)) for each in (tx_m, rx_m))
    found = beams_at(problem, *scene_arrays(scene), tx, rx)
    return replace(design_of(scenario, tx, rx, found.signals), tx_m=tx_m, rx_m=rx_m)


def _positions(scenario: Scenario, tx_m: ArrayLike, rx_m: ArrayLike | None) -> tuple[Real, Real]:
    """Both arrays' positions, checked. A receive array that is not needed is spread out."""
    if not scenario.n_targets and (rx_m is None or not np.size(rx_m)):
        rx_m = spread_positions(scenario)
    return (
        check_positions("tx_m", checked_positions("tx_m", tx_m), scenario),
        check_positions("rx_m", checked_positions("rx_m", rx_m), scenario),
    )
