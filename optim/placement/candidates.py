"""Promising placements of one array, found on a grid by the cheap estimates."""

import math
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.limits import check_memory

from ..model.belief import column_scale, uncertain
from ..model.problem import NONE, Problem, weight
from ..model.response import channel_rows
from .allocation import must_serve
from .efficiency import radar_efficiency, radar_share, receive_table
from .instance import Instance
from .ranking import table_rows, transmit_table
from .sweeps import BLOCK, ECHOES, ILLUMINATION, RATE, Landscape, estimate_moves, explore

# Grid points a wavelength. A channel's power has periods down to λ/2, so these give 8 and 3.5
# points to the narrowest peak; a plane pays for their square.
RAIL_DENSITY, PLANE_DENSITY = 16, 7
BASIN = 0.2  # wavelengths: placements this close in every antenna polish to the same one
_STRICTNESS = 16  # the second search plans for nulls 12 dB deeper
_SAMPLED_PLACES = 9  # the quietest of these is about as quiet as the places that a search picks
_AS_GOOD = 0.999  # of the best radar efficiency: the rest is worth under 0.001 bit/s/Hz
_VECTOR = 8  # numbers in the widest vector instruction; rows of whole vectors run a quarter quicker

# A large grid is swept on its strongest sixth, but on enough points for several peaks an antenna.
_SCREENING, _POINTS_PER_ANTENNA, _FEWEST_POINTS = 6, 256, 1024

# The work at an effort of 1. docs/performance.md shows what a hundred times as much gains.
_RECEIVE_PROFILES = 100
_TRANSMIT_PROFILES = 600
_LATTICES, _LATTICE_PROFILES = 16, 60
_CANDIDATES = 10


def landscape(instance: Instance, goal: int, grid: Real, efficiency: float = 1.0) -> Landscape:
    """The estimate of ``goal`` on a grid, for a receive array of the given radar efficiency."""
    problem, gains, cosines, angles, _ = instance
    rows = table_rows(problem, len(gains)) if goal == RATE else len(angles)
    check_memory(
        f"region_wavelengths: {len(grid):,} points", 8 * len(grid) * (4 * rows + 2 * BLOCK)
    )
    if goal == RATE:
        table = transmit_table(problem, gains, cosines, angles, grid)
    else:
        table = receive_table(problem, angles, grid)
    return Landscape(goal, problem, gains, cosines, angles, grid, table, efficiency)


def search_grid(instance: Instance) -> Real:
    """Points from edge to edge of the region."""
    return instance.region.grid(PLANE_DENSITY if instance.problem.height else RAIL_DENSITY)


def grating_grids(instance: Instance, count: int) -> list[Real]:
    """About ``count`` lattices on which two wardens have the same steering vector.

    There one null serves both, which frees a dimension for a user. Moving one antenna at a time
    seldom finds such a placement, since it pays only when all antennas are on the lattice.
    """
    region = instance.problem.region
    if instance.problem.height:
        return []
    gaps = [abs(a - b) for a, b in combinations(np.cos(instance.angles), 2)]
    pitches = [1 / gap for gap in gaps if gap * region >= instance.n_antennas - 1 and gap > 0]
    grids = []
    for pitch in pitches[:count]:
        offsets = np.linspace(0.0, pitch, math.ceil(count / len(pitches)), endpoint=False)
        grids += [np.arange(offset, region, pitch) for offset in offsets]
    return [grid for grid in grids if len(grid) >= instance.n_antennas]


def basin_leaders(placements: Real, scores: Real, count: int) -> list[int]:
    """The indices of up to ``count`` placements, best first, each in its own basin."""
    left = np.argsort(-scores, kind="stable")
    leaders: list[int] = []
    while len(left) and len(leaders) < count:
        leaders.append(left[0])
        left = left[np.abs(placements.take(left, 0) - placements[left[0]]).max(axis=1) > BASIN]
    return leaders


def distinct_best(explored: list[tuple[Real, Real]], count: int) -> list[Real]:
    """The ``basin_leaders`` among results of ``explore``."""
    placements, estimates = (np.concatenate(part) for part in zip(*explored, strict=True))
    return list(placements[basin_leaders(placements, estimates, count)])


def receive_candidate(instance: Instance, start: Real, effort: float) -> Real:
    """A receive placement that keeps the echoes apart.

    Many are equally good, so the first one met is taken, which tends to be near ``start``.
    """
    if not len(instance.angles):
        return start
    estimates, rng = landscape(instance, ECHOES, search_grid(instance)), np.random.default_rng(0)
    placements, efficiencies = explore(estimates, start, math.ceil(_RECEIVE_PROFILES * effort), rng)
    return placements[np.argmax(efficiencies >= _AS_GOOD * efficiencies.max())]


def is_ordinary_isac(problem: Problem) -> bool:
    """Whether the users' beams may light the targets, and count towards the radar's floors."""
    return problem.covertness == NONE and not problem.radar_h0


def transmit_candidates(instance: Instance, start: Real, rx: Real, effort: float) -> list[Real]:
    """Transmit placements from several searches, each on another approximation of the problem."""
    grid, rng = search_grid(instance), np.random.default_rng(0)
    profiles, count = math.ceil(_TRANSMIT_PROFILES * effort), math.ceil(_CANDIDATES * effort)
    instance = for_ranking(instance, grid)
    problem = instance.problem
    efficiency = radar_efficiency(problem, instance.angles, rx)
    usual = _for_sweeps(landscape(instance, RATE, grid, efficiency), len(start))
    if is_ordinary_isac(problem):
        other = problem._replace(sinr_floor=1e-9 * problem.sinr_floor)
    else:  # the ranking charges for a leak but never forbids one: it overrates crowded placements
        other = problem._replace(leak_limit=problem.leak_limit / _STRICTNESS)
    pools = [
        [explore(estimates, start, profiles, rng)]
        for estimates in (usual, usual._replace(problem=other))
    ]
    crowded = len(start) <= usual.table.shape[1]
    if crowded and (lattices := grating_grids(instance, math.ceil(_LATTICES * effort))):
        pools.append([_explore_lattice(instance, each, efficiency, rng) for each in lattices])
    if radar_share(problem, len(start)) / efficiency > 0.5:  # the radar takes most of the power
        pools.append([explore(landscape(instance, ILLUMINATION, grid), start, profiles, rng)])
    return [placement for pool in pools for placement in distinct_best(pool, count)]


