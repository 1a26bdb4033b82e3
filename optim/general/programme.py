"""A scene's problem as a well-scaled nonlinear programme, on the plain measures.

Each signal is x_j = √P T_j z_j, with T_j T_j^H = (K I + Σ_i c_ji b_i^H b_i)^-1. The b_i are the
users' and targets' rows, and c_ji says how much signal j harms receiver i. So T_j shrinks the
directions that do harm: a unit step in z changes every measure by about one unit at any SNR, and
a signal's nulls follow the antennas when they move. Leading axes are batches.
"""

import math
from copy import copy
from typing import NamedTuple, Self

import numpy as np

from ma_dfrc.arrays import Complex, Places, Real, adjoint, square_root
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.physics.constraint_sizes import random_positions
from ma_dfrc.physics.constraints import TOLERANCE, constraints_of, has_wardens
from ma_dfrc.physics.measures import Measures
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.physics.problem import nearest_compiled, refuse_errors, uncompiled
from ma_dfrc.physics.region import places_of, position_shape, region_of
from ma_dfrc.physics.response import path_sum, paths_of, target_rows
from ma_dfrc.scene import Scene

MAX_SIGNAL_ENTRIES = 2048
"""N (K + R). SLSQP's time grows as the cube of this, and at the limit a solve takes hours."""

MET = TOLERANCE / 3
"""The excess that the solver allows. It leaves room for the root in which covertness is solved."""

# c of a user's beam at a warden. It gives the covertness limit a curvature of about 1 by default.
_WARDEN_HARM = 10.0
_PROBES = 8  # designs, of which a function that fails on some should still pass one
_WAVES = 1_000_000  # of the paths at the antennas, in memory at once


class Point(NamedTuple):
    """The unknowns.

    Attributes:
        positions_m: the transmit and then the receive array, (2, N) or (2, N, 2).
        z: the K beams and then the R radar signals, scaled, (K + R, N).
    """

    positions_m: Real
    z: Complex


class Geometry(NamedTuple):
    """The users' rows h_k^H, (..., K, N), and each signal's √P T_j, (..., K + R, N, N)."""

    channels: Complex
    scalings: Complex


class Designs(NamedTuple):
    """A batch of B designs: their positions, signals (B, N, K + R) and channels (B, K, N)."""

    positions_m: Real
    signals: Complex
    channels: Complex


