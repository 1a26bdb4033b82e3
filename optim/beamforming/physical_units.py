"""``beams_at`` on a rail in physical units: converting them in Python would double its time."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.evaluation import TOLERANCE

from ..compiler import kernel
from ..model.problem import Problem
from .solver import beams_at


@kernel
def physical_beams(
    problem: Problem,
    path_gains: Complex,
    path_angles_deg: Real,
    angles: Real,
    tx_m: Real,
    rx_m: Real,
    wavelength_m: float,
    power_w: float,
    noises_w: Real,
) -> tuple[Complex, Complex, float, bool]:
    """Beams, radar covariance, score, and whether both they and the positions are feasible."""
    users, antennas = len(path_gains), len(tx_m)
    gains, cosines = np.empty(path_gains.shape, np.complex128), np.empty(path_gains.shape)
    for k in range(users):
        for path in range(path_gains.shape[1]):
            gains[k, path] = path_gains[k, path] * math.sqrt(power_w / noises_w[k])
            cosines[k, path] = math.cos(math.radians(path_angles_deg[k, path]))
    tx, rx = np.empty(antennas), np.empty(antennas)
    for n in range(antennas):
        tx[n], rx[n] = tx_m[n] / wavelength_m, rx_m[n] / wavelength_m

    found = beams_at(problem, gains, cosines, angles, tx, rx)
    beams = np.empty((antennas, users), np.complex128)
    covariance = np.zeros((antennas, antennas), np.complex128)
    for n in range(antennas):
        for k in range(users):
            beams[n, k] = found.signals[k, n] * math.sqrt(power_w)
        for j in range(users, len(found.signals)):
            for m in range(antennas):
                covariance[n, m] += power_w * found.signals[j, n] * found.signals[j, m].conjugate()
    feasible = found.feasible and _fits(problem, tx) and _fits(problem, rx)
    return beams, covariance, found.score, feasible


@kernel
def _fits(problem: Problem, positions: Real) -> bool:
    """Whether the positions are in order, and keep region and spacing with slack to spare."""
    slack = 1 - TOLERANCE / 2
    fits = positions[0] >= 0 and positions[-1] * slack <= problem.region
    for n in range(1, len(positions)):
        fits &= positions[n] - positions[n - 1] >= problem.spacing * slack
    return fits
