"""The slope of the best rate in the antenna positions."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import abs2, respond, row_power, times
from ma_dfrc.optim.kernels.beams import Beams
from ma_dfrc.optim.kernels.fields import channel_rows, phasor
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
    responses = np.empty((len(gains), len(signals)), np.complex128)
    respond(channel_rows(gains, cosines, tx), signals, responses)
    for k in range(len(gains)):
        rest = 1 + row_power(responses, k, 0, k) + row_power(responses, k, k + 1, len(signals))
        own = 1 / (rest + abs2(responses[k, k]))
        for n in range(len(tx)):
            change, pull = 0j, 0j
            for path in range(gains.shape[1]):
                change += times(cosines[k, path], gains[k, path]) * phasor(tx[n] * cosines[k, path])
            for j in range(len(signals)):
                weight = own if j == k else own - 1 / rest
                pull += times(weight, responses[k, j].conjugate()) * signals[j, n]
            d_tx[n] -= 4 * math.pi / math.log(2.0) * (pull * change).imag
    return d_tx, beams.slopes[1].copy()
