"""The slow yardstick of the fast solvers: SciPy's SLSQP from many starts, judged by `evaluate`."""

from collections.abc import Iterable, Iterator
from itertools import combinations, cycle, islice
from typing import Any

import numpy as np
from scipy.optimize import minimize

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import RANDOM_ERRORS
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge

from .families import random_placement
from .programme import Programme
from .scanning import scanned_placements

_STEP = 1e-7
_OPTIONS: Any = {"maxiter": 250, "ftol": 1e-7}
# Wavelengths per unit of a position variable, so that its curvature is near that of the signals.
_POSITION_SCALE = 0.3
_SCANS_KEPT = 4

Point = tuple[Real, Complex]
"""The positions and the scaled signals z of a ``Programme``."""


def reference_beams(
    scene: Scene, tx_m: Real, rx_m: Real, *, starts: int = 14, seed: int = 0
) -> Solution:
    """The best beams found at fixed positions."""
    programme = _programme(scene)
    positions = programme.positions(tx_m, rx_m)
    guesses = islice(_guesses(programme, positions, np.random.default_rng(seed)), starts)
    return _best(scene, programme, [(positions, z) for z in guesses], movable=False)


def reference_design(
    scene: Scene,
    designs: Iterable[Design] = (),
    *,
    placements: int = 8,
    scans: int = 0,
    seed: int = 0,
) -> Solution:
    """The best design found with positions free, from ``designs`` and from random placements.

    Args:
        scans: random starts of ``scanned_placements``, the best few of which are tried too.
    """
    programme = _programme(scene)
    rng = np.random.default_rng(seed)
    points = [programme.variables(design) for design in designs]
    starts = [random_placement(scene.scenario, rng) for _ in range(placements)]
    starts += scanned_placements(scene, scans, _SCANS_KEPT, rng) if scans else []
    for tx_m, rx_m in starts:
        positions = programme.positions(tx_m, rx_m)
        points.append((positions, next(_guesses(programme, positions, rng))))
    return _best(scene, programme, points, movable=True)


def unsupported(scenario: Scenario) -> list[str]:
    """The scenario's settings that the reference solver cannot honour."""
    errors = [name for name in RANDOM_ERRORS if getattr(scenario, name)]
    exact_dep = scenario.covertness == "dep"
    return ['covertness="dep"'] * exact_dep + ["angle_error_deg"] * scenario.robust + errors


def _programme(scene: Scene) -> Programme:
    if lacking := unsupported(scene.scenario):
        raise InputError(f"the reference solver cannot honour {', '.join(lacking)}")
    return Programme(scene)


def _guesses(programme: Programme, positions: Real, rng: np.random.Generator) -> Iterator[Complex]:
    """Matched signals, then random ones, for each set of served users, the largest first.

    Local optima differ mostly in who is served.
    """
    users, (count, _) = programme.users, programme.shape
    rows, scalings, _ = programme.geometry(positions)
    matched = np.einsum("jn,jnm->jm", rows[:count], scalings).conj()
    matched /= np.linalg.norm(matched, axis=1, keepdims=True) + 1e-300
    matched[users:] *= 0.5
    groups = (g for size in range(users, 0, -1) for g in combinations(range(users), size))
    for served in cycle(islice(groups, 64)):
        silent = [k for k in range(users) if k not in served]
        noise = rng.standard_normal((count, 2 * rows.shape[1])).view(complex)
        for z in (matched + 0.02 * noise, 0.3 * noise):
            z[silent] *= 1e-3
            yield z


def _best(scene: Scene, programme: Programme, points: list[Point], movable: bool) -> Solution:
    """Descend from every point, then again from the best, which renews SLSQP's curvature."""
    ends = [_descend(programme, point, movable) for point in points]
    ends.sort(key=lambda point: -_merit(programme, point))
    ends += [_descend(programme, point, movable) for point in ends[:2]]
    solutions = [_judged(scene, programme, point) for point in ends]
    return max(solutions, key=lambda s: (s.report.feasible, s.report.sum_rate))


def _merit(programme: Programme, point: Point) -> float:
    rate, *margins = programme.figures(programme.geometry(point[0]), point[1])
    return float(rate + 10 * min(*margins, 0.0))


def _judged(scene: Scene, programme: Programme, point: Point) -> Solution:
    """The point, with the users' beams turned down if SLSQP stopped just outside a limit."""
    for cut in (0.0, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1):
        z = point[1].copy()
        z[: programme.users] *= 1 - cut
        solution = judge(scene, programme.design(point[0], z), "reference")
        if solution.report.feasible:
            break
    return solution