def _for_sweeps(estimates: Landscape, n_antennas: int) -> Landscape:
    """The landscape on the points worth sweeping, padded to whole vectors.

    In a large region the best antennas all stand where the users' channels are strong.
    """
    points, table = np.arange(len(estimates.grid)), estimates.table
    kept = max(len(points) // _SCREENING, _POINTS_PER_ANTENNA * n_antennas, _FEWEST_POINTS)
    if kept < len(points):
        powers = (table[:, : len(estimates.gains)] ** 2).sum(axis=0)
        powers /= np.maximum(powers.mean(axis=1, keepdims=True), 1e-300)
        points = np.sort(np.argsort(-(powers**1.5).sum(axis=0), kind="stable")[:kept])
    columns = np.resize(points, -(-len(points) // _VECTOR) * _VECTOR)
    return estimates._replace(grid=estimates.grid[points], table=table.take(columns, axis=2))


def replacements(instance: Instance, tx: Real, rx: Real, count: int) -> list[Real]:
    """The ``count`` best-ranked placements in which one transmit antenna moves to another peak."""
    grid = search_grid(instance)
    instance = for_ranking(instance, grid)
    efficiency = radar_efficiency(instance.problem, instance.angles, rx)
    estimates, moves = landscape(instance, RATE, grid, efficiency), []
    for first in range(0, len(tx), BLOCK):  # so that memory does not grow with N times the area
        block = tx[first : first + BLOCK]
        profiles = np.empty((len(block), len(grid)))
        estimate_moves(estimates, np.empty(0), tx, first, profiles)
        rows, points = np.nonzero(peaks(profiles, grid) & (np.abs(grid - block[:, None]) > BASIN))
        moves.append((profiles[rows, points], first + rows, points))
    heights, antennas, points = map(np.concatenate, zip(*moves, strict=True))
    order = np.argsort(-heights, kind="stable")[:count]
    return [with_one_moved(instance, tx, antennas[i], grid[points[i]]) for i in order]


def with_one_moved(instance: Instance, tx: Real, antenna: int, place: complex) -> Real:
    """The nearest legal placement to ``tx`` with this antenna at ``place``."""
    return instance.legal(np.sort(np.append(np.delete(tx, antenna), place)))


def peaks(profiles: Real, grid: Real) -> NDArray[np.bool_]:
    """Where each profile is above its neighbours along x and y. The grid may have holes."""
    x, y = (np.unique(axis, return_inverse=True)[1] + 1 for axis in (grid.real, grid.imag))
    heights = np.full((len(profiles), x.max() + 2, y.max() + 2), -np.inf)
    heights[:, x, y] = profiles
    before = np.maximum(heights[:, x - 1, y], heights[:, x, y - 1])
    after = np.maximum(heights[:, x + 1, y], heights[:, x, y + 1])
    return (profiles > before) & (profiles >= after)


def for_ranking(instance: Instance, grid: Real) -> Instance:
    """The instance on which a search ranks transmit placements.

    The ranking shrinks an antenna's whole column by the interference that its error causes. Where
    that is far above the noise, the wardens' rows all but vanish, and their nulls with them. So
    the noise is raised to the interference that even a good place has, which keeps the contrast
    between places.
    """
    instance = _decisive_users(instance, grid)
    if not uncertain(instance.problem):
        return instance
    belief = instance.belief(instance.region.spread(_SAMPLED_PLACES))
    interference = min(column_scale(belief, n) ** -2 - 1 for n in range(_SAMPLED_PLACES))
    return instance._replace(gains=instance.gains / math.sqrt(max(interference, 1.0)))


def _decisive_users(instance: Instance, grid: Real) -> Instance:
    """With far more users than antennas: the weakest who must be served, then the strongest."""
    problem, n_users = instance.problem, len(instance.gains)
    count = max(2 * instance.n_antennas, 32)  # at most N are served, and 32 rows are still cheap
    if n_users <= count:
        return instance
    users = zip(instance.gains[:, None], instance.cosines[:, None], strict=True)
    strengths = np.array([np.linalg.norm(np.abs(channel_rows(*user, grid)) ** 2) for user in users])
    needed = np.array([must_serve(problem, k) for k in range(n_users)])
    worth = np.log1p(strengths) * [weight(problem, k) for k in range(n_users)]
    kept = np.lexsort((np.where(needed, strengths, -worth), ~needed))[:count]
    weights, floors = (
        each[kept] if len(each) > 1 else each for each in (problem.weights, problem.user_floor)
    )
    problem = problem._replace(weights=weights, user_floor=floors)
    return instance._replace(
        problem=problem, gains=instance.gains[kept], cosines=instance.cosines[kept]
    )


def _explore_lattice(
    instance: Instance, lattice: Real, efficiency: float, rng: np.random.Generator
) -> tuple[Real, Real]:
    start = instance.legal(rng.choice(lattice, instance.n_antennas, replace=False))
    return explore(landscape(instance, RATE, lattice, efficiency), start, _LATTICE_PROFILES, rng)
