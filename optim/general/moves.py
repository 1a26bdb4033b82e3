"""Moves of one antenna to another place, ranked by the scenario's own objective and constraints.

Solving the beams of every move would take too long. Instead a move gets the least signals that give
each user and target what it had before. Its *estimate* is their augmented Lagrangian, with the
multipliers of the optimum that it leaves. A receive antenna's move keeps the signals as they are.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ma_dfrc.arrays import Places, Real, adjoint
from ma_dfrc.physics.region import places_of, positions_of, region_of, spread_positions

from .local import LocalSolver, Optimum
from .programme import MET, Designs, Point, Programme
from .traits import misses, traits_of

DENSITY = 8
"""Places a wavelength to which an antenna may move, where it is not bound to ports."""

_MOST_PLACES = 256  # tried for one antenna. A larger grid is sampled
_BASIN = 0.2  # wavelengths: a polish from this near ends at the same peak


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


def allowed(programme: Programme, grid: Places, array: int) -> Places:
    """The places at which an array's antennas may all stand, by the limits on positions."""
    scenario = programme.scenario
    places = np.tile(region_of(scenario).spread(scenario.n_antennas), (len(grid), 2, 1))
    places[:, array] = grid[:, None]
    missed = misses(programme, positions_of(scenario, places))
    return grid[~missed[:, np.ptp(missed, axis=0) > 0].any(axis=1)]


def repaired(programme: Programme, positions_m: Real, grids: Sequence[Places]) -> Real:
    """The placement after the moves that most lower its miss of the limits on positions.

    Args:
        grids: where the transmit and the receive antennas may move.
    """
    miss = misses(programme, positions_m[None]).sum()
    for _ in range(4 * programme.scenario.n_antennas if miss else 0):
        moves = [_moves(programme, positions_m, grids[a], a, n) for a, n in _antennas(programme)]
        placements = np.concat(moves)
        missed = misses(programme, placements).sum(axis=1)
        ways = np.abs(placements - positions_m).reshape(len(placements), -1).sum(axis=1)
        best, before = np.lexsort((ways, missed))[0], miss
        positions_m, miss = placements[best], missed[best]
        if not 0 < miss < before:
            break
    return positions_m


def widest(programme: Programme) -> Real:
    """Both arrays spread evenly, and then brought within the limits on positions."""
    scenario = programme.scenario
    spread_m, grid = spread_positions(scenario), region_of(scenario).grid(DENSITY)
    return repaired(programme, np.array([spread_m, spread_m]), [grid, grid])


def swept(estimate: Estimate, grid: Places, array: int) -> Point:
    """The optimum after each antenna of one array in turn has taken its best place."""
    programme, point = estimate.programme, estimate.optimum.point
    here = programme.designs(point)
    for place in places_of(programme.scenario, point.positions_m[array]):
        places = places_of(programme.scenario, here.positions_m[0, array])  # in a new order
        designs = _carried(programme, here, grid, array, int(np.abs(places - place).argmin()))
        best = estimate(designs).argmax()
        here = Designs(*(each[best, None] for each in designs))
    return programme.sending(here.positions_m[0], here.signals[0])


def neighbours(estimate: Estimate, grid: Places, count: int) -> Iterator[Point]:
    """The best moves of one antenna from the optimum, each to a peak of its own."""
    programme, found = estimate.programme, []
    here = programme.designs(estimate.optimum.point)
    for array, antenna in _antennas(programme):
        designs = _carried(programme, here, grid, array, antenna)
        heights = estimate(designs)
        places, best = places_of(programme.scenario, designs.positions_m[:, array]), 0
        for _ in range(count):
            heights[np.abs(places - places[best]).sum(axis=1) < _BASIN] = -np.inf
            if heights[best := int(heights.argmax())] > -np.inf:
                found.append((heights[best], designs.positions_m[best], designs.signals[best]))
    found.sort(key=lambda move: -move[0])
    return (programme.sending(positions_m, signals) for _, positions_m, signals in found[:count])


def _antennas(programme: Programme) -> Iterator[tuple[int, int]]:
    scenario = programme.scenario
    return product(range(2 if scenario.n_targets else 1), range(scenario.n_antennas))


def _moves(programme: Programme, positions_m: Real, grid: Places, array: int, antenna: int) -> Real:
    """The placement, and then all with this antenna at another free place; sorted on a rail."""
    scenario = programme.scenario
    places = places_of(scenario, positions_m)
    if len(grid) > _MOST_PLACES:
        nearest = np.argsort(np.abs(grid - places[array, antenna]))[: _MOST_PLACES // 8]
        drawn = np.random.default_rng(antenna).choice(len(grid), _MOST_PLACES, replace=False)
        grid = grid[np.union1d(nearest, drawn)]
    moved = np.tile(places, (1 + len(grid), 1, 1))
    moved[1:, array, antenna] = grid
    free = region_of(scenario).excess(moved[:, array])[1] <= MET
    moved = moved[free | (np.arange(len(moved)) == 0)]
    return positions_of(scenario, moved if scenario.planar else np.sort(moved))


def _carried(
    programme: Programme, here: Designs, grid: Places, array: int, antenna: int
) -> Designs:
    """The designs of ``_moves`` from a batch of one."""
    positions_m = _moves(programme, here.positions_m[0], grid, array, antenna)
    if array:
        return Designs(positions_m, *(each.repeat(len(positions_m), axis=0) for each in here[1:]))
    channels = programme.channels(positions_m[:, 0])
    rows = programme.rows(positions_m[:, 0], channels)
    rows /= np.linalg.norm(rows[0], axis=-1, keepdims=True) + 1e-300
    gram = rows @ adjoint(rows) + 1e-6 * np.eye(rows.shape[1])  # for more rows than antennas
    signals = adjoint(rows) @ np.linalg.solve(gram, rows[:1] @ here.signals)
    return Designs(positions_m, signals, channels)
