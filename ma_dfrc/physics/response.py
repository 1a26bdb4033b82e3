"""The response: what each user and target receives from an antenna at a place.

``ma_dfrc.optim.waves`` is the compiled twin. No other code knows how a wave travels.
"""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Complex, Real
from ..scenario import Scenario
from ..scene import Scene


def plane_wave(cosines: Real, places: Real) -> Complex:
    """exp(j 2π x_n cos ψ) for places in wavelengths, with shape (*cosines.shape, N)."""
    return np.exp(2j * np.pi * cosines[..., None] * places)


def target_sign(scenario: Scenario) -> float:
    """The sign of the phase in a target's row: that of a user's path, or the paper's a^H."""
    return 1.0 if scenario.angle_convention == "physical" else -1.0


def steering_vectors(scenario: Scenario, angles_deg: ArrayLike, positions_m: Real) -> Complex:
    """a(φ)[n] = exp(j 2π/λ x_n cos φ), an echo at each antenna, with shape (*angles.shape, N)."""
    return plane_wave(np.cos(np.radians(angles_deg)), positions_m / scenario.wavelength_m)


def target_rows(scenario: Scenario, angles_deg: ArrayLike, tx_m: Real) -> Complex:
    """What a target at each angle receives from each antenna, with shape (*angles.shape, N)."""
    rows = steering_vectors(scenario, angles_deg, tx_m)
    return rows if target_sign(scenario) > 0 else rows.conj()


def user_channels(scene: Scene, tx_m: Real) -> Complex:
    """Rows h_k^H[n] = Σ_l σ_kl exp(j 2π/λ t_n cos ψ_kl), shape (K, N)."""
    responses = plane_wave(
        np.cos(np.radians(scene.path_angles_deg)), tx_m / scene.scenario.wavelength_m
    )
    return np.einsum("kl,kln->kn", scene.path_gains, responses)


def user_sinr(channels: Complex, beams: Complex, radar_signals: Complex, noise_w: float) -> Real:
    """γ_k = |h_k^H w_k|² / (Σ_{j≠k} |h_k^H w_j|² + h_k^H R0 h_k + σ²), shape (K,).

    ``radar_signals`` is any factor R_E of R0 = R_E R_E^H.
    """
    received = np.abs(channels @ beams) ** 2
    wanted = received.diagonal().copy()
    np.fill_diagonal(received, 0.0)
    radar = np.sum(np.abs(channels @ radar_signals) ** 2, axis=1)
    return wanted / (received.sum(axis=1) + radar + noise_w)
