"""Cone programs whose structure is built once, and which Clarabel solves many times.

    minimise cost · z    subject to    bound_i − matrix_i z ∈ cone_i

A linear function of z is written as its sparse matrix, so ``variables(n)[a:b]`` stands for z[a:b].
"""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from ma_dfrc.arrays import Complex, Real, adjoint

_clarabel: Any = clarabel  # it ships no types


class SolverError(Exception):
    """Clarabel gave no usable answer."""


class Answer(NamedTuple):
    """Clarabel's last point, which the caller must verify whatever the status."""

    values: Real
    status: str

    @property
    def converged(self) -> bool:
        """Whether Clarabel reached its full or its reduced accuracy."""
        return self.status in ("Solved", "AlmostSolved")

    @property
    def infeasible(self) -> bool:
        """Whether Clarabel found the constraints to have no common point."""
        return self.status in ("PrimalInfeasible", "AlmostPrimalInfeasible")


class Constraint(NamedTuple):
    """bound − matrix z ∈ cone. NaN marks the entries that each solve fills in."""

    cone: Any
    matrix: Any
    bound: Real


class Program:
    """A list of constraints on one real vector.

    A modelling layer would spend longer than Clarabel does on the small programs, and gigabytes on
    the parameters of the large ones. Nothing carries over from one solve to the next.
    """

    def __init__(self, constraints: Sequence[Constraint]) -> None:
        self._cones = [each.cone for each in constraints]
        self._matrix = sparse.vstack([each.matrix for each in constraints]).tocsc()
        self._bound = np.concatenate([each.bound for each in constraints])
        by_column = np.flatnonzero(np.isnan(self._matrix.data))
        self._open = by_column[np.argsort(self._matrix.indices[by_column], kind="stable")]
        self._no_quadratic = sparse.csc_array((self._matrix.shape[1],) * 2)

    def solve(self, cost: Real, matrices: Sequence[Real], bounds: Sequence[Real]) -> Answer:
        """Solve with these values for the open entries, in the order of the constraints."""
        matrix, bound = self._matrix.copy(), self._bound.copy()
        matrix.data[self._open] = np.concatenate(matrices, axis=None)
        bound[np.isnan(bound)] = np.concatenate(bounds)
        try:
            result = _clarabel.DefaultSolver(
                self._no_quadratic, cost, matrix, bound, self._cones, _settings()
            ).solve()
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # a Rust panic is not an Exception
            raise SolverError(f"Clarabel stopped: {error}") from error
        answer = Answer(np.array(result.x), str(result.status))
        if not np.isfinite(answer.values).all():
            raise SolverError(f"Clarabel ended with {answer.status}")
        return answer


@cache
def _settings() -> Any:
    settings = _clarabel.DefaultSettings()
    settings.verbose = False
    settings.max_threads = 1
    settings.direct_solve_method = "qdldl"
    settings.input_sparse_dropzeros = True
    settings.chordal_decomposition_enable = False
    # Every answer is verified, so Clarabel need only be as exact as the beam block's first margin.
    settings.max_iter = 60
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-6
    settings.tol_feas = 1e-7
    settings.iterative_refinement_abstol = settings.iterative_refinement_reltol = 1e-10
    return settings


def variables(count: int) -> Any:
    """z itself."""
    return sparse.eye_array(count, format="csr")


def open_entries(*shape: int) -> Real:
    """A matrix or a bound that each solve fills in."""
    return np.full(shape, np.nan)


def equal(rows: Any, levels: Real) -> Constraint:
    """rows z = levels."""
    return Constraint(_clarabel.ZeroConeT(len(levels)), sparse.csr_array(rows), levels)


def at_most(rows: Any, limits: Real) -> Constraint:
    """rows z ≤ limits."""
    return Constraint(_clarabel.NonnegativeConeT(len(limits)), sparse.csr_array(rows), limits)


def squared_norm_within(vector: Any, limit: Any) -> Constraint:
    """‖vector‖² ≤ limit, as ‖(1 − limit, 2 vector)‖ ≤ 1 + limit. Open entries take −2 vector."""
    bound = np.append([1.0, 1.0], np.zeros(vector.shape[0]))
    matrix = sparse.vstack([-limit, limit, -2 * vector])
    return Constraint(_clarabel.SecondOrderConeT(len(bound)), matrix, bound)


# A Hermitian matrix X is stored as the real square matrix Re X + Im X, flattened. The map keeps
# inner products, so tr(F X) is the dot product of the two stored forms.


def pack(hermitian: Complex) -> Real:
    """The real coordinates of Hermitian matrices, (..., d, d) to (..., d²)."""
    return (hermitian.real + hermitian.imag).reshape(*hermitian.shape[:-2], -1)


def unpack(coordinates: Real, size: int) -> Complex:
    """The Hermitian matrices with these coordinates, (..., d²) to (..., d, d)."""
    square = coordinates.reshape(*coordinates.shape[:-1], size, size)
    half = (0.5 + 0.5j) * square.astype(complex)
    return half + adjoint(half)


def real_form(matrices: Complex) -> Real:
    """[[Re, −Im], [Im, Re]], which acts on stacked real and imaginary parts."""
    top = np.concatenate([matrices.real, -matrices.imag], axis=-1)
    return np.concatenate([top, np.concatenate([matrices.imag, matrices.real], axis=-1)], axis=-2)


def positive_semidefinite(coordinates: Any, size: int) -> Constraint:
    """X ⪰ 0 for the Hermitian matrix with these coordinates."""
    matrix = -_triangle(size) @ coordinates
    return Constraint(_clarabel.PSDTriangleConeT(2 * size), matrix, np.zeros(matrix.shape[0]))


@lru_cache(maxsize=32)
def _triangle(size: int) -> Any:
    """From X's coordinates to Clarabel's: a triangle of the real form, √2 off its diagonal."""
    rows, columns = np.tril_indices(2 * size)
    entries = real_form(unpack(np.eye(size**2), size))[:, rows, columns]
    return sparse.csr_array((entries * np.where(rows == columns, 1.0, 2**0.5)).T)
