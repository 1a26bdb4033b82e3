"""The raw observation of a range of episodes. docs/observations.md gives its order."""

import math

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Complex, Places
from ma_dfrc.optim.compiler import leaf
from ma_dfrc.optim.model.problem import Problem

from .._engine.batch import WAIT, Batch
from .._engine.setting import Dynamics
from ..layout import margin, squash

Row = NDArray[np.float32]

_SNR_SCALE = 20.0  # decibels
_DOPPLER_SCALE = 0.02  # turns a step
_TURNING_SCALE = 0.002  # of the direction cosine, a step


@leaf
def _put_complex(values: Complex, scale: float, n_rows: int, out: Row, at: int) -> int:
    """Real and imaginary parts in turn, with zeros up to ``n_rows``. Returns the next index."""
    for k in range(n_rows):
        for i in range(values.shape[1]):
            value = values[k, i] if k < len(values) else 0j
            out[at], out[at + 1] = squash(value.real, scale), squash(value.imag, scale)
            at += 2
    return at


@leaf
def _put_place(x: float, y: float, axes: int, out: Row, at: int) -> int:
    out[at + axes - 1], out[at] = y, x
    return at + axes


@leaf
def put_positions(problem: Problem, axes: int, positions: Places, out: Row) -> int:
    """Both arrays' places, within [−1, 1] over the region. Returns the next index."""
    width, height, at = max(problem.region, 1e-300), max(problem.height, 1e-300), 0
    for place in positions.flat:
        at = _put_place(2 * place.real / width - 1, 2 * place.imag / height - 1, axes, out, at)
    return at


@leaf
def _put_scene(batch: Batch, b: int, dynamics: Dynamics, sign: float, out: Row, at: int) -> int:
    """``sign`` turns a target's direction cosine into the one of the paper's convention."""
    gains, angles, axes = batch.gains[b], batch.angles[b], dynamics.axes
    n_users, n_paths = batch.gains.shape[1:]
    snr = 1e-30
    for gain in gains.flat:
        snr += (gain.real**2 + gain.imag**2) / n_users
    at = _put_complex(gains, math.sqrt(snr / n_paths), n_users, out, at)
    for cosine in batch.cosines[b].flat:
        at = _put_place(cosine.real, cosine.imag, axes, out, at)
    at = _put_complex(batch.channels[b], math.sqrt(snr), n_users, out, at)
    for angle in angles:
        out[at], at = sign * math.cos(angle), at + 1
    out[at], at = squash(10 * math.log10(snr), _SNR_SCALE), at + 1
    if dynamics.drifts:
        for shift in batch.doppler[b].flat:
            out[at], at = squash(shift, _DOPPLER_SCALE), at + 1
        for w in range(len(angles)):
            turning = batch.turning[b, w]
            sine = math.sin(batch.first_angles[b, w] + batch.time[b] * turning)
            out[at], at = squash(sign * turning * sine, _TURNING_SCALE), at + 1
    return at


@leaf
def _put_progress(dynamics: Dynamics, batch: Batch, b: int, out: Row) -> None:
    period = dynamics.hold_steps
    out[0] = max(1 - batch.time[b] / dynamics.episode_steps, 0.0)
    out[1] = batch.time[b] % period / period
    out[2], out[3] = margin(batch.radar_ratio[b]), -margin(batch.leak_ratio[b])
    out[4], out[5] = batch.controls[b, 0], batch.controls[b, 1]


@leaf
def observe_raw(
    problem: Problem,
    dynamics: Dynamics,
    batch: Batch,
    observations: Row,
    first: int,
    stop: int,
) -> None:
    """Write the observation of each of the episodes ``first`` to ``stop − 1`` that has orders."""
    for b in range(first, stop):
        if batch.orders[b] != WAIT:
            out = observations[b]
            at = put_positions(problem, dynamics.axes, batch.positions[b], out)
            at = _put_scene(batch, b, dynamics, -problem.target_sign, out, at)
            _put_progress(dynamics, batch, b, out[at:])
