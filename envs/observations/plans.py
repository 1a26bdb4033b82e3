"""The profile observation of the Plane and Pilot ids: whole placements, with their promise."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.optim._jit import kernel, leaf
from ma_dfrc.optim.algebra import aligned_zeros
from ma_dfrc.optim.placement.efficiency import radar_efficiency, radar_price, receive_table
from ma_dfrc.optim.placement.ranking import table_rows, transmit_table
from ma_dfrc.optim.problem import Problem

from .._engine.batch import KNOWN_RATE, RADAR_VIOLATION, RX, START, TIME, TX, WAIT, Batch
from ..rules import Dynamics
from .columns import DISTANCE_SCALE, GAIN_SCALE, RATE_SCALE, TIME_SCALE, squash
from .memory import store_table
from .offers import Rows
from .placements import Outlook, best_nearby, doubt_at, revise_goal, score_of, steps_to, waypoint

PLAN_FEATURES = (
    *("is_receive", "position", "last_move", "worth", "climb_move", "climb_gain"),
    *(
        "near_move",
        "near_gain",
        "goal_move",
        "goal_gain",
        "goal_distance",
        "goal_steps",
        "way_gain",
    ),
)
DOUBT_FEATURES = (
    *("doubt", "goal_doubt", "scout_move", "scout_gain", "scout_doubt"),
    *("survey_move", "survey_gain", "survey_doubt"),
)
PLAN_GLOBALS = ("time_left", "moves_left", "moves_made", "rate", "best_gain", "mean_doubt")

_WORTH, _CLIMB, _NEAR, _GOAL = 3, 4, 6, 8
_DOUBT = len(PLAN_FEATURES)
_SCOUT, _SURVEY = _DOUBT + 2, _DOUBT + 5
_GLOBALS = len(PLAN_GLOBALS)

# Tuned on training scenes.
_BEND, _LONGEST_CLIMB = 40.0, 0.08  # a peak's curvature in bit/s/Hz a square wavelength
_CURIOSITY = 3.0  # bit/s/Hz for an antenna at a place that is wholly unknown
_KICKS, _KICKING_STEPS = 2, 8


class Plans(NamedTuple):
    """What a batch of episodes keeps between observations.

    Attributes:
        tables: each scene's receive and then transmit table, flattened, (B, ·).
        goals: the best placements found so far, (B, N).
        doubts: (B, G), and ``surveys``, (B, N), from ``plan_surveys``; (B, 0) without pilots.
    """

    grid: Places
    tables: Real
    goals: Places
    doubts: Real
    surveys: Places


@leaf
def _put(rows: Rows, column: int, n: int, x: float, y: float) -> None:
    """Antenna n's entry in its row, or rows, of (N, axes, F)."""
    for axis in range(rows.shape[1]):
        rows[n, axis, column] = min(max(y if axis else x, -1.0), 1.0)


@leaf
def _put_all(rows: Rows, column: int, value: float) -> None:
    for n in range(len(rows)):
        _put(rows, column, n, value, value)


@leaf
def _put_plan(rows: Rows, column: int, outlook: Outlook, places: Places, gain: float) -> None:
    """The move to a placement, and its gain."""
    for n in range(len(rows)):
        way = (places[n] - outlook.here[n]) / outlook.reach
        _put(rows, column, n, way.real, way.imag)
    _put_all(rows, column + 1, squash(gain, GAIN_SCALE))


@leaf
def _put_doubt(rows: Rows, column: int, outlook: Outlook, places: Places) -> None:
    for n in range(len(rows)):
        _put(rows, column, n, math.sqrt(max(doubt_at(outlook, places[n]), 0.0)), 0.0)


@leaf
def _put_array(
    problem: Problem, batch: Batch, b: int, array: int, reach: float, rows: Rows
) -> None:
    """Each antenna's place, last move and step up the rate's slope."""
    gain, climbs = 0.0, array == TX and batch.status[b, RADAR_VIOLATION] == 0
    for n in range(len(rows)):
        here, last = batch.positions[b, array, n], batch.moves[b, array, n] / reach
        _put(rows, 0, n, array, array)
        _put(
            rows,
            1,
            n,
            2 * here.real / (problem.region + 1e-12) - 1,
            2 * here.imag / (problem.height + 1e-12) - 1,
        )
        _put(rows, 2, n, last.real, last.imag)
        if climbs:
            slope = batch.slopes[b, array, n]
            step = slope / (max(_BEND, abs(slope) / _LONGEST_CLIMB) * reach)
            _put(rows, _CLIMB, n, step.real, step.imag)
            gain += 0.5 * reach * abs(step) * abs(slope)
    _put_all(rows, _CLIMB + 1, squash(gain, GAIN_SCALE))


