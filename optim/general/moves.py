"""Moves of one antenna to another place, ranked by the scenario's own objective and constraints.

Solving the beams of every move would take too long. Instead a move gets the least signals that give
each user and target what it had before. Its *estimate* is their augmented Lagrangian, with the
multipliers of the optimum that it leaves. A receive antenna's move keeps the signals as they are.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np

from ma_dfrc.arrays import Places, Real, adjoint
from ma_dfrc.physics.region import places_of, positions_of, region_of, spread_positions

from .local import LocalSolver, Optimum
from .programme import MET, Designs, Point, Programme
from .traits import misses, traits_of

_DENSITY = 8  # places a wavelength to which an antenna may move, if it is not bound to ports
_MOST_PLACES = 256  # tried for one antenna. A larger grid is sampled


class Estimate:
    """A guess at what designs would score with their best beams, by the prices at one optimum."""

    def __init__(self, programme: Programme, optimum: Optimum) -> None:
        self.programme, self.optimum = programme, optimum
        self._prices, self._unit = np.zeros(len(programme.names)), 1.0
        if optimum.feasible:
            self._prices, self._unit = LocalSolver(programme, move=False).prices(optimum.point)

    def __call__(self, designs: Designs) -> Real:
        """−∞ for a design that breaks a limit on positions. Until one is feasible, minus a miss."""
        programme, stiffness = self.programme, self._prices + self._unit
        figures = programme.figures(designs)
        values = figures[:, programme.terms.size :]
        with np.errstate(invalid="ignore"):
            penalty = (self._prices + stiffness * values).clip(min=0) ** 2 / (2 * stiffness)
            found = self.optimum.feasible * programme.value(figures) - penalty.sum(axis=1)
        misplaced = (values[:, traits_of(programme).on_places] > MET).any(axis=1)
        return np.where(np.isfinite(found) & ~misplaced, found, -np.inf)


def allowed(programme: Programme, array: int, ports: Places | None = None) -> Places:
    """The places at which an array's antennas may all stand, by the limits on positions."""
    scenario, grid = programme.scenario, _grid(programme, ports)
    places = np.tile(region_of(scenario).spread(scenario.n_antennas), (len(grid), 2, 1))
    places[:, array] = grid[:, None]
    missed = misses(programme, positions_of(scenario, places))
    return grid[~missed[:, np.ptp(missed, axis=0) > 0].any(axis=1)]


def repaired(
    programme: Programme, positions_m: Real, ports: Places | None = None, arrays: Sequence[int] = ()
) -> Real:
    """The placement after the moves that most lower its miss of the limits on positions.

    The receive array gives way first, since its places matter less.

    Args:
        arrays: 0 if the transmit antennas may move, and 1 for the receive ones; by default all.
    """
    if len(arrays := arrays or programme.arrays) > 1:
        positions_m = repaired(programme, positions_m, ports, [1])
    miss = misses(programme, positions_m[None]).sum()
    antennas = list(product(arrays, range(programme.scenario.n_antennas)))
    for _ in range(2 * len(antennas) if miss else 0):
        placements = np.concat([_moves(programme, positions_m, ports, *each) for each in antennas])
        missed = misses(programme, placements).sum(axis=1)
        ways = np.abs(placements - positions_m).reshape(len(placements), -1).sum(axis=1)
        best, before = np.lexsort((ways, missed))[0], miss
        positions_m, miss = placements[best], missed[best]
        if not 0 < miss < before:
            break
    return positions_m


def widest(programme: Programme) -> Real:
    """Both arrays spread evenly, and then brought within the limits on positions."""
    return repaired(programme, np.array([spread_positions(programme.scenario)] * 2))


def swept(estimate: Estimate, array: int, ports: Places | None = None) -> Point:
    """The optimum after each antenna of one array in turn has taken its best place."""
    programme, point = estimate.programme, estimate.optimum.point
    positions_m, signals = point.positions_m, programme.designs(point).signals[0]
    for place in places_of(programme.scenario, positions_m[array]):
        antenna = np.abs(places_of(programme.scenario, positions_m[array]) - place).argmin()
        moves_m = _moves(programme, positions_m, ports, array, int(antenna))
        channels = programme.channels(moves_m[:, 0])
        carried = signals[None].repeat(len(moves_m), axis=0)
        if array == 0:
            rows = programme.rows(moves_m[:, 0], channels)
            rows /= np.linalg.norm(rows[0], axis=-1, keepdims=True) + 1e-300
            gram = rows @ adjoint(rows) + 1e-6 * np.eye(rows.shape[1])  # rows may outnumber N
            carried = adjoint(rows) @ np.linalg.solve(gram, rows[:1] @ signals)
        best = estimate(Designs(moves_m, carried, channels)).argmax()
        positions_m, signals = moves_m[best], carried[best]
    return programme.sending(positions_m, signals)


def _grid(programme: Programme, ports: Places | None) -> Places:
    return region_of(programme.scenario).grid(_DENSITY) if ports is None else ports


def _moves(
    programme: Programme, positions_m: Real, ports: Places | None, array: int, antenna: int
) -> Real:
    """The placement, and then all with this antenna at another free place; sorted on a rail."""
    scenario, grid = programme.scenario, _grid(programme, ports)
    places = places_of(scenario, positions_m)
    if len(grid) > _MOST_PLACES:
        nearest = np.argsort(np.abs(grid - places[array, antenna]))[: _MOST_PLACES // 8]
        drawn = np.random.default_rng(antenna).choice(len(grid), _MOST_PLACES, replace=False)
        grid = grid[np.union1d(nearest, drawn)]
    moved = np.tile(places, (1 + len(grid), 1, 1))
    moved[1:, array, antenna] = grid
    moved = moved[np.r_[True, region_of(scenario).excess(moved[1:, array])[1] <= MET]]
    return positions_of(scenario, moved if scenario.planar else np.sort(moved))
