"""B, a positive definite stand-in for minus the Lagrangian's Hessian, with one block a signal.

    radar signals:  B_R = λ_0 I + Σ_k c_k h_k h_k^H + (curvature of caps and of clutter)
    beam k:         B_k = B_R + (curvature of the leakage limits) − d_k h_k h_k^H

Here λ_0 is the power budget's multiplier, and c_k = −∂L/∂n_k for user k's interference plus noise
n_k. B_R is the matrix that WMMSE inverts. Beam k takes d_k = c_k γ_k / (1 + γ_k) of its own user's
term out again, which leaves the rate's true curvature: WMMSE keeps it, and so crawls at high SNR.
An uncertain h_k h_k^H is replaced by its mean.

A fusion centre misses only the leak that lies along the cover, so there the beams must turn with
the radar signals q_r. B then applies to Δw_k − Σ_r Θ_kr Δq_r in place of Δw_k.

To *whiten* is to change to coordinates in which B = I.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import abs2, add_row, backward, cholesky, forward, inner, row_power, times
from ..compiler import inline, kernel, leaf
from ..model.constraint_table import RADAR_H0, RADAR_H1, Constraints
from ..model.subspace import Model, cluttered

_LEAST_EIGENVALUE = 1e-9  # of B_k, relative to the beams' common matrix: rounding must not erase it
_LOADING = 1e-14  # of the diagonal, which keeps a matrix of nearly low rank positive definite


class Hessian(NamedTuple):
    """The Cholesky factors L of the radar's matrix, and of the one that the beams have in common.

    Attributes:
        interference, own: c_k and d_k, (K,).
        correction: α_k. Beam k is whitened by (I + α_k p_k p_k^H) L⁻¹ for p_k = ``beam_rows[k]``.
        beam_rows, radar_rows: L⁻¹ times each conjugated row of the model.
    """

    interference: Real
    own: Real
    correction: Real
    beam_factor: Complex
    radar_factor: Complex
    beam_rows: Complex
    radar_rows: Complex


@kernel
def new_hessian(n_users: int, n_rows: int, size: int) -> Hessian:
    per_user, factors = np.zeros((3, n_users)), np.zeros((2, size, size), np.complex128)
    rows = np.zeros((2, n_rows, size), np.complex128)
    return Hessian(per_user[0], per_user[1], per_user[2], factors[0], factors[1], rows[0], rows[1])


@leaf
def begin_hessian(hessian: Hessian, table: Constraints, model: Model) -> None:
    """Write B_R into both matrices. ``factorise_radar`` and ``factorise_beams`` complete them."""
    beam, radar, rows = hessian.beam_factor, hessian.radar_factor, model.rows
    size = rows.shape[1]
    for a in range(size):
        for b in range(a):
            radar[a, b] = 0
        radar[a, a] = table.damped[0]
    for k in range(model.n_users):
        if hessian.interference[k]:
            _add_outer(radar, hessian.interference[k], rows, k)
    for k in range(len(model.covariance)):
        for a in range(size):
            for b in range(a + 1):
                radar[a, b] += times(hessian.interference[k], model.covariance[k, b, a])
    for i in range(1, table.first_radar):
        _add_curvature(radar, table, i, rows, hessian.beam_rows)
    _add_clutter(radar, table, RADAR_H1, model, hessian.beam_rows)
    for a in range(size):
        for b in range(a + 1):
            beam[a, b] = radar[a, b]
    _add_clutter(radar, table, RADAR_H0, model, hessian.beam_rows)


@inline
def _add_clutter(
    matrix: Complex, table: Constraints, kind: int, model: Model, work: Complex
) -> None:
    """Add the curvature of one hypothesis' floors in the other echoes, unless filters null them."""
    if cluttered(len(table.per_target), model.basis.shape[1]):
        for i in range(table.first_radar, table.first_leak):
            if table.kind[i] == kind:
                _add_curvature(matrix, table, i, model.rows, work)


@leaf
def factorise_radar(hessian: Hessian, rows: Complex) -> None:
    _whiten_rows(hessian.radar_factor, rows, hessian.radar_rows)


