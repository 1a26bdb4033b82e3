"""The transmit antennas' best tracks over time, one antenna at a time, on the ranking rate.

A *route* holds a rail's positions in wavelengths, (T + 1, N). Its first row is where the antennas
stand, and row t is where they are after t more steps.
"""

from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.compiler import kernel, leaf, long_loops
from ma_dfrc.optim.model.belief import believe
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.placement.geometry import block_crowded, project
from ma_dfrc.optim.placement.rail import in_order
from ma_dfrc.optim.placement.ranking import transmit_profile

_GAIN = 0.02  # the least gain in return for which a track is changed
_MOST_ROUNDS = 6  # the ranking adapts to each placement, so changes could go in circles


class Forecast(NamedTuple):
    """The scenes of the coming steps, along the first axis. A scene that stands still has one.

    Attributes:
        tables: each scene's transmit table on ``grid``.
        grid: ``reach / stride`` apart, with gaps only where no antenna can get in time.
        reach: the longest move, and ``move_cost`` that of a wavelength.
    """

    gains: Complex
    cosines: Real
    angles: Real
    tables: Real
    grid: Real
    stride: int
    reach: float
    move_cost: float


@kernel
def chase(problem: Problem, here: Real, aims: Real, reach: float) -> Real:
    """The route from ``here`` that heads at step t for ``aims[t]``, made legal.

    Clipping the way between two legal placements keeps the spacing.
    """
    route = np.empty(aims.shape)
    for t in range(len(aims)):
        aim = project(aims[t], problem)
        for n in range(len(here)):
            last = route[t - 1, n] if t else here[n]
            route[t, n] = min(max(aim[n], last - reach), last + reach) if t else last
    return route


@kernel
def _profiles(
    problem: Problem, forecast: Forecast, route: Real, rx: Real, n: int, out: Real
) -> float:
    """The route's ranking rates, summed; ``out[t, g]`` is step t + 1's with antenna n at g."""
    count, still = route.shape[1], len(forecast.tables) == 1
    tx, total, rate = np.empty(count), 0.0, 0.0
    for t in range(len(out)):
        same = still and t > 0
        for i in range(count):
            same &= route[t + 1, i] == route[t, i]
            tx[i] = route[t + 1, (n + i) % count]
        if same:
            for g in range(out.shape[1]):
                out[t, g] = out[t - 1, g]
        else:
            s, row = 0 if still else t, out[t : t + 1]
            belief = believe(problem, forecast.gains[s], forecast.cosines[s], tx)
            table, angles = forecast.tables[s], forecast.angles[s]
            rate = transmit_profile(problem, table, belief, angles, tx, rx, row)
            block_crowded(forecast.grid, row, 0, tx, problem.spacing, -np.inf)
        total += rate
    return total


@leaf
@long_loops
def _accumulate(values: Real, stride: int, cost: float, work: Real) -> None:
    """Add to each step's values the best that the later steps can earn from there.

    Shifts of 1, 2, 4, … points add up to every move within the stride, each at ``cost`` a point.
    """
    points, best, before = values.shape[1], work[0], work[1]
    for t in range(len(values) - 2, -1, -1):
        for g in range(points):
            best[g] = values[t + 1, g]
        covered = 0
        while covered < min(stride, points):
            shift = min(covered + 1, stride - covered, points)
            covered += shift
            for g in range(points):
                before[g] = best[g] - cost * shift
            upper, higher = best[shift:], before[shift:]
            for g in range(points - shift):
                best[g] = max(best[g], higher[g])
            for g in range(points - shift):
                upper[g] = max(upper[g], before[g])
        for g in range(points):
            values[t, g] += best[g]


@leaf
def _best_move(forecast: Forecast, values: Real, place: float) -> tuple[float, float]:
    """The most that can be earned from a place, and the grid point to go to."""
    best, goal, grid = -np.inf, place, forecast.grid
    for g in range(len(grid)):
        way = abs(grid[g] - place)
        if way <= forecast.reach * (1 + 1e-9) and values[g] - forecast.move_cost * way > best:
            best, goal = values[g] - forecast.move_cost * way, grid[g]
    return best, goal


@leaf
def _way(route: Real, n: int) -> float:
    total = 0.0
    for t in range(1, len(route)):
        total += abs(route[t, n] - route[t - 1, n])
    return total


@kernel
def improve(problem: Problem, forecast: Forecast, route: Real, rx: Real, first: int) -> float:
    """Give each antenna in turn its best track until none gains. Returns the ranking's return.

    The route is changed in place, beginning with antenna ``first``.
    """
    count, points = route.shape[1], len(forecast.grid)
    values, work = np.empty((len(route) - 1, points)), np.empty((2, points))
    cost = forecast.move_cost * forecast.reach / forecast.stride
    idle, turn, rates = 0, 0, 0.0
    while idle < count:
        n = (first + turn) % count
        rates = _profiles(problem, forecast, route, rx, n, values)
        turn += 1
        if turn > _MOST_ROUNDS * count:
            break
        _accumulate(values, forecast.stride, cost, work)
        best = _best_move(forecast, values[0], route[0, n])[0]
        idle += 1
        if best > rates - forecast.move_cost * _way(route, n) + _GAIN:
            rates, idle = best, 1
            for t in range(len(values)):
                route[t + 1, n] = _best_move(forecast, values[t], route[t, n])[1]
            rates += forecast.move_cost * _way(route, n)
    for t in range(len(route)):  # antennas that passed each other swap names, which shortens moves
        ordered = in_order(route[t])
        for n in range(count):
            route[t, n] = ordered[n]
    for n in range(count):
        rates -= forecast.move_cost * _way(route, n)
    return rates
