"""The fast beamformer in physical units."""

import time

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Real, checked_array
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import check_scene
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from ..problem import problem_of
from .physical_units import physical_beams
from .solver import solve_beams


def beamform(scene: Scene, tx_m: ArrayLike, rx_m: ArrayLike) -> Solution:
    """The best beams and radar covariance at fixed antenna positions, given in metres.

    The result is deterministic. Where no beams meet the radar floors, the status is
    ``"infeasible"`` and the message gives the highest floor that these positions can meet.
    """
    began = time.perf_counter()
    check_scene(scene)
    scenario = scene.scenario
    tx_m, rx_m = _positions("tx_m", tx_m, scenario), _positions("rx_m", rx_m, scenario)
    beams, covariance, rate, feasible, placed = physical_beams(
        problem_of(scenario),
        scene.path_gains,
        scene.path_angles_deg,
        np.radians(scenario.target_angles_deg),
        tx_m,
        rx_m,
        scenario.wavelength_m,
        scenario.power_w,
        scenario.user_noise_w,
    )
    arrays = {"tx_m": tx_m, "rx_m": rx_m, "beams": beams, "radar_covariance": covariance}
    seconds = time.perf_counter() - began
    if feasible and placed and scenario.angle_error_deg == 0:
        # The kernel has checked every constraint with a margin, so the report can wait.
        return Solution(
            status=Status.SOLVED,
            message="",
            method="beamform",
            scene=scene,
            design=Design._trusting(**arrays),
            history=(rate,),
            seconds=seconds,
        )
    message = ""
    if not feasible:
        highest = np.floor(100 * highest_radar_sinr_db(scene, tx_m, rx_m)) / 100
        message = f"these positions can meet radar_sinr_db={highest:g} at most"
    return judge(scene, Design(**arrays), "beamform", message=message, seconds=seconds)


def highest_radar_sinr_db(scene: Scene, tx_m: ArrayLike, rx_m: ArrayLike) -> float:
    """The highest SINR floor that every target can meet at these positions, to 0.001 dB."""
    scenario = scene.scenario
    tx = _positions("tx_m", tx_m, scenario) / scenario.wavelength_m
    rx = _positions("rx_m", rx_m, scenario) / scenario.wavelength_m
    problem, angles = problem_of(scenario), np.radians(scenario.target_angles_deg)
    silent = np.zeros((1, len(tx)), dtype=complex)
    high = float(10 * np.log10(len(tx) ** 2 * problem.echo_gain.min()))  # one target, all the power
    low = min(high, 0.0) - 60
    while high - low > 1e-3:
        middle = (low + high) / 2
        trial = problem._replace(sinr_floor=np.full(len(angles), 10 ** (middle / 10)))
        feasible = solve_beams(trial, silent, angles, tx, rx).feasible
        low, high = (middle, high) if feasible else (low, middle)
    return low


def _positions(name: str, positions_m: ArrayLike, scenario: Scenario) -> Real:
    positions = checked_array(name, positions_m, float, 1)
    if len(positions) != scenario.n_antennas:
        raise InputError(f"{name}: {len(positions)} positions for n_antennas={scenario.n_antennas}")
    return positions
