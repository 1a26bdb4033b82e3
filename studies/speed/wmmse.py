"""The textbook WMMSE algorithm in plain NumPy, and Rayleigh scenes on which to meet it.

It is the baseline that users would otherwise write (Shi, Razaviyayn, Luo and He, 2011).
"""

from itertools import product

import numpy as np

from ma_dfrc.arrays import Complex, Real, adjoint
from ma_dfrc.design import Design
from ma_dfrc.physics.response import user_channels
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene, quiet_scene

RAYLEIGH_CASES = tuple(product([(4, 4), (8, 4), (8, 8), (16, 8), (16, 16)], [0, 10, 20]))
"""N and K, and the SNR in dB."""


def wmmse(rows: Complex, power: float, iterations: int = 500, tolerance: float = 1e-6) -> Complex:
    """Beams (N, K) at a local maximum of the sum rate, from regularised zero-forcing.

    Args:
        rows: each user's h_k^H over its noise amplitude, (K, N).
        tolerance: the gain of one iteration, in nats, below which it stops.
    """
    users = len(rows)
    beams = adjoint(np.linalg.solve(rows @ adjoint(rows) + users / power * np.eye(users), rows))
    beams *= np.sqrt(power) / np.linalg.norm(beams)
    rate = -np.inf
    for _ in range(iterations):
        received = rows @ beams
        total = 1 + np.sum(np.abs(received) ** 2, axis=1)
        receivers = received.diagonal() / total
        weights = total / (total - np.abs(received.diagonal()) ** 2)  # 1 / MSE, or 1 + SINR
        before, rate = rate, np.log(weights).sum()
        if rate - before < tolerance:
            break
        levels, axes = np.linalg.eigh(adjoint(rows) * weights * np.abs(receivers) ** 2 @ rows)
        wanted = adjoint(rows @ axes) * weights * receivers
        multiplier = _power_multiplier(levels, np.sum(np.abs(wanted) ** 2, axis=1), power)
        beams = axes @ (wanted / (levels + multiplier)[:, None])
    return beams


def wmmse_design(scene: Scene, tx_m: Real) -> Design:
    """Those beams for a scene without targets."""
    rows = user_channels(scene, tx_m) / np.sqrt(scene.scenario.user_noises_w)[:, None]
    return Design(tx_m, beams=wmmse(rows, scene.scenario.power_w))


def _power_multiplier(levels: Real, energies: Real, power: float) -> float:
    """The least μ with Σ energies / (levels + μ)² ≤ power, by bisection."""
    low, high = 0.0, np.sqrt(energies.sum() / power)
    for _ in range(30):
        middle = (low + high) / 2
        too_strong = energies @ (levels + middle) ** -2 > power
        low, high = (middle, high) if too_strong else (low, middle)
    return high


def rayleigh_case(index: int) -> tuple[Scene, Real]:
    """A scene without targets, and positions λ/2 apart at which its channels are i.i.d. CN(0, 1).

    The indices take ``RAYLEIGH_CASES`` in turn. The noise is 1 W, and each user has one path along
    each of the array's N orthogonal directions.
    """
    (antennas, users), snr_db = RAYLEIGH_CASES[index % len(RAYLEIGH_CASES)]
    scenario = Scenario(
        n_antennas=antennas,
        target_angles_deg=(),
        wavelength_m=1,
        region_wavelengths=(antennas - 1) / 2,
        power_dbw=snr_db,
        user_noise_dbw=0,
    )
    normal = np.random.default_rng(index).standard_normal((users, 2 * antennas)).view(complex)
    angles = np.degrees(np.arccos((2 * np.arange(antennas) + 1) / antennas - 1))
    scene = quiet_scene(scenario, normal / np.sqrt(2 * antennas), np.tile(angles, (users, 1)))
    return scene, np.arange(antennas) / 2
