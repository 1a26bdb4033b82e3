"""The profile observation of the Plane and Pilot ids: whole placements, with their promise."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.optim.algebra import aligned_zeros
from ma_dfrc.optim.compiler import inline, kernel, leaf
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.placement.efficiency import radar_efficiency, radar_rate_loss, receive_table
from ma_dfrc.optim.placement.ranking import table_rows, transmit_table

from .._engine.batch import RX, START, TX, WAIT, Batch, has_slopes, solves_at, solves_by
from .._engine.setting import Dynamics
from ..layout import margin, squash
from .columns import DISTANCE_SCALE, GAIN_SCALE, RATE_SCALE, TIME_SCALE
from .memory import copy_into, store_table
from .placements import (
    Outlook,
    best_nearby,
    deviation_at,
    revise_goal,
    score_of,
    steps_to,
    waypoint,
)
from .suggestions import Rows

_DIRECTED = ("position", "last_move", "climb_move", "near_move", "goal_move", "goal_distance")
_SHARED = (
    *_DIRECTED,
    "is_receive",
    "worth",
    "climb_gain",
    "near_gain",
    "goal_gain",
    "goal_steps",
    "way_gain",
)
PLANE_FEATURES = (*_SHARED, *(f"{name}_y" for name in _DIRECTED))
PILOT_FEATURES = (
    *(*_SHARED, "doubt", "goal_doubt"),
    *("scout_move", "scout_gain", "scout_doubt", "survey_move", "survey_gain", "survey_doubt"),
)
PLAN_GLOBALS = ("time_left", "moves_left", "moves_made", "rate", "best_gain", "mean_doubt")
BEAM_GLOBALS = ("solve_next", "radar_margin", "covert_margin", "radar_power", "null_depth")
"""These follow where beams are held or set by the action."""

_POSITION, _LAST, _CLIMB, _NEAR, _GOAL, _DISTANCE = range(6)
_IS_RECEIVE, _WORTH, _CLIMB_GAIN, _NEAR_GAIN, _GOAL_GAIN, _GOAL_STEPS, _WAY_GAIN = range(6, 13)
_Y = _DEVIATION = len(_SHARED)
_SCOUT, _SURVEY = map(PILOT_FEATURES.index, ("scout_move", "survey_move"))

# Tuned on training scenes.
_CURVATURE = 40.0  # of a peak, in bit/s/Hz a square wavelength, for a Newton step
_LONGEST_CLIMB = 0.08  # wavelengths: a Newton step holds only near the top
_EXPLORATION_BONUS = 2.0  # bit/s/Hz for an antenna at a place that is wholly unknown
_WORTH_MOVING = 1e-3  # bit/s/Hz that a perfect receive array would gain
_KICKS, _KICKING_STEPS = 2, 8  # random restarts in each of an episode's first steps


class Plans(NamedTuple):
    """What a batch of episodes keeps between observations.

    Attributes:
        width: the features of an antenna.
        tables: each scene's receive and then transmit table, flattened, (B, ·).
        goals: the best placements found so far, (B, N).
        deviations: (B, G), and ``surveys``, (B, N), from ``plan_surveys``; (B, 0) without pilots.
    """

    width: int
    grid: Places
    tables: Real
    goals: Places
    deviations: Real
    surveys: Places


@inline
def _put(rows: Rows, axes: int, n: int, column: int, value: complex) -> None:
    """Antenna n's entry of a feature that has a direction."""
    rows[n, column] = min(max(value.real, -1.0), 1.0)
    if axes == 2:
        rows[n, _Y + column] = min(max(value.imag, -1.0), 1.0)


@leaf
def _put_all(rows: Rows, column: int, value: float, scale: float) -> None:
    for n in range(len(rows)):
        rows[n, column] = squash(value, scale)


@leaf
def _put_moves(rows: Rows, column: int, outlook: Outlook, places: Places) -> None:
    for n in range(len(rows)):
        _put(rows, outlook.axes, n, column, (places[n] - outlook.here[n]) / outlook.reach)


