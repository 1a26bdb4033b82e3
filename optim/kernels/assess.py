"""Rates and constraint margins of any transmit signals: the compiled twin of ``evaluate``."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import abs2, row_power
from ma_dfrc.optim.kernels.detection import (
    divergence,
    fusion_exposure,
    fusion_leakage,
    total_variation,
)
from ma_dfrc.optim.kernels.echoes import echo_snrs, filter_gain
from ma_dfrc.optim.kernels.fields import phasor
from ma_dfrc.optim.kernels.jit import kernel
from ma_dfrc.optim.kernels.problem import DEP, NONE, Problem
from ma_dfrc.optim.kernels.routines import (
    Indices,
    inline,
    leaf,
    routine,
)

# What `_score` measures. Larger is worse in each.
_RADAR_H0, _RADAR_H1, _LONE, _FUSION = 0, 1, 2, 3

_GRID_BUDGET = 600  # combinations of angles tried before the local search
_PHASE_STEP = 0.12  # radians across the aperture between neighbouring angles of a scan


class _Probe(NamedTuple):
    """Signals as met at chosen angles. Rows below W of the tables follow ``at``; the rest, a grid."""

    n_users: int
    n_slots: int
    exact: bool
    echo_gain: Real
    warden_gain: Real
    tx: Real
    rx: Real
    signals: Complex
    responses: Complex
    rx_rows: Complex
    points: Indices
    at: Real
    values: Real
    work: Complex
    heard: Complex


@leaf
def sum_rate(channels: Complex, signals: Complex) -> float:
    """Σ_k log2(1 + γ_k)."""
    rate = 0.0
    for k in range(len(channels)):
        wanted, rest = 0.0, 1.0
        for j in range(len(signals)):
            amplitude = 0j
            for n in range(channels.shape[1]):
                amplitude += channels[k, n] * signals[j, n]
            if j == k:
                wanted = abs2(amplitude)
            else:
                rest += abs2(amplitude)
        rate += math.log1p(wanted / rest)
    return rate / math.log(2.0)


@kernel
def assess(
    problem: Problem, channels: Complex, angles: Real, tx: Real, rx: Real, signals: Complex
) -> tuple[float, Real, Real]:
    """The sum rate, each target's least SINR over its floor, and each detector's exposure.

    Exposure is KL over its limit, (1 − DEP) / ε under ``DEP``, or zero under ``NONE``. Both ratios
    are the worst over the angle error, and their constraints hold at 1.
    """
    radar, leak = margins(problem, len(channels), angles, tx, rx, signals)
    if problem.covertness != NONE and not problem.colluding:
        for w in range(len(leak)):
            leak[w] *= problem.leak_limit[w]
            if problem.covertness == DEP:
                leak[w] = total_variation(leak[w:], 1, problem.n_slots) / problem.epsilon[w]
            else:
                leak[w] = problem.n_slots * divergence(leak[w]) / problem.kl_limit[w]
    return sum_rate(channels, signals), radar, leak


@routine
def margins(
    problem: Problem, n_users: int, angles: Real, tx: Real, rx: Real, signals: Complex
) -> tuple[Real, Real]:
    """The ratios of ``assess``, except that a lone warden's is its leakage over the limit."""
    targets = len(angles)
    scans = np.ones(targets, np.int64)
    slots, uncertain = targets, False
    aperture = max(span(tx), span(rx))
    for w in range(targets):
        if problem.angle_error[w] > 0:
            swing = phase_swing(angles[w], problem.angle_error[w], aperture)
            scans[w] = 5 + int(swing / _PHASE_STEP)
            uncertain = True
        slots += scans[w]
    probe = _Probe(
        n_users,
        problem.n_slots,
        problem.covertness == DEP,
        problem.echo_gain,
        problem.warden_gain,
        tx,
        rx,
        signals,
        np.empty((slots, len(signals)), np.complex128),
        np.empty((slots, len(rx)), np.complex128),
        np.arange(targets),
        np.empty(targets),
        np.empty(targets),
        np.empty((targets + 1, targets), np.complex128),
        np.empty((len(signals), targets), np.complex128),
    )
    for w in range(targets):
        _aim(probe, w, angles[w])

    detectors = 1 if problem.colluding else targets
    radar, leak = np.full(targets, np.inf), np.zeros(detectors)
    for check in range(2 * targets + (0 if problem.covertness == NONE else detectors)):
        kind, w = divmod(check, targets)
        if kind == _LONE and problem.colluding:
            kind = _FUSION
        if uncertain:
            worst = _worst(probe, kind, w, angles, problem.angle_error, scans)
        else:
            worst = _score(probe, kind, w)
        if kind == _FUSION:
            leak[0] = worst / (problem.epsilon[0] if probe.exact else problem.kl_limit[0])
        elif kind == _LONE:
            leak[w] = worst / problem.leak_limit[w]
        else:
            radar[w] = min(radar[w], -worst / problem.sinr_floor[w])
    return radar, leak


