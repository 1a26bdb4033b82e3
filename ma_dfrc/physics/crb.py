"""The Cramér–Rao bound (CRB) on the targets' angles. Leading axes are batches.

The echo is G x plus noise, with G = Σ_w α_w a_r(φ_w) a_t(φ_w)^H. The unknowns are every φ_w and
every complex α_w. Over M slots their Fisher information is the real part of

    J_ij = 2M / σ_r² · tr(∂_i G^H ∂_j G R_X),

and the bound on φ_w is its entry on the diagonal of (Re J)^-1. That depends on the phases of the
α_w, which nobody knows: a slide of either array, or of a target by a part of λ, changes them. So we
give its greatest value over them. The inverse of the entry is the least x^T (Re J) x over real x
with x_w = 1. Free phases let x be complex, which makes the bound the same entry of J^-1.
"""

import math

import numpy as np

from ..arrays import Array, adjoint, like, namespace
from ..scenario import Scenario
from .response import steering_slopes, steering_vectors, target_rows, target_sign

# J is scaled to a unit diagonal. An inverse above this is rounding error: J is singular.
_SINGULAR = 1e12


def angle_crb(scenario: Scenario, tx_m: Array, rx_m: Array, signals: Array) -> Array:
    """The bound in square degrees, (..., W); infinite for an angle that the echoes do not show.

    Args:
        signals: any S with R_X = S S^H, (..., N, C).
    """
    xp, count = namespace(signals), scenario.n_targets
    fisher = _fisher_information(scenario, tx_m, rx_m, signals)
    own = xp.linalg.diagonal(fisher).real
    scale = xp.sqrt(xp.where(own > 0, own, 1.0))
    ridge = like(own, np.eye(2 * count) * 0.01 / _SINGULAR)
    inverse = xp.linalg.inv(fisher / (scale[..., None] * scale[..., None, :]) + ridge)
    scaled = xp.linalg.diagonal(inverse).real
    return xp.where(abs(scaled) < _SINGULAR, scaled / scale**2, math.inf)[..., :count]


def _fisher_information(scenario: Scenario, tx_m: Array, rx_m: Array, signals: Array) -> Array:
    """J, (..., 2W, 2W), with the angles first.

    Each ∂G S is made of the outer products ȧ_r ⊗ b, a_r ⊗ ḃ and a_r ⊗ b, where b = α a_t^H S and
    a dot is ∂/∂φ. The inner product of two outer products is the product of two inner products.
    """
    xp, angles = namespace(signals), scenario.target_angles_deg
    echo = like(signals, np.sqrt(scenario.echo_gains / scenario.radar_noise_w)[:, None])
    rows = echo * target_rows(scenario, angles, tx_m)
    receive = steering_vectors(scenario, angles, rx_m)
    sent = rows @ signals
    sent_slope = (1j * target_sign(scenario) * steering_slopes(scenario, tx_m) * rows) @ signals
    left = xp.concat([1j * steering_slopes(scenario, rx_m) * receive, receive, receive], axis=-2)
    right = xp.concat([sent, sent_slope, sent], axis=-2)
    products = (left @ adjoint(left)) * (right @ adjoint(right))
    # Rows: ∂/∂φ and ∂/∂α. Columns: the three outer products.
    parts = like(signals, np.kron([[1 + 0j, 1, 0], [0, 0, 1]], np.eye(len(angles))))
    return 2 * scenario.n_slots * (parts @ products @ adjoint(parts))
