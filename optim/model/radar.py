"""The echoes' SINR with the optimal filters: the compiled twin of ``ma_dfrc.physics.radar``.

    SINR_w = s_w a_w^H (I + Σ_{c≠w} s_c a_c a_c^H)⁻¹ a_w

Here a_w is the receive array's steering vector, and s_w the echo's SNR at one antenna.
"""

import math

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import cholesky, forward, inner, row_power, times
from ..compiler import inline, leaf


@inline
def echo_snrs(gain: Real, responses: Complex, points: Indices, first: int, snr: Real) -> None:
    """s_w at ``points[w]`` from signals ``first`` onward: K for H0, and 0 for H1."""
    for w in range(len(points)):
        snr[w] = gain[w] * row_power(responses, points[w], first, responses.shape[1])


@leaf
def filter_gain(rx_rows: Complex, points: Indices, snr: Real, target: int, work: Complex) -> float:
    """SINR_w / s_w = N − g^H (I + S G S)^-1 g with the optimal filter.

    G is the Gram matrix of the other targets' receive steering, S = diag(√s_c), and g is S times
    their overlap with this target. ``work``, (W + 1, W), keeps the Cholesky factor L of I + S G S
    and in its last row L^-1 g, both over the other targets in order.
    """
    others, last, antennas = len(points) - 1, len(points), rx_rows.shape[1]
    for i in range(others):
        c = i + (i >= target)
        root = math.sqrt(snr[c])
        for j in range(i):
            d = j + (j >= target)
            overlap = inner(rx_rows, points[c], rx_rows, points[d])
            work[i, j] = times(root * math.sqrt(snr[d]), overlap)
        work[i, i] = 1 + snr[c] * antennas
        work[last, i] = times(root, inner(rx_rows, points[c], rx_rows, points[target]))
    cholesky(work, others)
    forward(work, others, work, last)
    return max(antennas - row_power(work, last, 0, others), 1e-14 * antennas)
