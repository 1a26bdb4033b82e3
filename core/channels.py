"""Field-response channels and the users' SINR."""

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.scene import Scene


def steering_vectors(angles_deg: ArrayLike, positions_m: Real, wavelength_m: float) -> Complex:
    """a(φ)[n] = exp(j 2π/λ x_n cos φ), with shape (*angles.shape, N)."""
    cosines = np.cos(np.radians(angles_deg))
    return np.exp(2j * np.pi / wavelength_m * cosines[..., None] * positions_m)


def user_channels(scene: Scene, tx_m: Real) -> Complex:
    """Rows h_k^H[n] = Σ_l σ_kl exp(j 2π/λ t_n cos ψ_kl), shape (K, N)."""
    responses = steering_vectors(scene.path_angles_deg, tx_m, scene.scenario.wavelength_m)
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
