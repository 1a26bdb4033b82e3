"""The profile observation of a range of episodes."""

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.algebra import aligned_zeros
from ma_dfrc.optim.compiler import kernel, leaf, long_loops
from ma_dfrc.optim.model.belief import Belief, believe
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.placement.efficiency import radar_rate_loss, receive_profile, receive_table
from ma_dfrc.optim.placement.ranking import table_rows, transmit_profile, transmit_table

from .._engine.batch import (
    RX,
    START,
    TX,
    WAIT,
    Batch,
    has_slopes,
    is_infeasible,
    scene_at,
    solves_at,
    solves_by,
)
from .._engine.setting import Dynamics
from ..layout import margin, squash
from . import columns
from .memory import Memory, extend_trail, forget, keep_best, store_table, update_goal
from .suggestions import (
    Rail,
    Rows,
    describe_rail,
    moves_needed,
    new_scratch,
    write_offset,
    write_route,
)


@kernel
def _tabulate(
    problem: Problem, gains: Complex, cosines: Real, angles: Real, memory: Memory, b: int
) -> None:
    store_table(transmit_table(problem, gains, cosines, angles, memory.grid), memory.tx_tables[b])
    store_table(receive_table(problem, angles, memory.grid), memory.rx_tables[b])


@kernel
@long_loops
def fill_profiles(
    problem: Problem,
    memory: Memory,
    b: int,
    belief: Belief,
    angles: Real,
    positions: Real,
    profiles: Real,
) -> tuple[float, float]:
    """Fill both rails' profiles, (2, N, G), with gains in bit/s/Hz; return the rails' scores.

    The receive rail scores minus the rate that its radar power costs, to first order.
    """
    tx, rx, points = positions[TX], positions[RX], len(memory.grid)
    size = table_rows(problem, len(belief.rows))
    tx_table = memory.tx_tables[b, : 2 * size * points].reshape(2, size, points)
    rx_table = memory.rx_tables[b].reshape(2, len(angles), points)
    rate = transmit_profile(problem, tx_table, belief, angles, tx, rx, profiles[TX])
    efficiency = receive_profile(problem, rx_table, angles, rx, profiles[RX])
    loss = radar_rate_loss(problem, len(belief.rows), len(tx))
    for n in range(len(tx)):
        for g in range(points):
            profiles[TX, n, g] -= rate
        for g in range(points):
            profiles[RX, n, g] = loss / efficiency - loss / profiles[RX, n, g]
    return rate, -loss / efficiency


@leaf
def _write_state(
    problem: Problem,
    max_move: float,
    rail: int,
    positions: Real,
    moves: Real,
    best: Real,
    rows: Rows,
) -> None:
    last = len(positions) - 1
    for n in range(len(positions)):
        here = positions[n]
        left = here - positions[n - 1] - problem.spacing if n > 0 else here
        right = positions[n + 1] - here - problem.spacing if n < last else problem.region - here
        rows[n, columns.IS_RECEIVE] = rail
        rows[n, columns.POSITION] = 2 * here / problem.region - 1 if problem.region > 0 else 0.0
        rows[n, columns.GAP_LEFT] = squash(left / max_move, columns.DISTANCE_SCALE)
        rows[n, columns.GAP_RIGHT] = squash(right / max_move, columns.DISTANCE_SCALE)
        rows[n, columns.LAST_MOVE] = min(max(moves[n] / max_move, -1.0), 1.0)
        write_offset(rows, n, columns.BEST, (best[n] - here) / max_move)


