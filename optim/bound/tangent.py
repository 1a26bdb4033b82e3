"""Step 3: the bound that any tangent gives on a box, in nats.

With S = Σ_n b(x_n) b(x_n)^H + diag(1 / p, 1 / μ), user k's uplink rate is ln p_k − ln (S^-1)_kk.
For any vector y that is at most

    ln p_k + y^H S y − 1 − ln |y_k|²,

in which the placement and the powers stand in separate terms.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import abs2, block_power, column_power, scale_rows
from ..compiler import kernel
from .boxes import Box
from .cells import Cells, best_placement
from .powers import best_powers


@kernel
def tangent_bound(cells: Cells, box: Box, tangent: Complex, edges: Indices, means: Real) -> float:
    """No placement and powers in the box have a higher sum rate.

    Args:
        tangent: a y for each user, (K, K + W). The rows and columns of users apart are set to 0.
        edges, means: receive the placement and the powers at which the tangent is highest.
    """
    users, bound = len(tangent), 0.0
    if not math.isfinite(block_power(tangent, 0, users)):
        return math.inf
    for k in range(users):
        if box.apart[k]:
            scale_rows(tangent, k, k + 1, 0.0)
            for other in range(users):
                tangent[other, k] = 0
        else:
            bound -= 1 + math.log(abs2(tangent[k, k]))
    diagonal = np.empty(users)
    for k in range(users):
        diagonal[k] = column_power(tangent, k, 0, users)
    for w in range(len(box.prices)):
        bound += column_power(tangent, users + w, 0, users) / box.prices[w]
    bound += best_placement(cells, tangent, box.spans, edges)
    return bound + best_powers(box, diagonal, means)
