"""How well the wardens can tell H1 from H0. Leading axes are batches.

Everything follows from μ_i, the eigenvalues of Λ0^-1 (Λ1 − Λ0), here called leakage. A lone warden
has one, η1/η0 − 1; the fusion centre has W.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Complex, Real, adjoint
from .gamma_sum import gamma_sum_cdf


def leakage(leak: Complex, cover: Complex, colluding: bool) -> Real:
    """μ of each detector: shape (..., W, 1) for lone wardens, (..., 1, W) for the fusion centre.

    Args:
        leak: β_w a_w^H w_k / σ_0, the users' signals at the wardens, (..., W, K).
        cover: β_w a_w^H R_E / σ_0, the radar signal there, (..., W, R), with R0 = R_E R_E^H.
    """
    if not colluding:
        ratio = (np.abs(leak) ** 2).sum(axis=-1) / (1 + (np.abs(cover) ** 2).sum(axis=-1))
        return ratio[..., None]
    powers, axes = np.linalg.eigh(cover @ adjoint(cover))
    whitened = (adjoint(axes) @ leak) / np.sqrt(1 + np.maximum(powers, 0.0))[..., None]
    return np.maximum(np.linalg.eigvalsh(whitened @ adjoint(whitened)), 0.0)[..., None, :]


def kl_divergence(mu: Real, n_slots: int) -> Real:
    """D(P0 ‖ P1) = M Σ_i (ln(1 + μ_i) − μ_i / (1 + μ_i)) in nats, summed over the last axis."""
    small = np.minimum(mu, 1e-4)
    series = small**2 * (1 / 2 - 2 * small / 3 + 3 * small**2 / 4)  # the difference would cancel
    return n_slots * np.where(mu < 1e-4, series, np.log1p(mu) - mu / (1 + mu)).sum(axis=-1)


def detection_error(mu: Real, n_slots: int) -> Real:
    """False alarm plus missed detection of the likelihood-ratio test (Theorems 1 and 2).

    The statistic is a sum of Gamma(M) variables with weights μ_i / (1 + μ_i) under H0 and μ_i
    under H1; the threshold is M Σ ln(1 + μ_i).
    """
    threshold = n_slots * np.log1p(mu).sum(axis=-1)
    weights = np.array([mu / (1 + mu), mu])
    if mu.shape[-1] == 1:
        from scipy.special import gammainc  # deferred: SciPy would double the import time

        below = gammainc(n_slots, threshold / np.maximum(weights[..., 0], np.finfo(float).tiny))
    else:
        below = gamma_sum_cdf(threshold, weights, n_slots)
    return np.minimum(np.maximum(1 - (below[0] - below[1]), 0.0), 1.0)


@lru_cache(maxsize=1024)
def leakage_limit(epsilon: float, n_slots: int, covertness: str = "kl") -> float:
    """κ − 1: the largest μ at which a lone warden has KL ≤ 2ε² (``"kl"``) or DEP ≥ 1 − ε."""
    low, high = 1e-30, 1e30
    for _ in range(12):
        grid = np.geomspace(low, high, 33)
        if covertness == "dep":
            allowed = 1 - detection_error(grid[:, None], n_slots) <= epsilon
        else:
            allowed = kl_divergence(grid[:, None], n_slots) <= 2 * epsilon**2
        last = np.clip(np.count_nonzero(allowed) - 1, 0, len(grid) - 2)
        low, high = grid[last], grid[last + 1]
    return float(low)