def complex_noise(rng: np.random.Generator, shape: tuple[int, ...]) -> Complex:
    """Gaussian, with a mean square norm of 1 along the last axis."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0] / math.sqrt(2 * shape[-1])


class Programme:
    """The objective and constraints of one scene without errors.

    Its *figures* are the objective's terms, and then the constraints' values, which must be ≤ 0.

    Attributes:
        similar: the nearest problem that the compiled solver knows. Its budget is P.
        arrays: 0 for the transmit array, and 1 for the receive array if targets need it.
        shape: that of z.
        terms: where the objective's terms stand among the figures, (I, J).
        names: the constraint of each of the other figures.
    """

    def __init__(self, scene: Scene) -> None:
        self.scene, self._paths = scene, paths_of(scene)
        self.scenario = scenario = scene.scenario
        refuse_errors(scenario, ", ".join(uncompiled(scenario)) or "the general solver")
        self.objective, self.similar = objective_of(scenario), nearest_compiled(scenario)
        users, targets = scenario.n_users, scenario.n_targets
        # One radar signal for each target is enough, unless the beam's slope matters as in a CRB.
        count = users + min(scenario.n_antennas, targets * (2 if scenario.functions else 1))
        self.arrays, self.shape = [0, 1] if targets else [0], (count, scenario.n_antennas)
        if count * scenario.n_antennas > MAX_SIGNAL_ENTRIES:
            raise InputError(
                f"n_antennas: {scenario.n_antennas} antennas times {count} signals is over the "
                f"general solver's limit of {MAX_SIGNAL_ENTRIES}"
            )
        self._harm = np.zeros((count, users + targets, 1))
        self._harm[:, :users, 0] = 1 - np.eye(count, users)
        if has_wardens(scenario) or scenario.objective == "secrecy_rate":
            self._harm[:users, users:] = _WARDEN_HARM
        self._constraints = {
            each.name: (each, each.sizes(scenario, self._paths))
            for each in constraints_of(scenario)
        }
        terms, *values = self._parts(self.measures(*self.designs(self.random_points(_PROBES))))
        self.terms = np.arange(terms[0].size).reshape(terms.shape[1:])
        self.names = np.repeat(list(self._constraints), [each.shape[1] for each in values])

    def at_power(self, power_dbw: float) -> Self:
        """The same programme, scaled for designs that use about this power."""
        other = copy(self)
        other.similar = self.similar.replace(power_dbw=power_dbw)
        return other

    def without_nulls(self) -> Self:
        """The same programme with every T_j a multiple of I: matched signals then avoid nobody."""
        other = copy(self)
        other._harm = np.zeros_like(self._harm)
        return other

    def figures(self, designs: Designs) -> Real:
        """One row for each design, with NaN where a user's function fails."""
        try:
            parts = self._parts(self.measures(*designs))
        except InputError:  # on the whole batch, though it has worked on others
            return np.full((len(designs.signals), self.terms.size + len(self.names)), np.nan)
        return np.hstack([each.reshape(len(each), -1) for each in parts])

    def values_of(self, name: str, measures: Measures) -> Real:
        """The figures of one constraint, for a batch."""
        constraint, sizes = self._constraints[name]
        values = constraint.for_solver(constraint.excess(measures) / sizes)
        return values.reshape(len(measures.beams), -1)

    def value(self, figures: Real) -> Real:
        """The objective from the figures."""
        return self.objective.total(figures[..., self.terms])

    def designs(self, points: Point, geometry: Geometry | None = None) -> Designs:
        """The designs of a batch of z, at one placement or at one for each.

        Args:
            geometry: that of the positions, if it is at hand.
        """
        positions_m = points.positions_m.reshape(-1, 2, *position_shape(self.scenario))
        channels, scalings = geometry or self.geometry(positions_m[:, 0])
        signals = (scalings @ points.z[..., None])[..., 0].swapaxes(-1, -2)
        signals = signals.reshape(-1, *signals.shape[-2:])
        copies = len(signals) // len(positions_m)
        channels = channels.reshape(-1, *channels.shape[-2:])
        return Designs(positions_m.repeat(copies, 0), signals, channels.repeat(copies, 0))

    def design(self, point: Point) -> Design:
        """The design in physical units."""
        beams, radar = np.hsplit(self.designs(point).signals[0], [self.scenario.n_users])
        tx_m, rx_m = point.positions_m
        return Design(tx_m, rx_m, beams, radar @ adjoint(radar))

    def point(self, design: Design) -> Point:
        """A design's unknowns, with the strongest R directions of its radar covariance."""
        weakest = self.shape[1] + self.scenario.n_users - self.shape[0]
        signals = np.hstack([design.beams, square_root(design.radar_covariance)[:, weakest:]])
        rx_m = design.rx_m if self.scenario.n_targets else design.tx_m
        return self.sending(np.stack([design.tx_m, rx_m]), signals)

    def sending(self, positions_m: Real, signals: Complex) -> Point:
        """The point that sends these signals, (N, K + R)."""
        scalings = self.geometry(positions_m[0]).scalings
        return Point(
            positions_m, np.linalg.solve(scalings, signals.T[..., None])[..., 0].astype(complex)
        )

    def matched(self, tx_m: Real, geometry: Geometry | None = None) -> Complex:
        """The z of unit norm with which each signal best reaches its own user or target."""
        channels, scalings = geometry or self.geometry(tx_m)
        rows = self.rows(tx_m, channels)
        rows = np.concat([rows, rows[..., self.scenario.n_users :, :]], axis=-2)
        z = np.einsum("...jn,...jnm->...jm", rows[..., : self.shape[0], :], scalings).conj()
        return z / (np.linalg.norm(z, axis=-1, keepdims=True) + 1e-300)

    def random_points(self, count: int) -> Point:
        """Seeded placements, which may be crowded, with matched signals of random strengths."""
        rng = np.random.default_rng(0)
        positions_m = random_positions(self.scenario, rng, count)
        strengths = rng.random((count, self.shape[0], 1))
        return Point(positions_m, strengths * self.matched(positions_m[:, 0]))

    def places(self, positions_m: Real) -> Places:
        """Positions as the compiled solvers take them."""
        return region_of(self.scenario).own(places_of(self.scenario, positions_m))

    def channels(self, tx_m: Real) -> Complex:
        """The users' rows at one placement, or at each of a batch."""
        parts = math.ceil(tx_m.size * self._paths.gains.size / _WAVES)
        if parts == 1 or tx_m.shape == position_shape(self.scenario):
            return path_sum(self.scenario, self._paths, tx_m)
        batches = np.array_split(tx_m, min(parts, len(tx_m)))
        return np.concat([path_sum(self.scenario, self._paths, each) for each in batches])

    def rows(self, tx_m: Real, channels: Complex) -> Complex:
        """The b_i: the users' rows in units of their SNR at P, and then the targets'."""
        scenario = self.scenario
        gains = np.sqrt(self.similar.power_w / scenario.user_noises_w)[:, None]
        targets = target_rows(scenario, scenario.target_angles_deg, tx_m)
        return np.concat([gains * channels, targets], axis=-2)

    def geometry(self, tx_m: Real) -> Geometry:
        """What these transmit positions decide."""
        channels = self.channels(tx_m)
        rows = self.rows(tx_m, channels)[..., None, :, :]
        harm = adjoint(rows) @ (self._harm * rows)
        # The second part keeps the matrix definite where rounding swamps the first.
        loading = self.scenario.n_users + 1e-13 * np.linalg.trace(harm).real[..., None, None]
        factor = np.linalg.cholesky(harm + loading * np.eye(self.shape[1]))
        return Geometry(channels, self.similar.power_w**0.5 * adjoint(np.linalg.inv(factor)))

    def measures(
        self, positions_m: Real, signals: Complex, channels: Complex | None = None
    ) -> Measures:
        """Those of a batch of designs."""
        users = self.scenario.n_users
        arrays = positions_m[:, 0], positions_m[:, 1], signals[..., :users], signals[..., users:]
        measures = Measures(self.scenario, self._paths, *arrays)
        if channels is not None:
            measures.channels = channels
        return measures

    def _parts(self, measures: Measures) -> list[Real]:
        with np.errstate(all="ignore"):  # the solver steps back from what is not finite
            values = [self.values_of(name, measures) for name in self._constraints]
            return [self.objective.terms(measures), *values]