@leaf
def _write_globals(
    dynamics: Dynamics, batch: Batch, b: int, best_gain: float, best_steps: float, out: Rows
) -> None:
    """In the order of ``GLOBAL_FEATURES``."""
    time, period = batch.time[b], dynamics.hold_steps
    moves_left = max(solves_by(dynamics, dynamics.episode_steps) - solves_by(dynamics, time), 0)
    values = (
        max(1 - time / dynamics.episode_steps, 0.0),
        squash(float(moves_left), columns.TIME_SCALE),
        squash(batch.known_score[b] / batch.n_users[b], columns.RATE_SCALE),
        squash(best_gain, columns.GAIN_SCALE),
        squash(moves_left - best_steps, columns.DISTANCE_SCALE),
        1.0 if solves_at(dynamics, time + 1) else 0.0,
        time % period / period,
        margin(batch.radar_ratio[b]),
        -margin(batch.leak_ratio[b]),
        batch.controls[b, 0],
        batch.controls[b, 1],
        squash(dynamics.move_cost * dynamics.max_move, columns.GAIN_SCALE),
    )
    for i in range(columns.N_GLOBAL):
        out[i] = values[i]


@leaf
def _placement_score(dynamics: Dynamics, batch: Batch, b: int, ranking_rate: float) -> float:
    """The score of solved beams, or minus the radar's need; else the ranking rate."""
    if dynamics.controlled:
        return ranking_rate
    return -batch.radar_need[b] if is_infeasible(batch, b) else batch.known_score[b]


@kernel
def observe(
    problem: Problem,
    dynamics: Dynamics,
    batch: Batch,
    memory: Memory,
    observations: Rows,
    first: int,
    stop: int,
) -> None:
    """Write the observation of each of the episodes ``first`` to ``stop − 1`` that has orders."""
    count, points = batch.positions.shape[2], len(memory.grid)
    drifting, max_move = dynamics.drifts, dynamics.max_move
    blocks = 2 if drifting else 1
    width = columns.N_STATE + blocks * columns.N_PROFILE
    profiles, swap = aligned_zeros(2 * count * points).reshape(2, count, points), np.empty(count)
    scratch = new_scratch(count, points)
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        positions, out = batch.positions[b], observations[b]
        for i in range(len(out)):
            out[i] = 0.0
        rows = out[: 2 * count * width].reshape(2, count, width)
        new_scene = drifting or batch.orders[b] == START
        if new_scene:
            forget(memory, b)
        extend_trail(memory.trail[b], positions[TX])
        fresh = solves_at(dynamics, batch.time[b])
        true_slopes = not (dynamics.controlled or drifting) and has_slopes(batch, b)
        score, users = 0.0, batch.n_users[b]
        for block in range(blocks):
            time = batch.time[b] + 1 + block * dynamics.forecast_steps
            belief = Belief(batch.channels[b, :users], batch.covariance[b, :users])
            angles = batch.angles[b]
            if new_scene:
                gains, cosines, angles = scene_at(batch, b, time)
                belief = believe(problem, gains, cosines, positions[TX])
                _tabulate(problem, gains, cosines, angles, memory, b)
            scores = fill_profiles(problem, memory, b, belief, angles, positions, profiles)
            for rail in range(2 if len(angles) else 1):
                known = Rail(
                    positions[rail],
                    profiles[rail],
                    batch.slopes[b, rail, : count if true_slopes and rail == TX else 0],
                    memory.trail[b, : len(memory.trail[b]) if rail == TX else 0],
                    memory.grid,
                    problem.spacing,
                    max_move,
                )
                start = columns.N_STATE + block * columns.N_PROFILE
                gain = describe_rail(known, scratch, rows[rail], start, swap)
                if block == 0:
                    gain = update_goal(memory, b, rail, positions[rail], scores[rail], swap, gain)
                    goal = memory.goal[b, rail]
                    write_route(rows[rail], columns.GOAL, positions[rail], goal, gain, max_move)
                    score = _placement_score(dynamics, batch, b, scores[TX])
        if fresh:
            keep_best(memory, b, positions, score)
        steps = 0.0
        for rail in range(2):
            best, moves = memory.best[b, rail], batch.moves[b, rail]
            _write_state(problem, max_move, rail, positions[rail], moves, best, rows[rail])
            steps = max(steps, moves_needed(positions[rail], best, max_move))
        best_gain = max(memory.best_score[b] - score, 0.0)
        _write_globals(dynamics, batch, b, best_gain, steps, out[-columns.N_GLOBAL :])