@leaf
def _put_deviation(rows: Rows, column: int, outlook: Outlook, places: Places) -> None:
    for n in range(len(rows)):
        rows[n, column] = deviation_at(outlook, places[n])


@leaf
def _put_array(
    problem: Problem, dynamics: Dynamics, batch: Batch, b: int, array: int, rows: Rows
) -> None:
    """Each antenna's place, last move and step up the rate's slope."""
    gain, width, height = 0.0, problem.region + 1e-12, problem.height + 1e-12
    axes, reach = dynamics.axes, dynamics.max_move
    for n in range(len(rows)):
        here, rows[n, _IS_RECEIVE] = batch.positions[b, array, n], array
        scaled = complex(2 * here.real / width - 1, 2 * here.imag / height - 1)
        _put(rows, axes, n, _POSITION, scaled)
        _put(rows, axes, n, _LAST, batch.moves[b, array, n] / reach)
        if array == TX and has_slopes(batch, b):
            slope = batch.slopes[b, array, n]
            step = slope / max(_CURVATURE, abs(slope) / _LONGEST_CLIMB)
            _put(rows, axes, n, _CLIMB, step / reach)
            gain += 0.5 * abs(step) * abs(slope)
    _put_all(rows, _CLIMB_GAIN, gain, GAIN_SCALE)


@kernel
def _put_transmit(
    problem: Problem, outlook: Outlook, goal: Places, time: int, left: int, rows: Rows
) -> float:
    """The suggestions that seek a higher score. Returns the goal's gain."""
    here, score = outlook.here, score_of(problem, outlook, outlook.here)
    for n in range(len(here)):
        elsewhere = 0.0
        for value in outlook.profiles[0, n]:
            elsewhere += value
        rows[n, _WORTH] = squash(score - elsewhere / len(outlook.grid), GAIN_SCALE)
    near, reached = best_nearby(problem, outlook, 0.0)
    _put_moves(rows, _NEAR, outlook, near)
    _put_all(rows, _NEAR_GAIN, reached - score, GAIN_SCALE)
    kicks = _KICKS if time < _KICKING_STEPS else 0
    gain = revise_goal(problem, outlook, goal, near, time, left, kicks) - score
    places, reached = waypoint(problem, outlook, goal)
    _put_moves(rows, _GOAL, outlook, places)
    for n in range(len(here)):
        way = (goal[n] - here[n]) / outlook.reach
        scaled = complex(squash(way.real, DISTANCE_SCALE), squash(way.imag, DISTANCE_SCALE))
        _put(rows, outlook.axes, n, _DISTANCE, scaled)
    _put_all(rows, _GOAL_GAIN, gain, GAIN_SCALE)
    _put_all(rows, _GOAL_STEPS, steps_to(outlook, goal), DISTANCE_SCALE)
    _put_all(rows, _WAY_GAIN, reached - score, GAIN_SCALE)
    return gain


@kernel
def _put_exploration(
    problem: Problem, outlook: Outlook, goal: Places, survey: Places, rows: Rows
) -> None:
    """The deviations, and the suggestions that would lessen them."""
    score = score_of(problem, outlook, outlook.here)
    _put_deviation(rows, _DEVIATION, outlook, outlook.here)
    _put_deviation(rows, _DEVIATION + 1, outlook, goal)
    places, reached = best_nearby(problem, outlook, _EXPLORATION_BONUS)
    for column in (_SCOUT, _SURVEY):
        if column == _SURVEY:
            places, reached = survey, score_of(problem, outlook, survey)
        _put_moves(rows, column, outlook, places)
        _put_all(rows, column + 1, reached - score, GAIN_SCALE)
        _put_deviation(rows, column + 2, outlook, places)


