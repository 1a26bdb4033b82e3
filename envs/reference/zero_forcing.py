"""A script on the channel observation: the placement with the best rate under zero-forcing.

The rate is the ranking rate, which is regularised zero-forcing's with users dropped where antennas
are too few. Here the users' powers are also water-filled. From each of some starts, each antenna in
turn goes to its best free point of the grid, until none moves.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Complex, Places, Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim.compiler import kernel
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.placement.allocation import is_plain
from ma_dfrc.optim.placement.geometry import block_crowded
from ma_dfrc.optim.placement.ranking import (
    Ranking,
    load_users,
    moved_rates,
    rank_placement,
    rank_with,
    warden_weights,
)
from ma_dfrc.physics.region import region_of

from .._engine.world import World
from ..base import simulator_of
from ..layout import ChannelLayout
from ..observations.peaks import summit
from .channel_scripts import ChannelScript
from .scripts import Policy, _checked

_KEPT_GOALS = 2**17  # more than any batch has scenes

# Tuned on validation scenes.
_STARTS = 128
_SCATTER = 2.5  # wavelengths: the deviation of a start from the spread array
_SWEEPS = 3  # over the antennas, at most
_FILLING_ROUNDS, _FILLING = 2, 2.0  # p ∝ (SINR / (1 + SINR))^this; above 1, weak users lose more
_TRANSIT_LOSS = 0.18  # share of the goal's rate that is lost on each step but the last of the way
_LEAD_FRAME = 2  # the forecast that it plays for in a known drift
_PAYBACK_STEPS = 5.0  # within which a move there must earn its cost
_DIP = 0.1  # share of the rate that is lost there on each move between two peaks


@kernel
def _water_filled(problem: Problem, efficiency: float, rows: Complex) -> Ranking:
    """The ranking with the best of a few allocations. Other objectives have their own."""
    users = len(rows) - len(problem.sinr_floor)
    best = latest = rank_placement(problem, rows, users, efficiency)
    loading, amplitudes, budget = warden_weights(problem, users, rows.shape[1], efficiency)
    shares = np.empty(users)
    for _ in range(_FILLING_ROUNDS * is_plain(problem)):
        for k in range(users):
            shares[k] = (1 - latest.loading[k] * latest.forms[k, k].real) ** _FILLING
        load_users(loading, rows, shares, budget)
        latest = rank_with(rows, loading.copy(), amplitudes, budget)
        if latest.rate > best.rate:
            best = latest
    return best


@kernel
def _climb(
    problem: Problem,
    efficiency: float,
    table: Real,
    grid: Places,
    costs: Real,
    points: Any,
    profiles: Real,
) -> float:
    """Improve ``points`` in place, and return their rate. Antenna n pays ``costs[n, g]`` at g."""
    count, idle, places = len(points), 0, np.empty(len(points), grid.dtype)
    rows = np.empty((table.shape[1], count), np.complex128)
    for turn in range(_SWEEPS * count + 1):
        for n in range(count):
            places[n] = grid[points[n]]
            for i in range(len(rows)):
                rows[i, n] = complex(table[0, i, points[n]], table[1, i, points[n]])
        ranking, n = _water_filled(problem, efficiency, rows), turn % count
        if idle == count or turn == _SWEEPS * count:
            break
        moved_rates(problem, ranking, table, n, profiles[n : n + 1])
        block_crowded(grid, profiles[n : n + 1], n, places, problem.spacing, -np.inf)
        best = points[n]
        for g in range(len(grid)):
            if profiles[n, g] - costs[n, g] > profiles[n, best] - costs[n, best]:
                best = g
        idle, points[n] = idle + 1 if best == points[n] else 1, best
    return ranking.rate


class ZeroForcing(ChannelScript):
    """The policy behind ``zero_forcing`` where the channel is known. Places are x, or x + jy."""

    def __init__(self, world: World, layout: ChannelLayout) -> None:
        super().__init__(world, layout)
        region, count = region_of(world.scenario), layout.n_antennas
        self._grid, self._spread = region.ports_at(layout.grid_spacing), region.spread(count)
        self._axes = np.array([1, 1j] if layout.planar else [1.0])
        self._frame = _LEAD_FRAME if len(layout.forecasts) > 1 else 0
        scatter = np.random.default_rng(0).normal(size=(_STARTS, count, len(self._axes)))
        scatter *= np.linspace(0, _SCATTER, _STARTS)[:, None, None]
        self._starts = [self._nearest(self._spread + each @ self._axes) for each in scatter]
        self._goals: dict[int, Places] = {}

    def _nearest(self, places: Places) -> Any:
        return np.abs(places[..., None] - self._grid).argmin(-1)

    def _climbed(self, table: Real, start: Any, costs: Real) -> tuple[float, Any, Real]:
        points, profiles = start.copy(), np.empty_like(costs)
        known = self._problem, self._efficiency, table, self._grid
        rate = _climb(*known, costs, points, profiles)
        is_jammed = np.isinf(profiles[np.arange(len(points)), points]).any()
        return -np.inf if is_jammed else rate, points, profiles

    def _goal(self, table: Real) -> Places:
        """Found once for each scene."""
        if len(self._goals) > _KEPT_GOALS:
            self._goals.clear()
        if (scene := hash(table.tobytes())) not in self._goals:
            self._goals[scene] = self._best_goal(table)
        return self._goals[scene]

    def _best_goal(self, table: Real) -> Places:
        """For a still scene's table: the local optimum that earns most, given the way there."""
        layout, grid = self._layout, self._grid
        free = np.zeros((layout.n_antennas, len(grid)))
        optima = [self._climbed(table, start, free) for start in self._starts]
        if layout.ports:
            return max(optima, key=lambda optimum: optimum[0])[1]
        worth = [self._worth(rate, self._matched(grid[at])) for rate, at, _ in optima]
        _, points, profiles = optima[int(np.argmax(worth))]
        if layout.planar:
            return self._matched(grid[points])
        return np.sort([summit(profiles, n, g, grid[1])[0] for n, g in enumerate(points)])

    def _matched(self, places: Places) -> Places:
        """In the order that gives the antennas the shortest ways."""
        from scipy.optimize import linear_sum_assignment  # deferred: no step needs it

        return places[linear_sum_assignment(np.abs(places - self._spread[:, None]) ** 2)[1]]

    def _worth(self, rate: float, places: Places) -> float:
        """The return of heading straight for a placement."""
        layout, ways = self._layout, places - self._spread
        moves = np.ceil(np.abs([ways.real, ways.imag]).max() / layout.max_move - 1e-6)
        on_the_way = min(max(moves - 1, 0) * layout.hold_steps, layout.episode_steps)
        steps = layout.episode_steps - _TRANSIT_LOSS * on_the_way
        return rate * steps - layout.move_cost * np.abs(ways).sum()

    def _port(self, seen: dict[str, Real], table: Real, rows: Complex) -> np.int64:
        ports = self._goal(table)
        return ports[seen["free"][ports].argmax()]

    def _moves(self, seen: dict[str, Real], table: Real, rows: Complex) -> NDArray[np.float32]:
        layout = self._layout
        here = (seen["positions"][0] + 1) / 2 @ (self._axes * layout.region[: len(self._axes)])
        if len(layout.forecasts) == 1:
            goal = self._goal(table)
        else:
            ways = np.abs(self._grid - here[:, None])
            payback = min(_PAYBACK_STEPS, max(seen["clock"][0] * layout.episode_steps, 1.0))
            dip = _DIP * _water_filled(self._problem, self._efficiency, rows).rate
            costs = layout.move_cost * ways + dip * np.floor(ways / (layout.max_move + 1e-5))
            goal = self._grid[self._climbed(table, ways.argmin(1), costs / payback)[1]]
            goal = goal if layout.planar else np.sort(goal)
        moves = ((goal - here) * seen["solve_next"]).view(float) / layout.max_move
        moves[np.abs(moves) * layout.max_move < 1e-4] = 0  # the positions' rounding
        return np.append(moves, 0 * moves).clip(-1, 1).astype(np.float32)


def zero_forcing(env: Any) -> Policy:
    """A script on the channel observation, for one observation or a batch. It learns nothing.

    In a still scene it heads straight for the best of some local optima of the zero-forcing rate.
    In Tracking it climbs that rate on a forecast. In Pilot and Walk it is ``greedy`` on that
    observation, which climbs it on the belief. The receive antennas stay where they are.
    """
    simulator = simulator_of(env)
    layout = simulator.observer.layout
    simulator.check_script("zero_forcing")
    if not isinstance(layout, ChannelLayout):
        raise InputError("observation: zero_forcing needs observation='channel'")
    script = ChannelScript if layout.hidden else ZeroForcing
    return partial(_checked, layout.size, script(simulator.world, layout))