def _descend(programme: Programme, start: Point, movable: bool) -> Point:
    """One run of SLSQP."""
    run = _Run(programme, start[0], movable)
    x: Real = start[1].ravel().view(float)
    constraints: list[Any] = [
        {"type": "ineq", "fun": lambda x: run.values(x)[1:], "jac": lambda x: run.slopes(x)[1:]}
    ]
    if movable:
        x = np.r_[x, start[0] / _POSITION_SCALE]
        limits = _plane_constraint if programme.scenario.planar else _rail_constraint
        constraints.append(limits(programme, len(x)))
    try:
        result = minimize(
            run.loss, x, jac=run.gradient, method="SLSQP", constraints=constraints, options=_OPTIONS
        )
    except np.linalg.LinAlgError:  # a step went so far out that the noise was lost to rounding
        return start
    return run.point(result.x) if np.isfinite(result.x).all() else start


def _rail_constraint(programme: Programme, size: int) -> dict[str, Any]:
    """The gaps before, between and after the antennas of each rail, less what they must be."""
    scenario = programme.scenario
    n = scenario.n_antennas
    gaps = np.kron(np.eye(2), np.eye(n + 1, n) - np.eye(n + 1, n, -1)) * _POSITION_SCALE
    matrix = np.hstack([np.zeros((len(gaps), size - 2 * n)), gaps])
    region = region_of(scenario)
    least = [0.0, *[region.spacing] * (n - 1), -region.width] * 2
    return {"type": "ineq", "fun": lambda x: matrix @ x - least, "jac": lambda x: matrix}


def _plane_constraint(programme: Programme, size: int) -> dict[str, Any]:
    """Each antenna's distance from the four edges, and each pair's less the spacing."""
    region, n = region_of(programme.scenario), programme.scenario.n_antennas
    coordinates = np.eye(size)[-4 * n :] * _POSITION_SCALE
    first, second = np.triu_indices(n, 1)
    pairs = np.kron(np.eye(2), np.eye(n)[first] - np.eye(n)[second])
    apart = pairs @ (coordinates[::2] + 1j * coordinates[1::2])
    sides = np.tile([region.width, region.height], 2 * n)

    def margins(x: Real) -> Real:
        return np.r_[coordinates @ x, sides - coordinates @ x, np.abs(apart @ x) - region.spacing]

    def slopes(x: Real) -> Real:
        along = np.exp(-1j * np.angle(apart @ x))[:, None] * apart
        return np.vstack([coordinates, -coordinates, along.real])

    return {"type": "ineq", "fun": margins, "jac": slopes}


class _Run:
    """A programme's figures on a flat real vector, with forward differences taken in one batch."""

    def __init__(self, programme: Programme, positions: Real, movable: bool) -> None:
        self._programme, self._positions, self._movable = programme, positions, movable
        self._geometry = programme.geometry(positions)
        self._size = 2 * int(np.prod(programme.shape))
        self._steps = _STEP * np.eye(self._size).view(complex).reshape(-1, *programme.shape)
        self._at = b""
        self._values: Real = np.empty(0)
        self._slopes: Real | None = None

    def point(self, x: Real) -> Point:
        positions = x[self._size :] * _POSITION_SCALE if self._movable else self._positions
        return positions, x[: self._size].view(complex).reshape(self._programme.shape)

    def loss(self, x: Real) -> float:
        return -self.values(x)[0]

    def gradient(self, x: Real) -> Real:
        return -self.slopes(x)[0]

    def values(self, x: Real) -> Real:
        if x.tobytes() != self._at:
            positions, z = self.point(x)
            if self._movable:
                self._geometry = self._programme.geometry(positions)
            self._values = self._programme.figures(self._geometry, z)
            self._at, self._slopes = x.tobytes(), None
        return self._values

    def slopes(self, x: Real) -> Real:
        values = self.values(x)
        if self._slopes is None:
            positions, z = self.point(x)
            moved = self._programme.figures(self._geometry, z + self._steps)
            if self._movable:
                shifted = positions + _STEP * _POSITION_SCALE * np.eye(len(positions))
                geometries = self._programme.geometry(shifted)
                moved = np.vstack([moved, self._programme.figures(geometries, z)])
            self._slopes = np.ascontiguousarray((moved - values).T / _STEP)
        return self._slopes