@inline
def span(positions: Real) -> float:
    low, high = positions[0], positions[0]
    for position in positions:
        low, high = min(low, position), max(high, position)
    return high - low


@inline
def phase_swing(angle: float, error: float, aperture: float) -> float:
    """A bound on how far the phase across the aperture turns over angle ± error, in radians."""
    return 4 * math.pi * aperture * error * min(1.0, abs(math.sin(angle)) + error)


@leaf
def _aim(probe: _Probe, slot: int, angle: float) -> None:
    """Fill one row of the tables."""
    cosine, responses, signals = math.cos(angle), probe.responses, probe.signals
    for j in range(len(signals)):
        responses[slot, j] = 0
    for n in range(len(probe.tx)):
        probe.rx_rows[slot, n] = phasor(-probe.rx[n] * cosine)
        entry = phasor(-probe.tx[n] * cosine)
        for j in range(len(signals)):
            responses[slot, j] += entry * signals[j, n]


@leaf
def _score(probe: _Probe, kind: int, w: int) -> float:
    """Minus a target's SINR, a lone warden's leakage, or the fusion centre's exposure."""
    responses, points, values, users = probe.responses, probe.points, probe.values, probe.n_users
    if kind == _LONE:
        cover = 1 / probe.warden_gain[w] + row_power(responses, points[w], users, len(probe.heard))
        return row_power(responses, points[w], 0, users) / cover
    if kind == _FUSION:
        fusion_leakage(probe.warden_gain, responses, points, users, probe.work, probe.heard, values)
        return fusion_exposure(values, probe.n_slots, probe.exact)
    echo_snrs(probe.echo_gain, responses, points, users if kind == _RADAR_H0 else 0, values)
    return -values[w] * filter_gain(probe.rx_rows, points, values, w, probe.work)


@routine
def _worst(probe: _Probe, kind: int, w: int, angles: Real, errors: Real, scans: Indices) -> float:
    """The greatest score over the box of angles: a grid, then a climb from each near-top peak."""
    targets = len(angles)
    counts = _grid_counts(kind, w, scans)
    size, slot = 1, targets
    for c in range(targets):
        size *= counts[c]
        for i in range(counts[c]):
            _aim(probe, slot, grid_angle(angles[c], errors[c], i, counts[c]))
            slot += 1

    scores, top = np.empty(size), -np.inf
    for cell in range(size):
        rest, slot = cell, targets
        for c in range(targets):
            probe.points[c] = slot + rest % counts[c]
            rest, slot = rest // counts[c], slot + counts[c]
        scores[cell] = _score(probe, kind, w)
        top = max(top, scores[cell])

    worst, climbs = top, 0
    for cell in range(size):
        contender = scores[cell] >= top - 0.3 * abs(top) and climbs < 32
        if (scores[cell] == top and climbs < 33) or contender:
            if not _is_peak(scores, cell, counts):
                continue
            rest = cell
            for c in range(targets):
                probe.points[c] = c
                probe.at[c] = grid_angle(angles[c], errors[c], rest % counts[c], counts[c])
                _aim(probe, c, probe.at[c])
                rest //= counts[c]
            worst = max(worst, _climb(probe, kind, w, angles, errors, scans, counts))
            climbs += 1
    return worst


