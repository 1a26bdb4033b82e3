"""One step of a range of episodes: move the antennas, then form the beams and judge them."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.evaluation import TOLERANCE
from ma_dfrc.optim._jit import kernel, leaf
from ma_dfrc.optim.beamforming.margins import assess
from ma_dfrc.optim.beamforming.rate_slopes import rate_slopes
from ma_dfrc.optim.beamforming.solver import solve_beams
from ma_dfrc.optim.placement.rail import project_onto_rail
from ma_dfrc.optim.problem import DEP, Problem
from ma_dfrc.optim.waves import channel_rows

from ..rules import Dynamics
from .batch import (
    CEILING,
    KL_VIOLATION,
    KNOWN_RATE,
    LEAK_RATIO,
    MOVED,
    NULL_DEPTH,
    RADAR_NEED,
    RADAR_POWER,
    RADAR_RATIO,
    RADAR_VIOLATION,
    RATE,
    RX,
    START,
    TIME,
    TX,
    WAIT,
    Batch,
    Problems,
    scene_at,
    solves_at,
)
from .controls import controlled_signals


@leaf
def rate_ceiling(gains: Complex, n_antennas: int) -> float:
    """Σ_k log2(1 + N (Σ_l |σ_kl|)²), and at least 1. No design's rate exceeds it."""
    ceiling = 0.0
    for k in range(len(gains)):
        amplitude = 0.0
        for path in range(gains.shape[1]):
            amplitude += math.sqrt(gains[k, path].real ** 2 + gains[k, path].imag ** 2)
        ceiling += math.log2(1 + n_antennas * amplitude**2)
    return max(ceiling, 1.0)


@kernel
def move(problem: Problem, dynamics: Dynamics, batch: Batch, b: int) -> None:
    """Advance the clock, and move both rails' antennas as near to the action as is legal."""
    status, action, positions = batch.status[b], batch.actions[b], batch.positions[b]
    n_antennas = positions.shape[1]
    wanted, distance = np.empty(n_antennas), 0.0
    for rail in range(2):
        still = True
        for n in range(n_antennas):
            share = min(max(action[rail * n_antennas + n], -1.0), 1.0)
            wanted[n] = positions[rail, n] + dynamics.max_move * share
            still &= share == 0
        placed = wanted if still else project_onto_rail(wanted, problem.region, problem.spacing)
        for n in range(n_antennas):
            batch.moves[b, rail, n] = placed[n] - positions[rail, n]
            positions[rail, n] = placed[n]
            distance += abs(batch.moves[b, rail, n])
    status[TIME] = 0.0 if batch.orders[b] == START else status[TIME] + 1
    status[MOVED] = distance


@leaf
def keep_rows(rows: Complex, kept: Complex) -> None:
    """Copy rows into a padded array."""
    for i in range(len(kept)):
        for n in range(kept.shape[1]):
            kept[i, n] = rows[i, n] if i < len(rows) else 0j


@kernel
def _solve(
    problems: Problems,
    dynamics: Dynamics,
    batch: Batch,
    b: int,
    scene: tuple[Complex, Real, Real],
    channels: Complex,
) -> bool:
    """Solve the beams with margins, or else without. True if they are feasible."""
    gains, cosines, angles = scene
    tx, rx = batch.positions[b, TX], batch.positions[b, RX]
    aim, attempts = problems.guarded, 2 if dynamics.hold_steps > 1 else 1
    while True:
        beams = solve_beams(aim, channels, angles, tx, rx)
        attempts -= 1
        if beams.feasible or attempts == 0:
            break
        aim = problems.given
    keep_rows(beams.signals, batch.signals[b])
    tx_slopes, rx_slopes = rate_slopes(aim, gains, cosines, angles, tx, rx, beams)
    for n in range(len(tx)):
        batch.slopes[b, TX, n], batch.slopes[b, RX, n] = tx_slopes[n], rx_slopes[n]
    batch.status[b, KNOWN_RATE], batch.status[b, RADAR_NEED] = beams.rate, beams.radar_need
    batch.status[b, RADAR_RATIO] = batch.status[b, LEAK_RATIO] = 1.0
    return beams.feasible


