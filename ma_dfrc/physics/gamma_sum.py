"""The distribution of a weighted sum of Gamma variables (the generalized Erlang of Theorem 2)."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array, Real, like, namespace

_STEP = 0.08
_NODES = np.arange(0.0, 7.0, _STEP)
_CONTOUR = 1j * np.sinh(_NODES) - 0.5 * (np.cosh(_NODES) - 1)
_WEIGHTS = (1j * np.cosh(_NODES) - 0.5 * np.sinh(_NODES)) * np.where(_NODES == 0, 0.5, 1) * _STEP


def gamma_sum_cdf(x: Array, weights: Array, shapes: ArrayLike) -> Array:
    """P(Σ_i weights_i G_i ≤ x) for independent G_i ~ Gamma(shapes_i), to about 1e-10.

    The paper's closed form divides by differences of weights. This inverts the Laplace transform
    Π (1 + w_i s)^-m_i / s instead, so equal and zero weights need no special care. The path is a
    hyperbola through the saddle point, where the integrand neither grows nor oscillates and the
    trapezoidal rule converges geometrically. ``x`` is (...) and ``weights`` is (..., I).
    """
    if not hasattr(weights, "requires_grad"):
        x, weights = np.asarray(x, dtype=float), np.asarray(weights, dtype=float)
    xp, shapes = namespace(weights), np.asarray(shapes, dtype=float)
    certain = (x >= 0) & (xp.max(weights, axis=-1) <= 0)
    regular = (x > 0) & ~certain
    scaled = xp.where(regular[..., None], weights, 1.0) / xp.where(regular, x, 1.0)[..., None]

    # The integral is the same along any such path, so the path needs no gradient.
    crossing, width = _crossing(scaled if xp is np else scaled.detach(), shapes)
    s = crossing[..., None] + width[..., None] * like(scaled, _CONTOUR)
    steps = width[..., None] * like(scaled, _WEIGHTS) / (np.pi * s)
    logs = like(scaled, shapes[..., None]) * xp.log1p(scaled[..., None] * s[..., None, :])
    integral = (xp.exp(s - logs.sum(axis=-2)) * steps).sum(axis=-1).imag
    return xp.where(regular, integral.clip(min=0.0, max=1.0), xp.astype(certain, xp.float64))


def _crossing(weights: Array, shapes: Real) -> tuple[Array, Array]:
    """Where the path crosses the real axis for x = 1, and the integrand's width there.

    The saddle solves Σ m_i w_i / (1 + w_i s) + 1/s = 1. The reciprocal of the left side is concave
    and rising, so Newton's method on it climbs to the root from s = 1 without overshooting. Each
    step doubles s until it nears the root, at about √m. Their number is fixed by that, since
    ``torch.func.vmap`` allows no test of a value.
    """
    s, counts = namespace(weights).ones_like(weights[..., 0]), like(weights, shapes)
    for _ in range(5 + int(np.log2(shapes.max()) / 2)):
        tilted = weights / (1 + weights * s[..., None])
        mean = (counts * tilted).sum(axis=-1) + 1 / s
        variance = (counts * tilted**2).sum(axis=-1) + 1 / s**2
        s = s + mean * (mean - 1) / variance
    return s, variance**-0.5
