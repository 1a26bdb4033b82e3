"""The inverse Q = (A A^H + D)^-1 of a loaded Gram matrix, and how it changes as one antenna moves.

A has one column per antenna. Replacing column a by b is a rank-two change. With u = Q a,
γ = 1 − a^H u, v = Q b, t = 1 + b^H v and s = u^H b, any quadratic form of the new inverse is

    c^H Q' c = c^H Q c + (|c^H u|² t − γ |c^H v|² − 2 Re(v^H c · c^H u · s)) / (γ t + |s|²).

Nothing is divided by γ, which vanishes when there are no spare antennas. Since v and t do not
depend on the antenna, each candidate b costs O(rows) per antenna.

A *table* holds the candidate columns as (2, rows, points): real parts, then imaginary parts, with
the points along the last axis so that the loops over them vectorise.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import aligned_zeros
from ..compiler import inline, kernel, leaf, long_loops

LEAST_LOADING = 1e-10
"""Relative to a row's power: it keeps Q accurate at any SNR."""


@kernel
def loaded_inverse(rows: Complex, loading: Real) -> Complex:
    """Q = (A A^H + diag(loading))^-1, by Gauss-Jordan elimination in place."""
    size = len(rows)
    q = np.empty((size, size), np.complex128)
    for i in range(size):
        for j in range(i + 1):
            total = 0j
            for n in range(rows.shape[1]):
                total += rows[i, n] * rows[j, n].conjugate()
            q[i, j], q[j, i] = total, total.conjugate()
        q[i, i] = q[i, i].real + loading[i]
    for p in range(size):
        scale = 1 / max(q[p, p].real, loading[p])  # a pivot is never below its loading
        q[p, p] = 1
        for j in range(size):
            q[p, j] = complex(q[p, j].real * scale, q[p, j].imag * scale)
        for i in range(size):
            if i != p:
                factor, q[i, p] = q[i, p], 0
                for j in range(size):
                    q[i, j] -= factor * q[p, j]
    return q


@kernel
@long_loops
def solve_table(forms: Complex, table: Real) -> Real:
    """A table of ``forms`` · b for every candidate b, with t as the real part of one more row.

    The first rows of ``forms`` must be Q; each further row is some c^H Q.
    """
    size, points = table.shape[1:]
    last = len(forms)
    solved = aligned_zeros(2 * (last + 1) * points).reshape(2, last + 1, points)
    for i in range(last):
        for j in range(size):
            real, imag = forms[i, j].real, forms[i, j].imag
            for g in range(points):
                b_real, b_imag = table[0, j, g], table[1, j, g]
                solved[0, i, g] += real * b_real - imag * b_imag
                solved[1, i, g] += real * b_imag + imag * b_real
    for i in range(size):
        for g in range(points):
            solved[0, last, g] += (
                table[0, i, g] * solved[0, i, g] + table[1, i, g] * solved[1, i, g]
            )
    for g in range(points):
        solved[0, last, g] = 1 + max(solved[0, last, g], 0.0)
    return solved


@leaf
@long_loops
def remove_antenna(
    forms: Complex, rows: Complex, n: int, table: Real, solved: Real, u: Complex, terms: Real
) -> None:
    """Prepare to move antenna n: fill ``u`` with ``forms`` · a, and ``terms`` for ``moved_form``.

    ``terms`` is (4, points): Re s, Im s, t and γ, each divided by γ t + |s|².
    """
    size, points = table.shape[1:]
    gamma = 1.0
    for i in range(len(forms)):
        total = 0j
        for j in range(size):
            total += forms[i, j] * rows[j, n]
        u[i] = total
    for g in range(points):
        terms[0, g] = terms[1, g] = 0.0
    for i in range(size):
        gamma -= (rows[i, n].conjugate() * u[i]).real
        real, imag = u[i].real, u[i].imag
        for g in range(points):
            b_real, b_imag = table[0, i, g], table[1, i, g]
            terms[0, g] += real * b_real + imag * b_imag
            terms[1, g] += real * b_imag - imag * b_real
    gamma, last = max(gamma, 1e-14), len(forms)  # γ > 0, but for rounding
    for g in range(points):
        s_real, s_imag, t = terms[0, g], terms[1, g], solved[0, last, g]
        scale = 1 / (gamma * t + s_real * s_real + s_imag * s_imag)
        terms[0, g], terms[1, g] = s_real * scale, s_imag * scale
        terms[2, g], terms[3, g] = t * scale, gamma * scale


@inline
def moved_form(form: float, u: complex, solved: Real, terms: Real, i: int, g: int) -> float:
    """c^H Q' c with the antenna moved to point g, for row i's ``form`` c^H Q c and u = c^H Q a."""
    v_real, v_imag = solved[0, i, g], solved[1, i, g]
    cross = v_real * (u.real * terms[0, g] - u.imag * terms[1, g])
    cross += v_imag * (u.real * terms[1, g] + u.imag * terms[0, g])
    gained = (u.real * u.real + u.imag * u.imag) * terms[2, g]
    return form + gained - (v_real * v_real + v_imag * v_imag) * terms[3, g] - 2 * cross


@inline
def vector_log2(x: float) -> float:
    """log2 of a positive normal number to 1e-10, in a form that vectorises."""
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # the bits of √½: a mantissa in [√½, √2)
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    z = (mantissa - 1) / (mantissa + 1)
    s = z * z
    series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11)))))
    return exponent + 2 / math.log(2) * z * series