@kernel
def _control(problem: Problem, batch: Batch, b: int, channels: Complex, angles: Real) -> None:
    """Form the beams from the action's last two entries."""
    tx, rx, status = batch.positions[b, TX], batch.positions[b, RX], batch.status[b]
    power = status[RADAR_POWER] = min(max(batch.actions[b, -2], -1.0), 1.0)
    depth = status[NULL_DEPTH] = min(max(batch.actions[b, -1], -1.0), 1.0)
    signals = controlled_signals(problem, channels, angles, tx, rx, power, depth)
    keep_rows(signals, batch.signals[b])


@kernel
def _judge(problems: Problems, batch: Batch, b: int, channels: Complex, angles: Real) -> None:
    """The rate and the worst ratios of signals that may break the constraints."""
    tx, rx, status = batch.positions[b, TX], batch.positions[b, RX], batch.status[b]
    status[LEAK_RATIO] = 0.0
    problem = problems.given
    while True:
        rate, radar, leak = assess(problem, channels, angles, tx, rx, batch.signals[b])
        status[KNOWN_RATE], status[RADAR_RATIO] = rate, radar[0]
        for w in range(len(radar)):
            status[RADAR_RATIO] = min(status[RADAR_RATIO], radar[w])
        for detector in range(len(leak)):
            status[LEAK_RATIO] = max(status[LEAK_RATIO], leak[detector])
        if problem.covertness != DEP or status[LEAK_RATIO] <= 1 + TOLERANCE:
            break
        # The DEP soon reaches zero. The divergence keeps a slope, so it measures the excess too.
        problem = problems.by_divergence


@leaf
def _note_violations(status: Real) -> None:
    """Each is 0 if its constraint holds, and else 1 plus the excess in bels."""
    radar, leak = max(status[RADAR_RATIO], 1e-30), status[LEAK_RATIO]
    status[RADAR_VIOLATION] = 0.0 if radar >= 1 - TOLERANCE else 1 - math.log10(radar)
    status[KL_VIOLATION] = 0.0 if leak <= 1 + TOLERANCE else 1 + math.log10(leak)


@kernel
def serve(problems: Problems, dynamics: Dynamics, batch: Batch, b: int) -> None:
    """Form the beams for the batch's scene at the present places, and judge them on that scene."""
    status, tx = batch.status[b], batch.positions[b, TX]
    n_users = batch.n_users[b]
    scene = batch.gains[b, :n_users], batch.cosines[b, :n_users], batch.angles[b]
    if dynamics.drifts:
        scene = scene_at(batch, b, status[TIME])
    gains, cosines, angles = scene
    if batch.orders[b] == START:
        status[CEILING] = rate_ceiling(gains, len(tx))
    channels = channel_rows(gains, cosines, tx)
    keep_rows(channels, batch.channels[b])
    at_limits = False
    if dynamics.controlled:
        _control(problems.given, batch, b, channels, angles)
    elif solves_at(dynamics, int(status[TIME])):
        feasible = _solve(problems, dynamics, batch, b, scene, channels)
        at_limits = feasible and dynamics.hold_steps == 1
    if not at_limits:
        _judge(problems, batch, b, channels, angles)
    status[RATE] = status[KNOWN_RATE]
    _note_violations(status)


@leaf
def advance(problems: Problems, dynamics: Dynamics, batch: Batch, first: int, stop: int) -> None:
    """Carry out the orders of episodes ``first`` to ``stop − 1``.

    An episode that is to start must have its scene and positions in place, and a zero action.
    """
    for b in range(first, stop):
        if batch.orders[b] != WAIT:
            move(problems.given, dynamics, batch, b)
            serve(problems, dynamics, batch, b)
