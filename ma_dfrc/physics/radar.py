"""Radar SINR with the optimal receive filters. Leading axes are batches."""

import numpy as np

from ..arrays import Array, Complex, Real, adjoint, like, namespace, squared


def optimal_filters(rx_steering: Array, echo_snr: Array) -> Array:
    """Unit-norm u_w ∝ (Σ_c s_c a_c a_c^H + I)^-1 a_w, shape (..., W, N).

    This is the paper's principal eigenvector, because each target's echo has rank one.

    Args:
        rx_steering: rows a_r(φ_w), (..., W, N).
        echo_snr: s_w = α_w² a_t^H R_X a_t / σ_r², (..., W).
    """
    # (I + A S A^H)^-1 A = A (I + S A^H A)^-1 needs only a W × W solve.
    coupling = (rx_steering @ adjoint(rx_steering)) * echo_snr[..., None, :]
    # The floor keeps the solve regular when two targets share an angle at an extreme SNR.
    noise = (1e-14 * rx_steering.shape[-1] * echo_snr).clip(min=1.0)
    xp, identity = namespace(noise), like(noise, np.eye(noise.shape[-1]))
    if xp is not np:  # under torch.func.vmap, solve reads an axis too few as a batch of vectors
        rx_steering = rx_steering.expand(*coupling.shape[:-1], -1)
    filters = xp.linalg.solve(coupling + noise[..., None] * identity, rx_steering)
    return filters / xp.sqrt(squared(filters).sum(axis=-1))[..., None]


def radar_sinr(rx_steering: Array, echo_snr: Array, filters: Array) -> Array:
    """Γ_w = s_w |u_w^H a_w|² / (Σ_{c≠w} s_c |u_w^H a_c|² + ‖u_w‖²), shape (..., W)."""
    echoes = squared(rx_steering @ adjoint(filters)) * echo_snr[..., :, None]
    own = like(echoes, np.eye(echoes.shape[-1]))
    clutter = (echoes * (1 - own)).sum(axis=-2)
    return (echoes * own).sum(axis=-2) / (clutter + squared(filters).sum(axis=-1))


def sinr_as_one_moves(
    target: int, mover: int, steering: Complex, snr: Real, moved: Complex, moved_snr: Real
) -> Real:
    """One target's optimal SINR as one echo takes each of P other values, (S, P).

    With B = I + Σ s_j a_j a_j^H over the other echoes and q_xy = a_x^H B^-1 a_y, it is s_w q_ww if
    the target itself moves, and else s_w (q_ww − s_c |q_wc|² / (1 + s_c q_cc)). So one solve
    serves all P.

    Args:
        steering, snr: every echo's a_r, (S, W, N), and s, (S, W).
        moved, moved_snr: the mover's, (S, P, N) and (S, P); S may be 1.
    """
    rest = np.delete(np.sqrt(snr)[..., None] * steering, [target, mover], axis=1)
    floor = np.maximum(1e-14 * squared(rest).sum(axis=-1), 1.0)  # as in `optimal_filters`
    gram = rest @ adjoint(rest) + floor[..., None] * np.eye(rest.shape[1])
    whitened = adjoint(np.linalg.solve(np.linalg.cholesky(gram), rest))
    seen, count = moved @ whitened, steering.shape[-1]
    q_cc = (count - squared(seen).sum(axis=-1)).clip(min=0.0)
    if target == mover:
        return moved_snr * q_cc
    own = steering[:, target, None]
    own_seen = own @ whitened
    q_ww = count - squared(own_seen).sum(axis=-1)
    q_wc = (moved @ adjoint(own) - seen @ adjoint(own_seen))[..., 0]
    return snr[:, target, None] * (q_ww - moved_snr * squared(q_wc) / (1 + moved_snr * q_cc))