@kernel
def _put_receive(problem: Problem, outlook: Outlook, rows: Rows) -> None:
    """The receive array's one suggestion, with the rate that its radar power would save."""
    before = radar_efficiency(problem, outlook.angles, outlook.here)
    loss = radar_rate_loss(problem, len(outlook.gains), len(outlook.here))
    if loss / before - loss > _WORTH_MOVING:
        places, after = best_nearby(problem, outlook, 0.0)
        _put_moves(rows, _NEAR, outlook, places)
        _put_all(rows, _NEAR_GAIN, loss / before - loss / after, GAIN_SCALE)


@leaf
def _put_globals(
    dynamics: Dynamics, batch: Batch, b: int, gain: float, deviations: Real, out: Rows
) -> None:
    """In the order of ``PLAN_GLOBALS``, and then of ``BEAM_GLOBALS`` if there is room for them."""
    time, variance = batch.time[b], 0.0
    left = max(dynamics.episode_steps - time, 0)
    for value in deviations:
        variance += value**2 / len(deviations)
    values = (
        left / dynamics.episode_steps,
        squash(solves_by(dynamics, time + left) - solves_by(dynamics, time), TIME_SCALE),
        squash(time, DISTANCE_SCALE),
        squash(batch.known_score[b] / batch.n_users[b], RATE_SCALE),
        squash(max(gain, 0.0), GAIN_SCALE),
        math.sqrt(variance),
        1.0 if solves_at(dynamics, time + 1) else 0.0,
        margin(batch.radar_ratio[b]),
        -margin(batch.leak_ratio[b]),
        batch.controls[b, 0],
        batch.controls[b, 1],
    )
    for i in range(len(out)):
        out[i] = values[i]


@kernel
def _outlook(
    problem: Problem, dynamics: Dynamics, batch: Batch, plans: Plans, b: int, array: int, room: Real
) -> Outlook:
    """One array's view of episode b, after bringing its table up to date."""
    users, grid, angles = batch.n_users[b], plans.grid, batch.angles[b]
    gains, cosines, places = batch.gains[b, :users], batch.cosines[b, :users], batch.positions[b]
    start = 0 if array == RX else 2 * len(angles) * len(grid)
    size = len(angles) if array == RX else table_rows(problem, users)
    kept = plans.tables[b, start : start + 2 * size * len(grid)]
    changed = batch.orders[b] == START or dynamics.drifts
    if array == RX and changed:
        store_table(receive_table(problem, angles, grid), kept)
    elif array == TX and (changed or dynamics.hidden):
        store_table(transmit_table(problem, gains, cosines, angles, grid), kept)
    return Outlook(
        array == RX,
        gains,
        cosines,
        angles,
        grid,
        kept.reshape(2, size, len(grid)),
        plans.deviations[b],
        places[array],
        places[RX],
        dynamics.max_move,
        dynamics.axes,
        room,
        np.full(1, -np.inf),
    )


@kernel
def observe_plans(
    problem: Problem,
    dynamics: Dynamics,
    batch: Batch,
    plans: Plans,
    observations: Rows,
    first: int,
    stop: int,
) -> None:
    """Write the observation of each of the episodes ``first`` to ``stop − 1`` that has orders."""
    count, points = batch.positions.shape[2], len(plans.grid)
    room = aligned_zeros(2 * count * points).reshape(2, count, points)
    edge = 2 * count * plans.width
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        goal, out = plans.goals[b], observations[b]
        if batch.orders[b] == START:
            copy_into(goal, batch.positions[b, TX])
        out.fill(0.0)
        rows, time = out[:edge].reshape(2, count, plans.width), batch.time[b]
        for array in range(2):
            _put_array(problem, dynamics, batch, b, array, rows[array])
        outlook = _outlook(problem, dynamics, batch, plans, b, TX, room)
        gain = _put_transmit(problem, outlook, goal, time, dynamics.episode_steps - time, rows[TX])
        if dynamics.hidden:
            _put_exploration(problem, outlook, goal, plans.surveys[b], rows[TX])
        _put_receive(problem, _outlook(problem, dynamics, batch, plans, b, RX, room), rows[RX])
        _put_globals(dynamics, batch, b, gain, plans.deviations[b], out[edge:])