@routine
def _grid_counts(kind: int, w: int, scans: Indices) -> Indices:
    """Grid points on each axis, within the budget. The radar is smooth and needs fewer."""
    counts, size = np.ones(len(scans), np.int64), 1
    if kind != _FUSION:
        size = counts[w] = scans[w] if kind == _LONE else (scans[w] + 1) // 2
    growing = kind != _LONE
    while growing:
        growing = False
        for c in range(len(scans)):
            larger = size // counts[c] * (counts[c] + 1)
            wanted = scans[c] if kind == _FUSION else (scans[c] + 2) // 3 + (scans[c] > 1)
            if counts[c] < wanted and larger <= _GRID_BUDGET:
                counts[c] += 1
                size, growing = larger, True
    return counts


@inline
def grid_angle(angle: float, error: float, index: int, count: int) -> float:
    """Point ``index`` of ``count`` spread over angle ± error."""
    return angle if count == 1 else angle + error * (2 * index / (count - 1) - 1)


@inline
def _is_peak(scores: Real, cell: int, counts: Indices) -> bool:
    stride = 1
    for count in counts:
        index = cell // stride % count
        if index > 0 and scores[cell - stride] >= scores[cell]:
            return False
        if index < count - 1 and scores[cell + stride] > scores[cell]:
            return False
        stride *= count
    return True


@leaf
def _climb(
    probe: _Probe, kind: int, w: int, angles: Real, errors: Real, scans: Indices, counts: Indices
) -> float:
    """Coordinate ascent from ``probe.at``. An axis that the grid barely saw is scanned whole."""
    best = _score(probe, kind, w)
    for sweep in range(1 if kind == _LONE else 12):
        before = best
        for c in range(len(angles)):
            if errors[c] == 0 or (kind == _LONE and c != w):
                continue
            coarse = sweep < 2 and 3 * counts[c] < scans[c]
            for i in range(scans[c] if coarse else 0):
                best = _try(probe, kind, w, c, grid_angle(angles[c], errors[c], i, scans[c]), best)[
                    0
                ]
            reach = 2 * errors[c] / ((scans[c] if coarse else max(counts[c], 2)) - 1)
            best = _zoom(probe, kind, w, c, angles[c], errors[c], reach, best)
            _aim(probe, c, probe.at[c])
        if best - before <= 1e-6 * abs(best):
            break
    return best


@leaf
def _zoom(
    probe: _Probe, kind: int, w: int, c: int, angle: float, error: float, reach: float, best: float
) -> float:
    """Bisect towards the peak on one axis, until the neighbours are level with it."""
    offset = probe.at[c] - angle
    if abs(offset) >= error * (1 - 1e-9):
        inside = probe.at[c] - math.copysign(1e-3 * reach, offset)
        best, score = _try(probe, kind, w, c, inside, best)
        if score < best:
            return best
    for _ in range(30):
        reach, centre, lowest = reach / 2, probe.at[c], best
        for side in (-1.0, 1.0):
            trial = min(max(centre + side * reach, angle - error), angle + error)
            best, score = _try(probe, kind, w, c, trial, best)
            lowest = min(lowest, score)
        if best - lowest <= 2e-5 * abs(best):
            break
    return best


@inline
def _try(
    probe: _Probe, kind: int, w: int, c: int, angle: float, best: float
) -> tuple[float, float]:
    """Score target c at ``angle`` and keep it there if that is worse; return the best and it."""
    _aim(probe, c, angle)
    score = _score(probe, kind, w)
    if score > best:
        probe.at[c] = angle
    return max(best, score), score
