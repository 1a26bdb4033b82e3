"""Dense algebra for matrices too small to be worth a LAPACK call."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real

from .compiler import inline, kernel, leaf


@inline
def abs2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inline
def times(a: float, z: complex) -> complex:
    """a z in two multiplications; numba would promote ``a`` to complex and take four."""
    return complex(a * z.real, a * z.imag)


@inline
def row_power(matrix: Complex, row: int, first: int, last: int) -> float:
    """The squared norm of ``matrix[row, first:last]``."""
    result = 0.0
    for column in range(first, last):
        result += abs2(matrix[row, column])
    return result


@inline
def column_power(matrix: Complex, column: int, first: int, last: int) -> float:
    """The squared norm of ``matrix[first:last, column]``."""
    result = 0.0
    for row in range(first, last):
        result += abs2(matrix[row, column])
    return result


@inline
def block_power(matrix: Complex, first: int, last: int) -> float:
    """The squared norm of ``matrix[first:last]``."""
    result = 0.0
    for row in range(first, last):
        result += row_power(matrix, row, 0, matrix.shape[1])
    return result


@inline
def scale_rows(matrix: Complex, first: int, last: int, factor: float) -> None:
    for row in range(first, last):
        for column in range(matrix.shape[1]):
            matrix[row, column] = times(factor, matrix[row, column])


@inline
def inner(a: Complex, i: int, b: Complex, j: int) -> complex:
    """Σ_n a[i, n] conj(b[j, n])."""
    result = 0j
    for n in range(a.shape[1]):
        result += a[i, n] * b[j, n].conjugate()
    return result


@inline
def add_row(target: Complex, i: int, weight: complex, source: Complex, j: int) -> None:
    """target[i] += weight source[j]."""
    for n in range(target.shape[1]):
        target[i, n] += weight * source[j, n]


@leaf
def respond(rows: Complex, signals: Complex, out: Complex) -> None:
    """out[v, j] = Σ_n rows[v, n] signals[j, n]."""
    for v in range(rows.shape[0]):
        for j in range(signals.shape[0]):
            result = 0j
            for n in range(rows.shape[1]):
                result += rows[v, n] * signals[j, n]
            out[v, j] = result


@inline
def cholesky(matrix: Complex, size: int) -> None:
    """Overwrite the leading lower triangle with its Cholesky factor L, the diagonal inverted.

    A pivot lost to rounding is kept positive.
    """
    for i in range(size):
        pivot = matrix[i, i].real
        least = 1e-15 * pivot + 1e-300
        for j in range(i):
            result = matrix[i, j]
            for k in range(j):
                result -= matrix[i, k] * matrix[j, k].conjugate()
            matrix[i, j] = times(matrix[j, j].real, result)
            pivot -= abs2(matrix[i, j])
        matrix[i, i] = 1 / math.sqrt(max(pivot, least))


@inline
def forward(factor: Complex, size: int, vectors: Complex, row: int) -> None:
    """vectors[row] ← L^-1 vectors[row]."""
    for i in range(size):
        result = vectors[row, i]
        for k in range(i):
            result -= factor[i, k] * vectors[row, k]
        vectors[row, i] = times(factor[i, i].real, result)


@inline
def backward(factor: Complex, size: int, vectors: Complex, row: int) -> None:
    """vectors[row] ← L^-H vectors[row]."""
    for i in range(size - 1, -1, -1):
        value = times(factor[i, i].real, vectors[row, i])
        vectors[row, i] = value
        for k in range(i):
            vectors[row, k] -= factor[i, k].conjugate() * value


@leaf
def row_basis(rows: Complex, basis: Complex) -> int:
    """Write orthonormal rows that span ``rows``, by Gram-Schmidt twice over; return how many."""
    width, rank = rows.shape[1], 0
    for v in range(rows.shape[0]):
        if rank == len(basis):
            break
        for n in range(width):
            basis[rank, n] = rows[v, n]
        for _ in range(2):
            for earlier in range(rank):
                add_row(basis, rank, -inner(basis, rank, basis, earlier), basis, earlier)
        left = row_power(basis, rank, 0, width)
        if left > 1e-22 * row_power(rows, v, 0, width):  # less is the projections' rounding
            scale_rows(basis, rank, rank + 1, 1 / math.sqrt(left))
            rank += 1
    return rank


@leaf
def orthogonalise_columns(matrix: Complex, rows: int, powers: Real) -> None:
    """Rotate pairs of columns until they are orthogonal over the first ``rows`` rows.

    This is the one-sided Jacobi method: ``powers`` receives the squared singular values. Later
    rows are rotated along.
    """
    size = matrix.shape[1]
    for _ in range(30):  # convergence is quadratic, and takes about five sweeps
        settled = True
        for p in range(size):
            for q in range(p + 1, size):
                settled &= not _rotate(matrix, rows, p, q)
        if settled or size == 2:
            break
    for p in range(size):
        powers[p] = column_power(matrix, p, 0, rows)


@inline
def _rotate(matrix: Complex, rows: int, p: int, q: int) -> bool:
    first, second, cross = 0.0, 0.0, 0j
    for j in range(rows):
        first += abs2(matrix[j, p])
        second += abs2(matrix[j, q])
        cross += matrix[j, p].conjugate() * matrix[j, q]
    overlap = abs2(cross)
    if not overlap > 1e-14 * first * second + 1e-24 * (first + second) ** 2:
        return False
    gap = 0.5 * (second - first)
    slope = 1 / (gap + math.copysign(math.sqrt(gap * gap + overlap), gap))
    cosine = 1 / math.sqrt(1 + slope * slope * overlap)
    sine = times(cosine * slope, cross)
    for j in range(matrix.shape[0]):
        a, b = matrix[j, p], matrix[j, q]
        matrix[j, p] = times(cosine, a) - sine.conjugate() * b
        matrix[j, q] = sine * a + times(cosine, b)
    return True


@inline
def copy(source: Complex, target: Complex) -> None:
    for j in range(source.shape[0]):
        for a in range(source.shape[1]):
            target[j, a] = source[j, a]


@inline
def copy_vector(source: Real, target: Real) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@inline
def fill(values: Real, value: float) -> None:
    for i in range(len(values)):
        values[i] = value


@inline
def total(values: Real) -> float:
    result = 0.0
    for value in values:
        result += value
    return result


@inline
def dot(a: Real, b: Real) -> float:
    result = 0.0
    for i in range(len(a)):
        result += a[i] * b[i]
    return result


@inline
def clear(matrix: Complex) -> None:
    for j in range(matrix.shape[0]):
        for a in range(matrix.shape[1]):
            matrix[j, a] = 0


@kernel
def aligned_zeros(size: int) -> Real:
    """Zeros that start on a cache line, so that no vector instruction straddles two."""
    room = np.zeros(size + 7)
    skipped = int(-np.int64(room.ctypes.data) % 64) // 8
    return room[skipped : skipped + size]
