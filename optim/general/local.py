"""A local optimum of a programme, by SciPy's sequential quadratic programming (SLSQP).

The objective Σ_i min_j f_ij is not smooth, so each run solves its epigraph form:

    maximise Σ_i t_i   subject to   t_i ≤ f_ij(x),   c(x) ≤ 0,   and the region's limits.

A run that must first reach the constraints has the same form, with −c in the place of f. Slopes are
forward differences, all in one batch. They are quicker than autograd, and need nothing of a user's
function but its values.
"""

import warnings
from contextlib import suppress
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from ma_dfrc.arrays import Indices, Real
from ma_dfrc.physics.constraints import has_wardens
from ma_dfrc.physics.region import region_of

from .programme import MET, Designs, Point, Programme
from .region_limits import region_limits
from .traits import Mask, traits_of

_POSITION_UNIT = 0.3  # wavelengths, which makes the positions' curvature near that of z
_ITERATIONS = 120  # then a fresh run, with new scales and a new Hessian, does better
_EVALUATIONS = 300  # in a run. It takes this many only at a kink, where it gains no more
_WORTH_A_RUN = 1e-5  # the relative gain after which another run is made
_SLOPE = 3.0  # about that of the default sum rate in nats, for which z is scaled
_FAR = 1e9  # no z of a design within its power is near this
_STEP_BACK = -1e3  # stands for a figure that is not finite, so that SLSQP shortens its step
_ACTIVE = 1e-3  # a constraint or a term this near its limit counts as binding


class Optimum(NamedTuple):
    """A point, its objective, and the most by which it misses a constraint.

    The excess is infinite if a figure is not finite.
    """

    point: Point
    value: float
    excess: float

    @property
    def feasible(self) -> bool:
        """Whether every constraint is met."""
        return self.excess <= MET


class LocalSolver(NamedTuple):
    """Runs of SLSQP on a programme, with the antennas fixed or free to ``move``.

    Attributes:
        tolerance: the gain at which a run stops, in units of the objective's slope.
        runs: the most runs, each from the best point so far.
    """

    programme: Programme
    move: bool
    tolerance: float = 1e-7
    runs: int = 4

    def rough(self) -> "LocalSolver":
        """The same with one loose run, which is enough to tell a good start from a poor one."""
        return self._replace(tolerance=1e-4, runs=1)

    def optimise(self, start: Point) -> Optimum:
        """The best point met on the way up from ``start``, which is never worse than that."""
        best = _Search(self, start).reach(start)
        if not best.feasible and has_wardens(self.programme.scenario):
            # A warden who is certain gives no gradient, and weak beams are always covert.
            is_beam = np.arange(len(start.z))[:, None] < self.programme.scenario.n_users
            weak = start._replace(z=start.z * np.where(is_beam, 1e-3, 1.0))
            best = max(best, _Search(self, weak).reach(weak), key=by_score)
        if not best.feasible:
            return best
        for run in range(self.runs):
            before, search = best.value, _Search(self, best.point)
            best = search.reach(search.ascend(best.point, first=not run))
            if best.value - before <= _WORTH_A_RUN * abs(before):
                break
        return best

    def nearest(self, start: Point, name: str) -> Point:
        """A point that misses the named constraint by least, and keeps the others if it can."""
        search, eased = _Search(self, start), self.programme.names == name
        none = np.zeros(len(eased), bool)
        start = search.lower(start, ~eased, none)
        return search.lower(search.lower(start, eased, ~eased), ~eased, none)

    def prices(self, optimum: Point) -> tuple[Real, float]:
        """Each constraint's Lagrange multiplier, and a change of the objective that is large."""
        from scipy.optimize import nnls

        search, terms = _Search(self, optimum), self.programme.terms
        figures, jacobian = search.slopes_at(optimum)
        unit = search.unit(figures, jacobian, terms)
        lowest = figures[terms] <= figures[terms].min(axis=1, keepdims=True) + _ACTIVE * unit
        slope = np.einsum("ij,ijx->x", lowest / lowest.sum(axis=1, keepdims=True), jacobian[terms])
        active = figures[terms.size :, None] > -_ACTIVE
        return unit * nnls((active * jacobian[terms.size :]).T, slope / unit)[0], unit


