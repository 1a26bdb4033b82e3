"""The filter block, and the radar constraints that fixed filters make linear."""

import numpy as np

from ma_dfrc.arrays import Complex, Real, adjoint

from .iterate import Iterate


def update_filters(point: Iterate) -> Complex:
    """The principal generalised eigenvectors u_{w,i}, of unit norm, (2, W, N)."""
    return point.best_filters


def filter_gains(point: Iterate, filters: Complex) -> Real:
    """|u_{w,i}^H a_r(φ_c)|², indexed [i, w, c]."""
    return np.abs(filters @ adjoint(point.rx_steering)) ** 2


def echo_weights(point: Iterate, filters: Complex, ratio: float = 1.0) -> tuple[Real, Real]:
    """Weights [i, w, c] and noise [i, w] of the constraints Γ_{w,i} ≥ ratio · Γ_w.

    Each reads Σ_c weight · |u^H a_r(φ_c)|² · echo_snr[i, c] ≥ noise. It is divided by the present
    clutter plus noise, so that its slack at ``point`` is its radar ratio less ``ratio``.
    """
    floors = point.setting.problem.sinr_floor
    own = np.eye(len(floors), dtype=bool)
    echoes = filter_gains(point, filters) * point.echo_snr[:, None, :]
    scale = 1 / (1 + np.where(own, 0.0, echoes).sum(axis=-1))
    return scale[..., None] * np.where(own, 1 / floors, -ratio), ratio * scale


def radar_constraints(point: Iterate, filters: Complex, ratio: float = 1.0) -> tuple[Real, Real]:
    """The same constraints as Σ_c weight[i, w, c] · a_t(φ_c)^H R_X^i a_t(φ_c) ≥ noise[i, w]."""
    weights, noise = echo_weights(point, filters, ratio)
    return weights * filter_gains(point, filters) * point.setting.problem.echo_gain, noise
