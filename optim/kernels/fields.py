"""Channels and steering rows at given antenna positions."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.jit import kernel


@kernel
def phasor(turns: float) -> complex:
    """exp(j 2π turns) to 1e-13, without branches or library calls, so that loops vectorise."""
    x = 0.5 * math.pi * (turns - np.rint(turns))  # a quarter of the angle, within ±π/4
    s = x * x
    sine = 1 / 362880 + s * (-1 / 39916800 + s * (1 / 6227020800))
    sine = x * (1 + s * (-1 / 6 + s * (1 / 120 + s * (-1 / 5040 + s * sine))))
    cosine = 1 / 40320 + s * (-1 / 3628800 + s * (1 / 479001600 - s * (1 / 87178291200)))
    cosine = 1 + s * (-1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * cosine)))
    real, imag = cosine * cosine - sine * sine, 2 * sine * cosine
    return complex(real * real - imag * imag, 2 * real * imag)


@kernel
def channel_rows(gains: Complex, cosines: Real, tx: Real) -> Complex:
    """Rows h_k^H, shape (K, N)."""
    rows = np.empty((gains.shape[0], len(tx)), np.complex128)
    for k in range(gains.shape[0]):
        for n in range(len(tx)):
            total = 0j
            for path in range(gains.shape[1]):
                total += gains[k, path] * phasor(tx[n] * cosines[k, path])
            rows[k, n] = total
    return rows


@kernel
def steering_rows(cosines: Real, positions: Real) -> Complex:
    """Rows a^H for the given direction cosines, shape (len(cosines), N)."""
    rows = np.empty((len(cosines), len(positions)), np.complex128)
    for w in range(len(cosines)):
        for n in range(len(positions)):
            rows[w, n] = phasor(-positions[n] * cosines[w])
    return rows
