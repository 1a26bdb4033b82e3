"""Radar SINR with the optimal receive filters. Leading axes are batches."""

import numpy as np

from ..arrays import Complex, Real, adjoint


def optimal_filters(rx_steering: Complex, echo_snr: Real) -> Complex:
    """Unit-norm u_w ∝ (Σ_c s_c a_c a_c^H + I)^-1 a_w, shape (..., W, N).

    This is the paper's principal eigenvector, because each target's echo has rank one.

    Args:
        rx_steering: rows a_r(φ_w), (..., W, N).
        echo_snr: s_w = α_w² a_t^H R_X a_t / σ_r², (..., W).
    """
    # (I + A S A^H)^-1 A = A (I + S A^H A)^-1 needs only a W × W solve.
    coupling = (rx_steering @ adjoint(rx_steering)) * echo_snr[..., None, :]
    # The floor keeps the solve regular when two targets share an angle at an extreme SNR.
    noise = np.maximum(1.0, 1e-14 * rx_steering.shape[-1] * echo_snr)
    filters = np.linalg.solve(coupling + noise[..., None] * np.eye(noise.shape[-1]), rx_steering)
    return filters / np.linalg.norm(filters, axis=-1, keepdims=True)


def radar_sinr(rx_steering: Complex, echo_snr: Real, filters: Complex) -> Real:
    """Γ_w = s_w |u_w^H a_w|² / (Σ_{c≠w} s_c |u_w^H a_c|² + ‖u_w‖²), shape (..., W)."""
    echoes = np.abs(rx_steering @ adjoint(filters)) ** 2 * echo_snr[..., :, None]
    own = np.eye(echoes.shape[-1], dtype=bool)
    clutter = np.where(own, 0.0, echoes).sum(axis=-2)
    return echoes[..., own] / (clutter + (np.abs(filters) ** 2).sum(axis=-1))
