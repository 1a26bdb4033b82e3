"""One step of a range of episodes: move, form the beams, judge and pay."""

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

from .batch import (
    CEILING,
    KL_VIOLATION,
    LEAK_RATIO,
    MOVED,
    NULL_DEPTH,
    RADAR_NEED,
    RADAR_POWER,
    RADAR_RATIO,
    RADAR_VIOLATION,
    RATE,
    REWARD,
    RX,
    START,
    TIME,
    TX,
    WAIT,
    Batch,
    Dynamics,
    Problems,
    scene_at,
    solves_at,
)
from .controls import controlled_signals


@leaf
def _rate_ceiling(gains: Complex, n_antennas: int) -> float:
    """Σ_k log2(1 + N (Σ_l |σ_kl|)²), and at least 1. No design's rate exceeds it."""
    ceiling = 0.0
    for k in range(len(gains)):
        amplitude = 0.0
        for path in range(gains.shape[1]):
            amplitude += math.sqrt(gains[k, path].real ** 2 + gains[k, path].imag ** 2)
        ceiling += math.log2(1 + n_antennas * amplitude**2)
    return max(ceiling, 1.0)


@kernel
def _move(problem: Problem, max_move: float, action: Real, positions: Real, moves: Real) -> float:
    """Move both rails' antennas as near to the action as is legal; return the distance moved."""
    n_antennas = positions.shape[1]
    wanted, distance = np.empty(n_antennas), 0.0
    for rail in range(2):
        still = True
        for n in range(n_antennas):
            share = min(max(action[rail * n_antennas + n], -1.0), 1.0)
            wanted[n] = positions[rail, n] + max_move * share
            still &= share == 0
        placed = wanted if still else project_onto_rail(wanted, problem.region, problem.spacing)
        for n in range(n_antennas):
            moves[rail, n] = placed[n] - positions[rail, n]
            positions[rail, n] = placed[n]
            distance += abs(moves[rail, n])
    return distance


@leaf
def _keep_signals(signals: Complex, kept: Complex) -> None:
    for i in range(len(kept)):
        for n in range(kept.shape[1]):
            kept[i, n] = signals[i, n] if i < len(signals) else 0j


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
    _keep_signals(beams.signals, batch.signals[b])
    tx_slopes, rx_slopes = rate_slopes(aim, gains, cosines, angles, tx, rx, beams)
    for n in range(len(tx)):
        batch.slopes[b, TX, n], batch.slopes[b, RX, n] = tx_slopes[n], rx_slopes[n]
    batch.status[b, RATE], batch.status[b, RADAR_NEED] = beams.rate, beams.radar_need
    batch.status[b, RADAR_RATIO] = batch.status[b, LEAK_RATIO] = 1.0
    return beams.feasible


@kernel
def _control(problem: Problem, batch: Batch, b: int, channels: Complex, angles: Real) -> None:
    """Form the beams from the action's last two entries."""
    tx, rx, status = batch.positions[b, TX], batch.positions[b, RX], batch.status[b]
    power = status[RADAR_POWER] = min(max(batch.actions[b, -2], -1.0), 1.0)
    depth = status[NULL_DEPTH] = min(max(batch.actions[b, -1], -1.0), 1.0)
    signals = controlled_signals(problem, channels, angles, tx, rx, power, depth)
    _keep_signals(signals, batch.signals[b])


@kernel
def _judge(problems: Problems, batch: Batch, b: int, channels: Complex, angles: Real) -> None:
    """The rate and the worst ratios of signals that may break the constraints."""
    tx, rx, status = batch.positions[b, TX], batch.positions[b, RX], batch.status[b]
    status[LEAK_RATIO] = 0.0
    problem = problems.given
    while True:
        rate, radar, leak = assess(problem, channels, angles, tx, rx, batch.signals[b])
        status[RATE], status[RADAR_RATIO] = rate, radar[0]
        for w in range(len(radar)):
            status[RADAR_RATIO] = min(status[RADAR_RATIO], radar[w])
        for detector in range(len(leak)):
            status[LEAK_RATIO] = max(status[LEAK_RATIO], leak[detector])
        if problem.covertness != DEP or status[LEAK_RATIO] <= 1 + TOLERANCE:
            break
        # The DEP soon reaches zero. The divergence keeps a slope, so it measures the excess too.
        problem = problems.by_divergence


@leaf
def _pay(dynamics: Dynamics, status: Real) -> None:
    """Each violation is 0 if its constraint holds, and else 1 plus the excess in bels."""
    radar, leak = max(status[RADAR_RATIO], 1e-30), status[LEAK_RATIO]
    status[RADAR_VIOLATION] = 0.0 if radar >= 1 - TOLERANCE else 1 - math.log10(radar)
    status[KL_VIOLATION] = 0.0 if leak <= 1 + TOLERANCE else 1 + math.log10(leak)
    radar_weight = dynamics.radar_weight if dynamics.radar_weight >= 0 else status[CEILING]
    kl_weight = dynamics.kl_weight if dynamics.kl_weight >= 0 else status[CEILING]
    penalty = radar_weight * status[RADAR_VIOLATION] + kl_weight * status[KL_VIOLATION]
    status[REWARD] = status[RATE] - penalty - dynamics.move_cost * status[MOVED]


@kernel
def advance(problems: Problems, dynamics: Dynamics, batch: Batch, first: int, stop: int) -> None:
    """Carry out the orders of episodes ``first`` to ``stop − 1``.

    An episode that is to start must have its scene and positions in place, and a zero action.
    """
    problem, n_antennas = problems.given, batch.positions.shape[2]
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        status, action, positions = batch.status[b], batch.actions[b], batch.positions[b]
        status[TIME] = 0.0 if batch.orders[b] == START else status[TIME] + 1
        status[MOVED] = _move(problem, dynamics.max_move, action, positions, batch.moves[b])
        scene = scene_at(batch, b, status[TIME])
        gains, cosines, angles = scene
        if batch.orders[b] == START:
            status[CEILING] = _rate_ceiling(gains, n_antennas)
        channels = channel_rows(gains, cosines, positions[TX])
        feasible = False
        if dynamics.hold_steps == 0:
            _control(problem, batch, b, channels, angles)
        elif solves_at(dynamics, int(status[TIME])):
            feasible = _solve(problems, dynamics, batch, b, scene, channels)
        if dynamics.hold_steps != 1 or not feasible:
            _judge(problems, batch, b, channels, angles)
        _pay(dynamics, status)
