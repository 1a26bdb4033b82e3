"""The fast beamformer in physical units."""

import time
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Real, checked_array
from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import TOLERANCE
from ma_dfrc.optim.kernels.beams import solve_beams
from ma_dfrc.optim.kernels.fields import channel_rows
from ma_dfrc.optim.kernels.problem import design_of, problem_of, scene_arrays
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge


def beamform(scene: Scene, tx_m: ArrayLike, rx_m: ArrayLike) -> Solution:
    """The best beams and radar covariance at fixed antenna positions, given in metres.

    The result is deterministic. Where no beams meet the radar floors, the status is
    ``"infeasible"`` and the message gives the highest floor that these positions can meet.
    """
    began = time.perf_counter()
    scenario = scene.scenario
    tx, tx_fits = _placement("tx_m", tx_m, scenario)
    rx, rx_fits = _placement("rx_m", rx_m, scenario)
    gains, cosines, angles = scene_arrays(scene)
    beams = solve_beams(problem_of(scenario), channel_rows(gains, cosines, tx), angles, tx, rx)
    design = design_of(scenario, tx, rx, beams.signals)
    seconds = time.perf_counter() - began
    if beams.feasible and tx_fits and rx_fits and not scenario.robust:
        # The kernel has checked every constraint with a margin, so the report can wait.
        return Solution(
            status=Status.SOLVED,
            message="",
            method="beamform",
            scene=scene,
            design=design,
            history=(beams.rate,),
            seconds=seconds,
        )
    message = ""
    if not beams.feasible:
        highest = highest_radar_sinr_db(scene, tx_m, rx_m)
        message = f"these positions can meet radar_sinr_db={np.floor(100 * highest) / 100:g} at most"
    return judge(scene, design, "beamform", message=message, seconds=seconds)


def highest_radar_sinr_db(scene: Scene, tx_m: ArrayLike, rx_m: ArrayLike) -> float:
    """The highest SINR floor that every target can meet at these positions, to 0.001 dB."""
    scenario = scene.scenario
    tx, rx = _placement("tx_m", tx_m, scenario)[0], _placement("rx_m", rx_m, scenario)[0]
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


def _placement(name: str, positions_m: ArrayLike, scenario: Scenario) -> tuple[Real, bool]:
    """The positions in wavelengths, and whether they plainly keep region and spacing."""
    positions = checked_array(name, positions_m, float, 1) / scenario.wavelength_m
    if len(positions) != scenario.n_antennas:
        raise InputError(f"{name}: {len(positions)} positions for n_antennas={scenario.n_antennas}")
    ordered, slack = sorted(positions.tolist()), 1 - TOLERANCE / 2
    gap = scenario.min_spacing_wavelengths * slack
    inside = ordered[0] >= 0 and ordered[-1] * slack <= scenario.region_wavelengths
    return positions, inside and all(b - a >= gap for a, b in pairwise(ordered))