def by_score(optimum: Optimum) -> tuple[bool, float]:
    """Sorts feasible points by their objective, above the others by their excess."""
    return optimum.feasible, optimum.value if optimum.feasible else -optimum.excess


class _Lost(ArithmeticError):
    """A run has stalled, or has come to a point far from any design."""


class _Search:
    """A programme on a flat real vector x, and the best point at which it has been evaluated."""

    def __init__(self, solver: LocalSolver, start: Point) -> None:
        self._solver, self._start = solver, start
        self._programme = programme = solver.programme
        self._traits, scenario = traits_of(programme), programme.scenario
        self._rows = programme.terms.size + np.arange(len(programme.names))
        self._free = solver.move | ~self._traits.on_places  # no signal mends a limit on positions
        self._unit_m, self._signals = _POSITION_UNIT * scenario.wavelength_m, 2 * start.z.size
        self._unit_z = float(np.linalg.norm(start.z, axis=1).max()) + 1e-30
        self._geometry = programme.geometry(start.positions_m[0])
        self._values = self._slopes = np.empty(0)  # at the x whose bytes are in _at
        self._at, self.best = b"", Optimum(start, -np.inf, np.inf)

    def reach(self, start: Point) -> Optimum:
        """Go from ``start`` towards all the constraints, and give the best point so far."""
        every = np.ones(len(self._rows), bool)
        self.lower(start, every, ~every)
        return self.best

    def lower(self, start: Point, lowered: Mask, kept: Mask) -> Point:
        """Lower the largest of some constraint values to just under 0, and keep others there."""
        rows, limited = self._rows[lowered & self._free], self._rows[kept & self._free]
        with suppress(_Lost):
            figures = self._figures(self._flat(start))
            if np.isfinite(figures).all() and (figures[rows] > MET).any():
                return self._slsqp(start, rows[None], -1.0, limited, MET / 10, ceiling=MET)
        return start

    def ascend(self, start: Point, first: bool) -> Point:
        """One run on the objective, scaled to a slope of about 1."""
        (figures, jacobian), terms = self.slopes_at(start), self._programme.terms
        if self._programme.objective.clipped and not first:
            # A part that has stayed below 0 counts as 0, so it is not worth raising.
            terms = terms[figures[terms].min(axis=1) > -1e-3]
        if not len(terms):
            return start
        scale = 1 / self.unit(figures, jacobian, terms)
        return self._slsqp(start, terms, scale, self._rows[self._free], self._solver.tolerance)

    def slopes_at(self, point: Point) -> tuple[Real, Real]:
        """The figures and their Jacobian in x."""
        return self._figures(x := self._flat(point)), self._jacobian(x)

    def unit(self, figures: Real, jacobian: Real, terms: Indices) -> float:
        """About the change of these terms' sum for a unit step in z."""
        lowest = terms[np.arange(len(terms)), figures[terms].argmin(axis=1)]
        slope = np.linalg.norm(jacobian[lowest, : self._signals].sum(axis=0))
        return float(max(slope, 0.02 * abs(figures[lowest].sum())) or 1.0) / _SLOPE

    def _slsqp(
        self,
        start: Point,
        terms: Indices,
        scale: float,
        limited: Indices,
        tolerance: float,
        ceiling: float = np.inf,
    ) -> Point:
        """Maximise Σ_i min_j scale · figures[terms[i, j]], with figures[limited] ≤ 0."""
        from scipy.optimize import Bounds, minimize

        x = self._flat(start)
        size, rows = len(x), np.r_[terms.ravel(), limited]
        signs = np.r_[np.full(terms.size, scale), -np.ones(len(limited))]
        below = np.zeros((len(rows), len(terms)))  # which t each row is above
        below[: terms.size] = np.repeat(np.eye(len(terms)), terms.shape[1], axis=0)
        calls, iterates = count(), [x]

        def margins(v: Real) -> Real:
            if next(calls) > _EVALUATIONS:
                raise _Lost
            found = signs * self._figures(v[:size])[rows] - below @ v[size:]
            return np.where(np.isfinite(found), found, _STEP_BACK)

        def slopes(v: Real) -> Real:
            return np.hstack([signs[:, None] * self._jacobian(v[:size])[rows], -below])

        constraints: list[Any] = [{"type": "ineq", "fun": margins, "jac": slopes}]
        whole = np.r_[x, np.minimum((scale * self._figures(x)[terms]).min(axis=1), ceiling)]
        low, high = np.full(len(whole), -np.inf), np.full(len(whole), np.inf)
        high[size:] = ceiling
        if self._solver.move:
            where, scenario = slice(self._signals, size), self._programme.scenario
            sides, spacing = region_limits(scenario, self._start.positions_m, self._unit_m, where)
            low[where], high[where], constraints = 0.0, sides, constraints + spacing
        slope = np.r_[np.zeros(size), -np.ones(len(terms))]
        options: Any = {"maxiter": _ITERATIONS, "ftol": tolerance}
        with suppress(_Lost), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            end = minimize(  # type: ignore[call-overload]
                lambda v: (slope @ v, slope),
                whole,
                jac=True,
                method="SLSQP",
                bounds=Bounds(low, high),
                constraints=constraints,
                options=options,
                callback=lambda v: iterates.append(v[:size]),
            )
            self._figures(end.x[:size])
            iterates.append(end.x[:size])
        return self._point(iterates[-1])

    def _flat(self, point: Point) -> Real:
        z = np.ascontiguousarray(point.z / self._unit_z, complex).view(float).ravel()
        return np.r_[z, point.positions_m.ravel() / self._unit_m] if self._solver.move else z

    def _point(self, x: Real) -> Point:
        z = self._unit_z * x[: self._signals].view(complex).reshape(self._start.z.shape)
        positions_m = self._start.positions_m
        if self._solver.move:
            positions_m = self._unit_m * x[self._signals :].reshape(positions_m.shape)
        return Point(positions_m, z)

    def _figures(self, x: Real) -> Real:
        if x.tobytes() == self._at:
            return self._values
        if not np.abs(x).max() < _FAR:
            raise _Lost
        programme, point = self._programme, self._point(x.copy())
        if self._solver.move:
            self._geometry = programme.geometry(point.positions_m[0])
        self._at, self._slopes = x.tobytes(), np.empty(0)
        self._values = values = programme.figures(programme.designs(point, self._geometry))[0]
        if np.isfinite(values).all():
            excess = values[self._rows].max()
            if self._solver.move:
                places = programme.places(point.positions_m)
                excess = np.max(region_of(programme.scenario).excess(places), initial=excess)
            here = Optimum(point, float(programme.value(values)), excess)
            self.best = max(self.best, here, key=by_score)
        return values

    def _jacobian(self, x: Real) -> Real:
        values = self._figures(x)
        if not self._slopes.size:
            programme, step, (positions_m, z) = self._programme, self._traits.step, self._point(x)
            steps = (step * self._unit_z * np.eye(self._signals)).view(complex)
            stepped = Point(positions_m, z + steps.reshape(-1, *z.shape))
            designs = programme.designs(stepped, self._geometry)
            if self._solver.move:
                steps = step * self._unit_m * np.eye(positions_m.size)
                moved = Point(positions_m + steps.reshape(-1, *positions_m.shape), z)
                both = zip(designs, programme.designs(moved), strict=True)
                designs = Designs._make(map(np.concat, both))
            with np.errstate(invalid="ignore"):
                slopes = (programme.figures(designs) - values).T / step
            self._slopes = np.nan_to_num(slopes, posinf=0, neginf=0)  # at the edge of a domain
        return self._slopes
