"""Iterated local search over one array: move one antenna at a time to its best grid point."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..compiler import kernel, leaf, long_loops
from ..model.belief import believe
from ..model.problem import Problem
from ..model.response import target_rows
from .allocation import must_serve
from .efficiency import receive_profile
from .geometry import block_crowded, project
from .gram import moved_form, remove_antenna, solve_table
from .rail import in_order
from .ranking import (
    Ranking,
    moved_rates,
    rank_placement,
    rank_serving,
    rank_with,
    transmit_rows,
)

RATE, ILLUMINATION, ECHOES = 0, 1, 2
"""Goals: the ranking rate, the least power that meets the radar floors, the radar efficiency."""

BLOCK = 8  # antennas whose moves are compared at once, so that memory does not grow with N
_RUN = 32  # estimates that a few vector instructions compare with the best so far
_PERTURBATIONS = 4  # without a gain, after which a restart is the better use of the time
_PERTURBED = 3  # antennas, on average: the local search would undo a move of one
WEAK = 3.0  # bit/s/Hz a user, under which it may pay to serve fewer
_GAIN = 1e-7  # the least relative gain that counts: less is rounding


class Landscape(NamedTuple):
    """What a sweep maximises. ``table`` is the transmit table for ``RATE``, else the receive one.

    ``efficiency`` is that of the receive array, which only ``RATE`` reads. For ``explore``, the
    table may have spare columns after those of the grid.
    """

    goal: int
    problem: Problem
    gains: Complex
    cosines: Real
    angles: Real
    grid: Real
    table: Real
    efficiency: float


@kernel
@long_loops
def _illumination_profile(landscape: Landscape, tx: Real, first: int, out: Real) -> float:
    """Minus the cost of one beam that gives every target its floor, up to a constant factor."""
    problem, table, size = landscape.problem, landscape.table, len(landscape.angles)
    amplitudes, loading = np.empty(size), np.empty(size)
    for w in range(size):
        amplitudes[w] = math.sqrt(problem.sinr_floor[w] / problem.echo_gain[w])
        loading[w] = 0.1 * len(tx)  # soft, as a target may get more than its floor
    rows = target_rows(problem, landscape.angles, tx)
    ranking = rank_with(rows, loading, amplitudes, 1.0)
    solved = solve_table(ranking.forms, table)
    u, terms = np.empty(size + 1, np.complex128), np.empty((4, out.shape[1]))
    for i in range(len(out)):
        remove_antenna(ranking.forms, rows, first + i, table, solved, u, terms)
        for g in range(out.shape[1]):
            out[i, g] = -moved_form(ranking.radar_cost, u[size], solved, terms, size, g)
    return -ranking.radar_cost


@kernel
def ranking_at(landscape: Landscape, served: Real, tx: Real) -> Ranking:
    """The ranking of a placement. ``served`` is that of ``estimate_moves``."""
    problem, gains, efficiency = landscape.problem, landscape.gains, landscape.efficiency
    belief = believe(problem, gains, landscape.cosines, tx)
    rows = transmit_rows(problem, belief, landscape.angles, tx)
    if not len(served):
        return rank_placement(problem, rows, len(gains), efficiency)
    return rank_serving(problem, rows, served, efficiency)


@kernel
def _rate_profile(landscape: Landscape, served: Real, tx: Real, first: int, out: Real) -> float:
    ranking = ranking_at(landscape, served, tx)
    moved_rates(landscape.problem, ranking, landscape.table, first, out)
    return ranking.rate


@kernel
def estimate_moves(
    landscape: Landscape, served: Real, positions: Real, first: int, out: Real
) -> float:
    """The estimate; ``out[i, g]`` gets its value with antenna ``first + i`` at g, or −∞ if crowded.

    ``served`` is 1 or 0 for each user. If it is empty, the ranking chooses whom to serve.
    """
    goal, problem = landscape.goal, landscape.problem
    if goal == RATE:
        estimate = _rate_profile(landscape, served, positions, first, out)
    elif goal == ILLUMINATION:
        estimate = _illumination_profile(landscape, positions, first, out)
    else:
        rotated = positions.copy()
        for n in range(len(positions)):
            rotated[n] = positions[(first + n) % len(positions)]
        estimate = receive_profile(problem, landscape.table, landscape.angles, rotated, out)
    block_crowded(landscape.grid, out, first, positions, problem.spacing, -np.inf)
    return estimate


@leaf
@long_loops
def _argmax(estimates: Real, points: int) -> tuple[int, int]:
    """The first greatest estimate among the first ``points`` of each row.

    A vectorised count rules out most runs of a row.
    """
    row, point, best = 0, 0, -np.inf
    for i in range(len(estimates)):
        for first in range(0, points, _RUN):
            run, above = estimates[i, first : min(first + _RUN, points)], 0
            for g in range(len(run)):
                above += run[g] > best
            if above:
                for g in range(len(run)):
                    if run[g] > best:
                        row, point, best = i, first + g, run[g]
    return row, point


@kernel
def _local_search(landscape: Landscape, served: Real, positions: Real) -> tuple[float, int]:
    """Take the best single move until none gains. Returns the estimate and the profiles spent."""
    count = len(positions)
    out = np.empty((min(count, BLOCK), landscape.table.shape[2]))
    blocks = -(-count // len(out))
    estimate, idle, spent = -np.inf, 0, 0
    most = 4 * count + 8  # the ranking adapts to each placement, so moves could go in circles
    while idle < blocks:
        first = min(spent % blocks * len(out), count - len(out))
        estimate = estimate_moves(landscape, served, positions, first, out)
        spent += 1
        i, g = _argmax(out, len(landscape.grid))
        gains = out[i, g] > estimate + _GAIN * abs(estimate)
        if spent < most and gains and landscape.grid[g] != positions[first + i]:
            positions[first + i], idle = landscape.grid[g], 0
        else:
            idle += 1
    return estimate, spent


@kernel
def _perturbed(
    landscape: Landscape, positions: Real, rng: np.random.Generator, share: float
) -> Real:
    """The placement with about ``share`` of its antennas drawn anew from the grid."""
    moved, grid = positions.copy(), landscape.grid
    for n in range(len(moved)):
        if rng.random() < share:
            moved[n] = grid[int(len(grid) * rng.random())]
    return project(moved, landscape.problem)


@kernel
def _random_users(
    problem: Problem, n_users: int, room: int, weak: bool, turn: int, rng: np.random.Generator
) -> Real:
    """Whom a restart serves, when ``room`` users can be nulled along with the wardens.

    A ranking that chooses its users never moves an antenna for one that it has dropped, and drops
    nobody for being weak. So two starts in three draw the users at random instead.
    """
    if turn % 3 == 0:
        return np.empty(0)
    count = room + 1 if turn % 3 == 2 else room
    if turn % 3 == 1 and room >= n_users and weak:
        count = 1 + int((n_users - 1) * rng.random())
    served = np.zeros(n_users)
    for k in range(n_users):
        if rng.random() * (n_users - k) < count:
            served[k] = 1.0
            count -= 1
        if must_serve(problem, k):
            served[k] = 1.0
    return served


@kernel
def explore(
    landscape: Landscape, start: Real, profiles: int, rng: np.random.Generator
) -> tuple[Real, Real]:
    """The local optima met within about ``profiles`` profiles, (C, N), and their estimates, (C,).

    The first local search is from ``start``. Each later one is from a perturbation of the best
    placement since the last restart.
    """
    problem, count, n_users = landscape.problem, len(start), len(landscape.gains)
    placements, estimates = np.empty((profiles, count), start.dtype), np.empty(profiles)
    positions = incumbent = start.copy()
    found, failures, record = 0, 0, -np.inf
    served, restarts = np.empty(0), 0
    room = max(count - len(landscape.angles), 1)
    while profiles > 0:
        estimate, spent = _local_search(landscape, served, positions)
        profiles -= spent
        positions = in_order(positions)
        for n in range(count):
            placements[found, n] = positions[n]
        estimates[found] = estimate
        found += 1
        failures += 1
        if estimate - _GAIN * abs(estimate) > record:
            incumbent, record, failures = positions, estimate, 0
        if failures < _PERTURBATIONS:
            positions = _perturbed(landscape, incumbent, rng, min(0.5, _PERTURBED / count))
        else:
            positions, record = _perturbed(landscape, incumbent, rng, 1.0), -np.inf
            restarts += 1
            weak = estimates[0] < WEAK * n_users or len(problem.weights) > 1  # or worth little
            served = _random_users(problem, n_users, room, weak, restarts, rng)
    return placements[:found], estimates[:found]
