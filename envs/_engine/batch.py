"""A batch of episodes as arrays, in the units of ``optim.model.problem``.

The stages of a step hand over to each other only through these arrays. The first axis is the
episode, B long. K and L are padded to the largest in the batch.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Complex, Indices, Places, Real
from ma_dfrc.optim.compiler import inline, kernel, leaf
from ma_dfrc.optim.model.response import phasor

from .setting import Dynamics, Setting

TX, RX = 0, 1
"""The arrays, along the axis of length 2."""

WAIT, STEP, START = 0, 1, 2
"""Values of ``Batch.orders``."""


class Batch(NamedTuple):
    """Scenes, designs and outcomes.

    Attributes:
        orders: what the next step does with each episode, (B,).
        actions: (B, entries of an action).
        n_users: K of each scene, (B,).
        first_gains: the paths' gains at the reset, (B, K, L); ``gains`` are those of now.
        doppler: each path's phase advance in turns a step, (B, K, L).
        amplitudes: the root of each user's mean channel power, (B, K).
        first_angles: the targets' at the reset, (B, W); ``angles`` are those of now.
        turning: the targets' angular speeds in radians a step, (B, W).
        positions: (B, 2, N).
        moves: the last change of ``positions``.
        slopes: the gradient of the score in ``positions`` when the beams were last solved.
        channels: the users' rows at the transmit antennas, (B, K, N).
        covariance: of the errors of ``channels``, (B, K, N, N); K is 0 if they are exact.
        signals: (B, K + R, N); the radar's rows follow the scene's own K users.
        time: the steps taken since the reset. It and all that follow are (B,), but ``controls``.
        complete: whether every antenna has its place, so that beams can be formed.
        moved: the way of all antennas in this step. Like the judge's verdict, from ``score`` to
            ``other_violation``, it is reported in ``info``.
        ceiling: a score that no design exceeds.
        known_score: the score that the station expects.
        radar_ratio: the least echo over its floor; ``leak_ratio`` the most exposure over its limit.
        radar_need: the share of the power that the solver needs for the radar's floors.
        certified: whether the solver has just checked the radar and the wardens, so that the judge
            need not.
        controls: those that set the beams, (B, 2).
    """

    orders: Indices
    actions: Real
    n_users: Indices
    first_gains: Complex
    gains: Complex
    cosines: Places
    doppler: Real
    amplitudes: Real
    first_angles: Real
    angles: Real
    turning: Real
    positions: Places
    moves: Places
    slopes: Places
    channels: Complex
    covariance: Complex
    signals: Complex
    time: Indices
    complete: NDArray[np.bool_]
    moved: Real
    score: Real
    sum_rate: Real
    radar_violation: Real
    kl_violation: Real
    other_violation: Real
    ceiling: Real
    known_score: Real
    radar_ratio: Real
    leak_ratio: Real
    radar_need: Real
    certified: NDArray[np.bool_]
    controls: Real


def empty_batch(
    setting: Setting, n_users: int, n_paths: int, n_entries: int, n_radar_signals: int
) -> Batch:
    """Episodes that wait for their scenes."""
    count, scenario, n_signals = setting.count, setting.scenario, n_users + n_radar_signals
    n_antennas, place = scenario.n_antennas, complex if setting.region.height else float
    size = 80 * n_users * n_paths + 16 * (n_users + n_signals + 8) * n_antennas
    setting.footprint.reserve("batch", size)
    groups: list[tuple[str, tuple[int, ...], type]] = [
        ("orders n_users time", (), np.int64),
        ("complete certified", (), bool),
        ("moved score sum_rate radar_violation kl_violation other_violation ceiling", (), float),
        ("known_score radar_ratio leak_ratio radar_need", (), float),
        ("actions", (n_entries,), float),
        ("controls", (2,), float),
        ("first_gains gains", (n_users, n_paths), complex),
        ("cosines", (n_users, n_paths), place),
        ("doppler", (n_users, n_paths), float),
        ("amplitudes", (n_users,), float),
        ("first_angles angles turning", (scenario.n_targets,), float),
        ("positions moves slopes", (2, n_antennas), place),
        ("channels", (n_users, n_antennas), complex),
        ("covariance", (0, n_antennas, n_antennas), complex),
        ("signals", (n_signals, n_antennas), complex),
    ]
    arrays: dict[str, Any] = {
        name: np.zeros((count, *shape), kind)
        for names, shape, kind in groups
        for name in names.split()
    }
    return Batch(**arrays)


def carry_over(smaller: tuple[Any, ...], larger: tuple[Any, ...]) -> None:
    """Copy each array of a tuple into the corner of its twin in another."""
    for old, new in zip(smaller, larger, strict=True):
        if isinstance(old, np.ndarray):
            new[tuple(map(slice, old.shape))] = old


@leaf
def keep_rows(rows: Complex, kept: Complex) -> None:
    """Copy rows into a padded array."""
    for i in range(len(kept)):
        for n in range(kept.shape[1]):
            kept[i, n] = rows[i, n] if i < len(rows) else 0j


@leaf
def drift_scene(batch: Batch, b: int, time: float, gains: Complex, angles: Real) -> None:
    """Fill in episode b's path gains and target angles after ``time`` steps of drift."""
    for k in range(len(gains)):
        for path in range(gains.shape[1]):
            gain, turns = batch.first_gains[b, k, path], time * batch.doppler[b, k, path]
            gains[k, path] = gain * phasor(turns) if turns else gain
    for w in range(len(angles)):  # a linear array cannot tell φ from −φ
        angle = batch.first_angles[b, w] + time * batch.turning[b, w]
        angles[w] = abs(angle - 2 * math.pi * np.rint(angle / (2 * math.pi)))


@kernel
def scene_at(batch: Batch, b: int, time: float) -> tuple[Complex, Places, Real]:
    """Episode b's path gains, path cosines and target angles after ``time`` steps of drift."""
    n_users, n_paths = batch.n_users[b], batch.gains.shape[2]
    gains, angles = np.empty((n_users, n_paths), np.complex128), np.empty(batch.angles.shape[1])
    drift_scene(batch, b, time, gains, angles)
    return gains, batch.cosines[b, :n_users], angles


@inline
def is_due(batch: Batch, b: int) -> bool:
    """Whether episode b takes this step, and has a whole array to form beams with."""
    return bool(batch.orders[b] != WAIT and batch.complete[b])


@inline
def has_slopes(batch: Batch, b: int) -> bool:
    """Whether ``slopes`` are those of the score: the solver gave some, and met every floor."""
    return not (is_infeasible(batch, b) or math.isnan(batch.slopes[b, TX, 0].real))


@inline
def is_infeasible(batch: Batch, b: int) -> bool:
    """Whether the station knows that its beams miss a floor."""
    return bool(batch.radar_violation[b] > 0 or batch.radar_need[b] > 1)


@inline
def solves_by(dynamics: Dynamics, time: int) -> int:
    """How many of the steps 1 … ``time`` end with new beams."""
    return (time + dynamics.hold_steps - 1) // dynamics.hold_steps


@inline
def solves_at(dynamics: Dynamics, time: int) -> bool:
    """Whether step ``time`` ends with new beams. Step 0 is the reset."""
    return time == 0 or solves_by(dynamics, time) > solves_by(dynamics, time - 1)
