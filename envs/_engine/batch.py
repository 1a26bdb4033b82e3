"""A batch of episodes as arrays, in the units of ``optim.problem``.

The first axis is the episode, B long. K and L are padded to the largest in the batch.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real
from ma_dfrc.optim._jit import inline, kernel
from ma_dfrc.optim.problem import Problem
from ma_dfrc.optim.waves import phasor

TX, RX = 0, 1
"""The rails, along the axis of length 2."""

WAIT, STEP, START = 0, 1, 2
"""Values of ``Batch.orders``."""

# Columns of ``Batch.status``. The first six are what a step reports.
REWARD, RATE, RADAR_VIOLATION, KL_VIOLATION, MOVED, TIME = range(6)
RADAR_RATIO, LEAK_RATIO, RADAR_NEED, RADAR_POWER, NULL_DEPTH, CEILING = range(6, 12)
STATUS_COLUMNS = 12


class Problems(NamedTuple):
    """The constraints as given, with the margins for held beams, and as a limit on the KL."""

    given: Problem
    guarded: Problem
    by_divergence: Problem


class Dynamics(NamedTuple):
    """The rules of an environment.

    Attributes:
        hold_steps: steps from one solve of the beams to the next; 0 if the action sets them.
        forecast_steps: how far ahead the second profile looks; 0 if the scene stands still.
        radar_weight: and ``kl_weight``: negative for the scene's rate ceiling.
    """

    episode_steps: int
    hold_steps: int
    forecast_steps: int
    max_move: float
    move_cost: float
    radar_weight: float
    kl_weight: float


class Batch(NamedTuple):
    """Scenes, designs and outcomes.

    Attributes:
        orders: what the next call does with each episode, (B,).
        actions: (B, 2N + controls).
        n_users: K of each scene, (B,).
        gains: at the start of the episode, like ``cosines``, (B, K, L).
        doppler: each path's phase advance in turns a step, (B, K, L).
        angles: the targets' at the start of the episode, (B, W).
        turning: the targets' angular speeds in radians a step, (B, W).
        positions: ascending on each rail, (B, 2, N).
        moves: the last change of ``positions``.
        slopes: the gradient of the rate in ``positions`` when the beams were last solved.
        signals: (B, K + R, N); the radar's rows follow the scene's own K users.
    """

    orders: Indices
    actions: Real
    n_users: Indices
    gains: Complex
    cosines: Real
    doppler: Real
    angles: Real
    turning: Real
    positions: Real
    moves: Real
    slopes: Real
    signals: Complex
    status: Real


@kernel
def scene_at(batch: Batch, b: int, time: float) -> tuple[Complex, Real, Real]:
    """Episode b's path gains, path cosines and target angles after ``time`` steps of drift."""
    n_users, n_paths = batch.n_users[b], batch.gains.shape[2]
    gains, angles = np.empty((n_users, n_paths), np.complex128), np.empty(batch.angles.shape[1])
    for k in range(n_users):
        for path in range(n_paths):
            gain, turns = batch.gains[b, k, path], time * batch.doppler[b, k, path]
            gains[k, path] = gain * phasor(turns) if turns else gain
    for w in range(len(angles)):  # a linear array cannot tell φ from −φ
        angle = batch.angles[b, w] + time * batch.turning[b, w]
        angles[w] = abs(angle - 2 * math.pi * np.rint(angle / (2 * math.pi)))
    return gains, batch.cosines[b, :n_users], angles


@inline
def solves_by(dynamics: Dynamics, time: int) -> int:
    """How many of the steps 1 … ``time`` end with new beams."""
    period = max(dynamics.hold_steps, 1)
    return (time + period - 1) // period


@inline
def solves_at(dynamics: Dynamics, time: int) -> bool:
    """Whether step ``time`` ends with new beams. Step 0 is the reset."""
    return time == 0 or solves_by(dynamics, time) > solves_by(dynamics, time - 1)
