"""The beamforming problem at fixed positions, in the smallest basis that holds its optimum."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import clear, inner, row_basis, row_power, scale_rows
from ma_dfrc.optim.kernels.fields import phasor
from ma_dfrc.optim.kernels.jit import kernel
from ma_dfrc.optim.kernels.probe import grid_angle, phase_swing, span
from ma_dfrc.optim.kernels.problem import Problem
from ma_dfrc.optim.kernels.routines import (
    Indices,
    inline,
    leaf,
    routine,
)
from ma_dfrc.optim.kernels.scratch import zeros

_MAX_POINTS = 41
_MAX_SNR = 1e11  # beyond it, a step's rounding error would be louder than the noise


class Model(NamedTuple):
    """Users and targets as rows. A target whose angle is uncertain has several, called points.

    Attributes:
        first: target w owns rows ``first[w]`` up to ``first[w + 1]``; users come before them.
        cosines: each row's direction cosine.
        full_rows: h_k^H and a_t^H, (rows, N).
        rx_rows: a_r^H, (rows, N).
        basis: orthonormal rows that span ``full_rows``, (n, N).
        rows: ``full_rows`` in that basis, (rows, n).
    """

    n_users: int
    first: Indices
    cosines: Real
    full_rows: Complex
    rx_rows: Complex
    basis: Complex
    rows: Complex


@routine
def build_model(
    block: Real,
    problem: Problem,
    channels: Complex,
    angles: Real,
    tx: Real,
    rx: Real,
    phase_step: float,
) -> Model:
    """``phase_step`` is the most that the phase across the aperture turns between two points."""
    users, antennas = channels.shape
    first = zeros(block, (len(angles) + 1,), np.int64)
    first[0] = users
    for w in range(len(angles)):
        count = 1
        if problem.angle_error[w] > 0:
            swing = phase_swing(angles[w], problem.angle_error[w], span(tx))
            count = min(2 + int(swing / phase_step + 0.3), _MAX_POINTS)
        first[w + 1] = first[w] + count

    cosines = zeros(block, (first[-1],), np.float64)
    full_rows = zeros(block, (first[-1], antennas), np.complex128)
    rx_rows = zeros(block, (first[-1], antennas), np.complex128)
    for k in range(users):
        for n in range(antennas):
            full_rows[k, n] = channels[k, n]
        snr = row_power(full_rows, k, 0, antennas)
        if snr > _MAX_SNR:
            scale_rows(full_rows, k, k + 1, math.sqrt(_MAX_SNR / snr))
    centre = 0.5 * (tx[0] + tx[-1])  # as phase reference it keeps neighbouring points in phase
    for w in range(len(angles)):
        for v in range(first[w], first[w + 1]):
            count = first[w + 1] - first[w]
            cosines[v] = math.cos(
                grid_angle(angles[w], problem.angle_error[w], v - first[w], count)
            )
            for n in range(antennas):
                full_rows[v, n] = phasor((centre - tx[n]) * cosines[v])
                rx_rows[v, n] = phasor(-rx[n] * cosines[v])

    room = zeros(block, (min(len(full_rows), antennas), antennas), np.complex128)
    basis = room[: row_basis(full_rows, room)]
    rows = zeros(block, (len(full_rows), len(basis)), np.complex128)
    for v in range(len(rows)):
        for a in range(len(basis)):
            rows[v, a] = inner(full_rows, v, basis, a)
    return Model(users, first, cosines, full_rows, rx_rows, basis, rows)


@inline
def exact_angles(model: Model) -> bool:
    """Whether every target has just one point."""
    return len(model.rows) == model.n_users + len(model.first) - 1


@leaf
def expand(basis: Complex, reduced: Complex, signals: Complex) -> None:
    """Signals at the antennas, from their coordinates in the basis."""
    clear(signals)
    for j in range(len(reduced)):
        for a in range(len(basis)):
            for n in range(basis.shape[1]):
                signals[j, n] += reduced[j, a] * basis[a, n].conjugate()


@kernel
def radar_rank(problem: Problem, n_antennas: int) -> int:
    """R, the number of radar signals. Two beams that are priced by power alone can share one."""
    targets = len(problem.angle_error)
    for error in problem.angle_error:
        if error > 0:
            return min(max(targets, 2), n_antennas)
    return 1 if targets <= 2 and not problem.colluding else min(targets, n_antennas)
