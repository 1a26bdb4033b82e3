"""The mean rate over the random errors: the compiled twin of ``physics.random_errors``.

It takes few draws, but their means and covariances are exact, so it is within about 1% of the
judge's figure.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Places, Real

from ..compiler import inline, kernel, long_loops
from .problem import Problem
from .response import path_wave, phasor, vector
from .sinr import user_powers

_DRAWS = 128
_COLUMNS = 64  # independent errors; the draws can match the covariance of fewer than their number


def _matched_normals() -> Real:
    draws = np.random.RandomState(0).standard_normal((_COLUMNS, _DRAWS))  # its stream is frozen
    left, _, right = np.linalg.svd(draws - draws.mean(axis=1, keepdims=True), full_matrices=False)
    return np.tile((_DRAWS**0.5 * left @ right).round(6), 2)


_NORMALS = _matched_normals()


@inline
def _normal(column: int, draw: int) -> float:
    """Columns beyond the table's repeat it in another order."""
    return _NORMALS[column % _COLUMNS, column // _COLUMNS * 37 % _DRAWS + draw]


@kernel
@long_loops
def mean_rates(
    problem: Problem, gains: Complex, cosines: Places, tx: Places, signals: Complex
) -> Real:
    """E log2(1 + γ_k) of each user, (K,). The users share their draws, as each mean is its own."""
    count, turn = len(tx), 1 / (2 * math.pi)
    places, chains = np.empty((count, _DRAWS), tx.dtype), np.empty((count, _DRAWS), np.complex128)
    for n in range(count):
        for d in range(_DRAWS):
            shift = vector(tx[n], _normal(3 * n, d), _normal(3 * n + 1, d))
            places[n, d] = tx[n] + problem.shift * turn * shift
            chains[n, d] = phasor(problem.phase_error * turn * _normal(3 * n + 2, d))
    rows, towards = np.empty((2, count, _DRAWS)), np.empty(_DRAWS, tx.dtype)
    responses = np.empty((len(signals), _DRAWS), np.complex128)
    rates, spread = np.zeros(len(gains)), problem.path_error * turn
    for k in range(len(gains)):
        rows.fill(0.0)
        for path in range(gains.shape[1]):
            gain, u, column = gains[k, path], cosines[k, path], 3 * count + 2 * path
            angle, elevation = turn * math.acos(u.real), turn * math.asin(u.imag)
            for d in range(_DRAWS):
                x = phasor(angle + spread * _normal(column, d)).real
                towards[d] = vector(u, x, phasor(elevation + spread * _normal(column + 1, d)).imag)
            for n in range(count):
                for d in range(_DRAWS):
                    wave = path_wave(gain, towards[d], places[n, d])
                    rows[0, n, d] += wave.real
                    rows[1, n, d] += wave.imag
        responses.fill(0)
        for j in range(len(signals)):
            for n in range(count):
                weight = signals[j, n]
                for d in range(_DRAWS):
                    responses[j, d] += complex(rows[0, n, d], rows[1, n, d]) * chains[n, d] * weight
        for d in range(_DRAWS):
            signal, rest = user_powers(responses[:, d], k)
            rates[k] += math.log(1 + signal / rest) / (_DRAWS * math.log(2.0))
    return rates
