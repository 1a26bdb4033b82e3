"""The slope of the best rate in the antenna positions."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import abs2, respond, row_power, times
from ma_dfrc.optim.kernels.beams import Beams
from ma_dfrc.optim.kernels.fields import phasor
from ma_dfrc.optim.kernels.jit import kernel
from ma_dfrc.optim.kernels.problem import Problem


@kernel
def rate_slopes(
    problem: Problem, gains: Complex, cosines: Real, angles: Real, tx: Real, rx: Real, beams: Beams
) -> tuple[Real, Real]:
    """Bit/s/Hz per wavelength for each transmit and receive antenna, with the beams following.

    By the envelope theorem this is the slope of the Lagrangian at fixed signals. For infeasible
    beams it is the slope of minus ``radar_need``.
    """
    signals, d_tx = beams.signals, beams.slopes[0].copy()
    channels, changes = _channels_and_changes(gains, cosines, tx)
    responses = np.empty((len(gains), len(signals)), np.complex128)
    respond(channels, signals, responses)
    for k in range(len(gains)):
        rest = 1 + row_power(responses, k, 0, k) + row_power(responses, k, k + 1, len(signals))
        own = 1 / (rest + abs2(responses[k, k]))
        for n in range(len(tx)):
            pull = 0j
            for j in range(len(signals)):
                weight = own if j == k else own - 1 / rest
                pull += times(weight, responses[k, j].conjugate()) * signals[j, n]
            d_tx[n] -= 4 * math.pi / math.log(2.0) * (pull * changes[k, n]).imag
    return d_tx, beams.slopes[1].copy()


@kernel
def _channels_and_changes(gains: Complex, cosines: Real, tx: Real) -> tuple[Complex, Complex]:
    """Rows h_k^H, and their slopes in each antenna's position over j 2π, both (K, N)."""
    both = np.empty((2, len(gains), len(tx)), np.complex128)
    for k in range(len(gains)):
        for n in range(len(tx)):
            total, change = 0j, 0j
            for path in range(gains.shape[1]):
                wave = gains[k, path] * phasor(tx[n] * cosines[k, path])
                total += wave
                change += times(cosines[k, path], wave)
            both[0, k, n], both[1, k, n] = total, change
    return both[0], both[1]