@leaf
def factorise_beams(hessian: Hessian, table: Constraints, rows: Complex, share: float) -> None:
    """Add the leakage limits' curvature to the beams' matrix, and this share of it to B_R."""
    beam, radar, size = hessian.beam_factor, hessian.radar_factor, rows.shape[1]
    for i in range(table.first_leak, len(table.kind)):
        _add_curvature(beam, table, i, rows, hessian.beam_rows)
    if share:
        for a in range(size):
            for b in range(a + 1):
                radar[a, b] += times(share, beam[a, b] - radar[a, b])
    _whiten_rows(beam, rows, hessian.beam_rows)
    for k in range(len(hessian.own)):
        length = row_power(hessian.beam_rows, k, 0, size)
        root = math.sqrt(max(1 - hessian.own[k] * length, _LEAST_EIGENVALUE))
        hessian.correction[k] = (1 / root - 1) / (length + 1e-300)


@leaf
def _add_curvature(
    matrix: Complex, table: Constraints, i: int, rows: Complex, work: Complex
) -> None:
    """Add constraint i's curvature, times its damped multiplier."""
    multiplier, first, stop = table.damped[i], table.span[i, 0], table.span[i, 1]
    if not multiplier > 0:
        return
    if table.power_slope[i]:
        for a in range(len(matrix)):
            matrix[a, a] += multiplier * table.power_slope[i]
    if stop == first + 1:
        weight = multiplier * abs2(table.curvature[i, first, first])
        _add_outer(matrix, weight, rows, table.points[i, first])
        return
    for e in range(first, stop):
        for a in range(len(matrix)):
            work[0, a] = 0
        for c in range(first, stop):
            add_row(work, 0, table.curvature[i, c, e], rows, table.points[i, c])
        _add_outer(matrix, multiplier, work, 0)


@inline
def _add_outer(matrix: Complex, weight: float, rows: Complex, v: int) -> None:
    for a in range(rows.shape[1]):
        left = times(weight, rows[v, a].conjugate())
        for b in range(a + 1):
            matrix[a, b] += left * rows[v, b]


@leaf
def _whiten_rows(matrix: Complex, rows: Complex, out: Complex) -> None:
    size = rows.shape[1]
    for a in range(size):
        matrix[a, a] = matrix[a, a].real * (1 + _LOADING)
    cholesky(matrix, size)
    for a in range(size):  # ``forward`` on all rows abreast, so that none waits for its last entry
        for v in range(len(rows)):
            total = rows[v, a].conjugate()
            for b in range(a):
                total -= matrix[a, b] * out[v, b]
            out[v, a] = times(matrix[a, a].real, total)


@inline
def correct_beams(hessian: Hessian, vectors: Complex) -> None:
    """Apply I + α_k p_k p_k^H to each beam's row of ``vectors``."""
    correction, rows = hessian.correction, hessian.beam_rows
    for k in range(len(correction)):
        if correction[k]:
            add_row(vectors, k, times(correction[k], inner(vectors, k, rows, k)), rows, k)


@leaf
def whiten(hessian: Hessian, coupling: Complex, vectors: Complex) -> None:
    """Whiten a gradient, which has one row for each signal."""
    for k in range(len(coupling)):
        for r in range(coupling.shape[1]):
            add_row(vectors, len(coupling) + r, coupling[k, r].conjugate(), vectors, k)
    for j in range(len(vectors)):
        factor = hessian.beam_factor if j < len(hessian.own) else hessian.radar_factor
        forward(factor, vectors.shape[1], vectors, j)
    correct_beams(hessian, vectors)


@leaf
def unwhiten(hessian: Hessian, coupling: Complex, vectors: Complex) -> None:
    """Take a step from the whitened coordinates back to signals."""
    correct_beams(hessian, vectors)
    for j in range(len(vectors)):
        factor = hessian.beam_factor if j < len(hessian.own) else hessian.radar_factor
        backward(factor, vectors.shape[1], vectors, j)
    for k in range(len(coupling)):
        for r in range(coupling.shape[1]):
            add_row(vectors, k, coupling[k, r], vectors, len(coupling) + r)


@inline
def add_whitened(
    hessian: Hessian,
    coupling: Complex,
    weight: float,
    slopes: Complex,
    first_signal: int,
    v: int,
    gradient: Complex,
) -> None:
    """Add the gradient of a function with these slopes in row v's responses, times a weight.

    It is whitened but for ``correct_beams``, which can wait until all rows are added.
    """
    users, beam_rows, radar_rows = len(hessian.own), hessian.beam_rows, hessian.radar_rows
    for k in range(first_signal, users):
        add_row(gradient, k, times(weight, slopes[k]), beam_rows, v)
    for j in range(users, len(gradient)):
        slope = slopes[j]
        for k in range(first_signal, len(coupling)):
            slope += slopes[k] * coupling[k, j - users].conjugate()
        add_row(gradient, j, times(weight, slope), radar_rows, v)
