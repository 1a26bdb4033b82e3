"""The beamforming problem at fixed positions, in the smallest basis that holds its optimum.

A signal s acts only through its responses r_v = (row v) · s and its power ‖s‖². Any part outside
the span of the rows therefore only wastes power.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import clear, copy, inner, row_basis, row_power, scale_rows
from ..compiler import inline, kernel, leaf
from .belief import Belief
from .problem import SUM_RATE, Problem, mean_weight, weight
from .response import bearing, phasor, target_turns, target_wave

_MAX_POINTS = 41  # for one target; it bounds the work, and the last step checks between points
_MAX_SNR = 1e11  # beyond it, a step's rounding error would be louder than the noise


class Model(NamedTuple):
    """Users and targets as rows. A target whose angle is uncertain has several, called points.

    Attributes:
        all_users: K before ``restrict`` left any out.
        weights: w_k over their mean if the objective is the sum rate, and else ones.
        first: target w owns rows ``first[w]`` up to ``first[w + 1]``. Users come before them. Under
            a cap on each antenna's power, the rows of the identity come after.
        cosines: each row's direction cosine.
        full_rows: h_k^H and a_t^H, (rows, N).
        rx_rows: a_r^H, (rows, N).
        basis: orthonormal rows that span ``full_rows``, (n, N).
        rows: ``full_rows`` in that basis, (rows, n).
        covariance: that of the belief. If there is one, or a cap, the basis is the identity.
    """

    n_users: int
    all_users: int
    weights: Real
    first: Indices
    cosines: Real
    full_rows: Complex
    rx_rows: Complex
    basis: Complex
    rows: Complex
    covariance: Complex


@kernel
def build_model(
    problem: Problem,
    belief: Belief,
    angles: Real,
    tx: Real,
    rx: Real,
    phase_step: float,
) -> Model:
    """``phase_step`` is the most that the phase across the aperture turns between two points."""
    users, antennas = belief.rows.shape
    first = np.zeros(len(angles) + 1, np.int64)
    first[0] = users
    for w in range(len(angles)):
        count = 1
        if problem.angle_error[w] > 0:
            swing = phase_swing(angles[w], problem.angle_error[w], span(tx))
            count = min(2 + int(swing / phase_step + 0.3), _MAX_POINTS)  # both ends, and between
        first[w + 1] = first[w] + count

    cosines = np.zeros(first[-1])
    capped = problem.antenna_cap < math.inf
    n_rows = first[-1] + (antennas if capped else 0)
    tables = np.zeros((2 * n_rows + antennas, antennas), np.complex128)
    full_rows, rx_rows = tables[:n_rows], tables[n_rows : 2 * n_rows]
    for v in range(first[-1], n_rows):
        full_rows[v, v - first[-1]] = 1
    for k in range(users):
        for n in range(antennas):
            full_rows[k, n] = belief.rows[k, n]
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
            target = bearing(problem, w, cosines[v])
            reference = target_turns(target, centre)
            for n in range(antennas):
                full_rows[v, n] = phasor(target_turns(target, tx[n]) - reference)
                rx_rows[v, n] = target_wave(target, rx[n])

    basis = tables[2 * n_rows :]
    if len(belief.covariance) or capped:
        for n in range(antennas):
            basis[n, n] = 1
    else:
        basis = basis[: row_basis(full_rows, basis)]
    rows = np.zeros((len(full_rows), len(basis)), np.complex128)
    for v in range(len(rows)):
        for a in range(len(basis)):
            rows[v, a] = inner(full_rows, v, basis, a)
    weights = np.ones(users)
    if problem.objective == SUM_RATE and len(problem.weights):
        for k in range(users):
            weights[k] = weight(problem, k) / mean_weight(problem)
    return Model(
        users, users, weights, first, cosines, full_rows, rx_rows, basis, rows, belief.covariance
    )


@kernel
def restrict(model: Model, chosen: Real) -> Model:
    """The model without the users whose entry of ``chosen`` is zero, in the same basis."""
    kept, weights, count = np.empty(len(model.rows), np.int64), np.empty(len(chosen)), 0
    for v in range(len(model.rows)):
        if v >= len(chosen) or chosen[v]:
            kept[count] = v
            count += 1
    first = model.first.copy()
    for w in range(len(first)):
        first[w] -= len(kept) - count
    users, size = first[0], len(model.basis)
    rows = np.empty((count, size), np.complex128)
    rx_rows = np.empty((count, model.rx_rows.shape[1]), np.complex128)
    covariance = np.empty((min(users, len(model.covariance)), size, size), np.complex128)
    for i in range(count):
        v = kept[i]
        copy(model.rows[v : v + 1], rows[i:])
        copy(model.rx_rows[v : v + 1], rx_rows[i:])
        if i < users:
            weights[i] = model.weights[v]
        if i < len(covariance):
            copy(model.covariance[v], covariance[i])
    cosines, full_rows = model.cosines[:0], model.full_rows[:0]  # only the last step reads those
    return Model(
        users,
        model.all_users,
        weights[:users],
        first,
        cosines,
        full_rows,
        rx_rows,
        model.basis,
        rows,
        covariance,
    )


@inline
def span(positions: Real) -> float:
    """The length along x, the axis from which angles are measured."""
    low, high = positions[0].real, positions[0].real
    for position in positions:
        low, high = min(low, position.real), max(high, position.real)
    return high - low


@inline
def phase_swing(angle: float, error: float, aperture: float) -> float:
    """A bound on how far the phase across the aperture turns over angle ± error, in radians."""
    return 4 * math.pi * aperture * error * min(1.0, abs(math.sin(angle)) + error)


@inline
def grid_angle(angle: float, error: float, index: int, count: int) -> float:
    """Point ``index`` of ``count`` spread over angle ± error."""
    return angle if count == 1 else angle + error * (2 * index / (count - 1) - 1)


@inline
def exact_angles(model: Model) -> bool:
    """Whether every target has just one point."""
    return model.first[-1] == model.n_users + len(model.first) - 1


@inline
def shallow_nulls(problem: Problem, model: Model) -> bool:
    """Whether errors keep the nulls shallow, so that the radar mostly serves to hide the leak."""
    return problem.noisy or (problem.colluding and not exact_angles(model))


@inline
def cluttered(n_targets: int, n_antennas: int) -> bool:
    """Whether the receive array has so few antennas that clutter can limit the echoes."""
    return n_targets >= max(n_antennas - 1, 1)


@leaf
def expand(basis: Complex, reduced: Complex, signals: Complex) -> None:
    """Signals at the antennas, from their coordinates in the basis."""
    clear(signals)
    for j in range(len(reduced)):
        for a in range(len(basis)):
            for n in range(basis.shape[1]):
                signals[j, n] += reduced[j, a] * basis[a, n].conjugate()


@inline
def radar_rank(problem: Problem, n_antennas: int) -> int:
    """R, the number of radar signals. Two targets that only need power can share one."""
    targets = len(problem.angle_error)
    for error in problem.angle_error:
        if error > 0:
            return min(max(targets, 2), n_antennas)
    shared = targets <= 2 and not problem.colluding and problem.antenna_cap == math.inf
    return min(targets, 1 if shared else n_antennas)