@kernel
def _put_transmit(
    problem: Problem,
    outlook: Outlook,
    goal: Places,
    survey: Places,
    time: int,
    left: int,
    rows: Rows,
) -> float:
    """Every offer to the transmit array. Returns the goal's gain."""
    here, score = outlook.here, score_of(problem, outlook, outlook.here)
    for n in range(len(here)):
        elsewhere = 0.0
        for value in outlook.profiles[0, n]:
            elsewhere += value
        worth = squash(score - elsewhere / len(outlook.grid), GAIN_SCALE)
        _put(rows, _WORTH, n, worth, worth)
    near, reached = best_nearby(problem, outlook, 0.0)
    _put_plan(rows, _NEAR, outlook, near, reached - score)
    kicks = _KICKS if time < _KICKING_STEPS else 0
    gain = revise_goal(problem, outlook, goal, near, time, left, kicks) - score
    places, reached = waypoint(problem, outlook, goal)
    _put_plan(rows, _GOAL, outlook, places, gain)
    for n in range(len(here)):
        way = (goal[n] - here[n]) / outlook.reach
        _put(rows, _GOAL + 2, n, squash(way.real, DISTANCE_SCALE), squash(way.imag, DISTANCE_SCALE))
    _put_all(rows, _GOAL + 3, squash(steps_to(outlook, goal), DISTANCE_SCALE))
    _put_all(rows, _GOAL + 4, squash(reached - score, GAIN_SCALE))
    if len(survey):
        _put_doubt(rows, _DOUBT, outlook, here)
        _put_doubt(rows, _DOUBT + 1, outlook, goal)
        places, reached = best_nearby(problem, outlook, _CURIOSITY)
        _put_plan(rows, _SCOUT, outlook, places, reached - score)
        _put_doubt(rows, _SCOUT + 2, outlook, places)
        _put_plan(rows, _SURVEY, outlook, survey, score_of(problem, outlook, survey) - score)
        _put_doubt(rows, _SURVEY + 2, outlook, survey)
    return gain


@kernel
def _put_receive(problem: Problem, outlook: Outlook, rows: Rows) -> None:
    """The receive array's one offer, with the rate that its radar power would save."""
    before = radar_efficiency(problem, outlook.angles, outlook.here)
    price = radar_price(problem, len(outlook.gains), len(outlook.here))
    if price / before - price > 1e-3:
        places, after = best_nearby(problem, outlook, 0.0)
        _put_plan(rows, _NEAR, outlook, places, price / before - price / after)


@kernel
def observe_plans(
    problem: Problem,
    dynamics: Dynamics,
    batch: Batch,
    plans: Plans,
    axes: int,
    observations: Rows,
    first: int,
    stop: int,
) -> None:
    """Write the observation of each of the episodes ``first`` to ``stop − 1`` that has orders."""
    grid, count, learning = plans.grid, batch.positions.shape[2], plans.doubts.shape[1] > 0
    profiles = aligned_zeros(2 * count * len(grid)).reshape(2, count, len(grid))
    reach = dynamics.max_move
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        users, time, out = batch.n_users[b], int(batch.status[b, TIME]), observations[b]
        gains, cosines, angles = batch.gains[b, :users], batch.cosines[b, :users], batch.angles[b]
        tx, rx, left = (
            batch.positions[b, TX],
            batch.positions[b, RX],
            max(dynamics.episode_steps - time, 0),
        )
        echo_size, size = 2 * len(angles) * len(grid), table_rows(problem, users)
        echoes, waves = (
            plans.tables[b, :echo_size],
            plans.tables[b, echo_size:][: 2 * size * len(grid)],
        )
        if batch.orders[b] == START:
            store_table(receive_table(problem, angles, grid), echoes)
            for n in range(count):
                plans.goals[b, n] = tx[n]
        if batch.orders[b] == START or learning:
            store_table(transmit_table(problem, gains, cosines, angles, grid), waves)
        out.fill(0.0)
        rows, gain = out[:-_GLOBALS].reshape(2, count, axes, -1), 0.0
        for array in range(2 if len(angles) else 1):
            table = echoes.reshape(2, len(angles), -1) if array else waves.reshape(2, size, -1)
            outlook = Outlook(
                array == RX,
                gains,
                cosines,
                angles,
                grid,
                table,
                plans.doubts[b],
                batch.positions[b, array],
                rx,
                reach,
                profiles,
                np.full(1, np.nan),
            )
            _put_array(problem, batch, b, array, reach, rows[array])
            if array == RX:
                _put_receive(problem, outlook, rows[RX])
            else:
                gain = _put_transmit(
                    problem, outlook, plans.goals[b], plans.surveys[b], time, left, rows[TX]
                )
        doubt = 0.0
        for value in plans.doubts[b]:
            doubt += min(max(value, 0.0), 1.0) / len(grid)
        out[-6], out[-5] = left / dynamics.episode_steps, squash(left, TIME_SCALE)
        out[-4], out[-3] = (
            squash(time, DISTANCE_SCALE),
            squash(batch.status[b, KNOWN_RATE] / users, RATE_SCALE),
        )
        out[-2], out[-1] = squash(max(gain, 0.0), GAIN_SCALE), math.sqrt(doubt)
