"""Iterated local search over one rail: move one antenna at a time to its best grid point."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.fields import channel_rows, steering_rows
from ma_dfrc.optim.kernels.gram import lift_antenna, moved_form, solve_table
from ma_dfrc.optim.kernels.jit import kernel
from ma_dfrc.optim.kernels.problem import Problem
from ma_dfrc.optim.kernels.rail import crowded_span, in_order, project_onto_rail
from ma_dfrc.optim.kernels.ranking import (
    moved_rates,
    rank_placement,
    rank_with,
    receive_profile,
    transmit_rows,
)

RATE, ILLUMINATION, ECHOES = 0, 1, 2
"""Goals: the ranking rate, the least power that lights the targets, and the radar efficiency."""

_BLOCK = 8  # antennas whose moves are compared at once
_KICKS = 6  # fruitless kicks before a fresh start
_GAIN = 1e-7  # the least relative gain that counts


class Landscape(NamedTuple):
    """What a sweep maximises. ``table`` is the transmit table for ``RATE``, else the receive one.

    ``efficiency`` is that of the receive array, which only ``RATE`` reads.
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
def _illumination_profile(landscape: Landscape, tx: Real, first: int, out: Real) -> float:
    """Minus the cost of one beam that gives every target its floor, up to a constant factor."""
    problem, table, size = landscape.problem, landscape.table, len(landscape.angles)
    cosines, amplitudes, loading = np.empty(size), np.empty(size), np.empty(size)
    for w in range(size):
        cosines[w] = math.cos(landscape.angles[w])
        amplitudes[w] = math.sqrt(problem.sinr_floor[w] / problem.echo_gain[w])
        loading[w] = 0.1 * len(tx)  # a target may get more than its floor
    rows = steering_rows(cosines, tx)
    ranking = rank_with(rows, loading, amplitudes, 1.0)
    solved = solve_table(ranking.forms, table)
    u, terms = np.empty(size + 1, np.complex128), np.empty((4, out.shape[1]))
    for i in range(len(out)):
        lift_antenna(ranking.forms, rows, first + i, table, solved, u, terms)
        for g in range(out.shape[1]):
            out[i, g] = -moved_form(ranking.radar_cost, u[size], solved, terms, size, g)
    return -ranking.radar_cost


@kernel
def score_moves(landscape: Landscape, positions: Real, first: int, out: Real) -> float:
    """The score; ``out[i, g]`` gets its value with antenna ``first + i`` at g, or −∞ if crowded."""
    goal, problem, gains, cosines, angles, grid, table, efficiency = landscape
    if goal == RATE:
        rows = transmit_rows(problem, channel_rows(gains, cosines, positions), angles, positions)
        ranking = rank_placement(problem, rows, len(gains), efficiency)
        moved_rates(ranking, table, first, out)
        score = ranking.rate
    elif goal == ILLUMINATION:
        score = _illumination_profile(landscape, positions, first, out)
    else:
        rotated = np.empty(len(positions))
        for n in range(len(positions)):
            rotated[n] = positions[(first + n) % len(positions)]
        score = receive_profile(problem, table, angles, rotated, out)
    for other in range(len(positions)):
        low, high = crowded_span(grid, positions[other], problem.spacing)
        for i in range(len(out)):
            if first + i != other:
                for g in range(low, high):
                    out[i, g] = -np.inf
    return score


@kernel
def _highest(scores: Real) -> tuple[int, int]:
    row, point, best = 0, 0, -np.inf
    for i in range(len(scores)):
        for g in range(scores.shape[1]):
            if scores[i, g] > best:
                row, point, best = i, g, scores[i, g]
    return row, point


@kernel
def climb(landscape: Landscape, positions: Real) -> tuple[float, int]:
    """Take the best single move until none gains. Returns the score and the profiles spent."""
    count = len(positions)
    out = np.empty((min(count, _BLOCK), len(landscape.grid)))
    blocks = -(-count // len(out))
    score, idle, spent = -np.inf, 0, 0
    most = 4 * count + 8  # the ranking adapts to each placement, so moves could go in circles
    while idle < blocks:
        first = min(spent % blocks * len(out), count - len(out))
        score = score_moves(landscape, positions, first, out)
        spent += 1
        i, g = _highest(out)
        if spent < most and out[i, g] > score + _GAIN * abs(score):
            positions[first + i], idle = landscape.grid[g], 0
        else:
            idle += 1
    return score, spent


@kernel
def _kicked(problem: Problem, positions: Real, rng: np.random.Generator, share: float) -> Real:
    """The placement with about ``share`` of its antennas thrown anywhere on the rail."""
    moved = positions.copy()
    for n in range(len(moved)):
        if rng.random() < share:
            moved[n] = problem.region * rng.random()
    return project_onto_rail(moved, problem.region, problem.spacing)


@kernel
def explore(
    landscape: Landscape, start: Real, profiles: int, rng: np.random.Generator
) -> tuple[Real, Real]:
    """The local optima met within about ``profiles`` profiles, (C, N), and their scores, (C,).

    The first climb is from ``start``. Each later one is from a kick of the best placement since
    the last fresh start.
    """
    count = len(start)
    placements, scores = np.empty((profiles, count)), np.empty(profiles)
    positions = anchor = start.copy()
    found, stale, record = 0, 0, -np.inf
    while profiles > 0:
        score, spent = climb(landscape, positions)
        profiles -= spent
        positions = in_order(positions)
        for n in range(count):
            placements[found, n] = positions[n]
        scores[found] = score
        found += 1
        stale += 1
        if score - _GAIN * abs(score) > record:
            anchor, record, stale = positions, score, 0
        if stale < _KICKS:
            positions = _kicked(landscape.problem, anchor, rng, min(0.5, 3 / count))
        else:
            positions, record = _kicked(landscape.problem, anchor, rng, 1.0), -np.inf
    return placements[:found], scores[:found]
