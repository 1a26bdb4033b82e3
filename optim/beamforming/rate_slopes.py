"""The slope of the best rate in the antenna positions."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real

from .._jit import kernel
from ..algebra import abs2, respond, row_power, times
from ..problem import Problem
from ..waves import fill_channel_slopes
from .solver import Beams


@kernel
def rate_slopes(
    problem: Problem, gains: Complex, cosines: Real, angles: Real, tx: Real, rx: Real, beams: Beams
) -> tuple[Real, Real]:
    """Bit/s/Hz per wavelength for each transmit and receive antenna, with the beams following.

    By the envelope theorem this is the slope of the Lagrangian at fixed signals. For infeasible
    beams it is the slope of minus ``radar_need``.
    """
    signals, d_tx = beams.signals, beams.slopes[0].copy()
    both = np.empty((2, len(gains), len(tx)), np.complex128)
    channels, changes = both[0], both[1]
    fill_channel_slopes(gains, cosines, tx, channels, changes)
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
