"""What the table of claims reads off a solution: one number for each scene."""

from collections.abc import Callable

import numpy as np

from ma_dfrc.optim import beamform
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.solution import Solution

from .curves import rates_after

Reading = Callable[[Solution], float]


def rate(solution: Solution) -> float:
    """The covert sum rate."""
    return solution.report.covert_rate


def rate_after(iterations: int) -> Reading:
    """The rate after so many iterations."""
    return lambda solution: float(rates_after(solution, [iterations])[0])


def iterations_to_settle(solution: Solution) -> float:
    """The first iteration within 1% of the final rate."""
    return float(np.argmax(np.array(solution.history) >= 0.99 * solution.history[-1]))


def rate_with_best_beams(solution: Solution) -> float:
    """The rate of ``beamform`` at the same positions, which leaves only their share of a loss."""
    return rate(beamform(solution.scene, solution.design.tx_m, solution.design.rx_m))


def longest_move(solution: Solution) -> float:
    """The furthest that a transmit antenna is from its evenly spread start, in wavelengths."""
    scenario = solution.scene.scenario
    moves = np.sort(solution.design.tx_m) - spread_positions(scenario)
    return float(np.abs(moves).max() / scenario.wavelength_m)


def dep(solution: Solution) -> float:
    """The best detector's error probability."""
    return float(solution.report.dep.min())


def kl_in_use(solution: Solution) -> float:
    """The KL divergence as a percentage of its limit 2ε²."""
    limits = 2 * solution.scene.scenario.detector_epsilons**2
    return float(100 * np.max(solution.report.kl / limits))
