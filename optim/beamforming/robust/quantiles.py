"""How far hardware errors can raise a leak or fade an echo, at the confidence asked for.

An antenna's errors turn its signal towards a target by φ + 2π δ · u: the chain's phase error, and
the position's error along the target's direction. To first order a leak is then ‖B + J ξ‖² with ξ
standard normal, whose first three cumulants are known.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ...algebra import abs2, backward, inner, times
from ...compiler import inline, kernel, leaf
from ...model.covertness import whiten_fusion
from ...model.problem import Problem
from ...model.response import bearing, target_slope, target_wave
from .probe import Probe

_TAIL = 1.02  # three cumulants understate a far tail by about this factor


@kernel
def likely_leakage(problem: Problem, probe: Probe, first: int, mu: Real) -> None:
    """Fill ``mu`` for the detector made of the ``len(mu)`` wardens from ``first`` on.

    The rise of the sum of the eigenvalues is all put on the largest, which is the worst case.
    """
    users, signals, wardens = probe.n_users, probe.signals, len(mu)
    count, stop = signals.shape[1], first + wardens
    heard = np.empty((len(signals) + wardens, wardens), np.complex128)
    gains, points = problem.warden_gain[first:stop], probe.points[first:stop]
    whiten_fusion(gains, probe.responses, points, users, probe.work, heard, mu)
    sources = 1 if wardens == 1 else 3 if problem.height else 2
    turns = np.zeros((wardens, sources * count), np.complex128)
    _fill_turns(problem, probe, first, heard[len(signals) :], turns)

    # One row of J for each error, and B as one more. An error in the cover counts as a leak too.
    rows = np.empty((sources * count + 1, users * wardens), np.complex128)
    for k in range(users):
        for n in range(count):
            beam = signals[k, n]
            for r in range(users, len(signals)):
                beam -= inner(heard, k, heard, r) * signals[r, n]
            for i in range(n, sources * count, count):
                for e in range(wardens):
                    rows[i, k * wardens + e] = 1j * beam * turns[e, i]
        for e in range(wardens):
            rows[-1, k * wardens + e] = heard[k, e]
    top, jitter = 0, 0.0
    for e in range(wardens):
        top = e if mu[e] > mu[top] else top
        jitter = max(jitter, problem.targets[first + e]["jitter"])
    z = problem.targets[first]["z"]
    rise = _rise(rows, np.empty((len(rows), len(rows))), z)
    mu[top] += _TAIL * (1 + 0.5 * z * z * jitter) * max(rise, 0.0)  # the cover fades too


@leaf
def _fill_turns(problem: Problem, probe: Probe, first: int, back: Complex, turns: Complex) -> None:
    """What each error does to each of the detector's whitened axes. For one warden they merge."""
    count = len(probe.tx)
    for w in range(len(back)):
        target = bearing(problem, first + w, probe.cosines[probe.points[first + w]])
        for n in range(count):
            wave = target_wave(target, probe.tx[n])
            shift = problem.shift * target_slope(target, probe.tx[n])
            sizes = problem.phase_error, shift.real, shift.imag
            if len(back) == 1:
                sizes = math.sqrt(sizes[0] ** 2 + sizes[1] ** 2 + sizes[2] ** 2), 0.0, 0.0
            for source in range(turns.shape[1] // count):
                for e in range(len(back)):
                    turns[e, source * count + n] += times(sizes[source], wave * back[w, e])


@leaf
def _rise(rows: Complex, gram: Real, z: float) -> float:
    """The quantile of ‖B + J ξ‖² − ‖B‖² at z, by Wilson and Hilferty's cube of a normal."""
    size = len(rows) - 1
    for i in range(size + 1):
        for j in range(i + 1):
            gram[i, j] = gram[j, i] = inner(rows, i, rows, j).real
    mean, second, third = 0.0, 1e-200, 0.0
    for i in range(size):
        mean += gram[i, i]
        second += 4 * gram[size, i] ** 2
        for j in range(i + 1):
            square, twice = 0.0, 1 if i == j else 2
            for m in range(size):
                square += gram[i, m] * gram[j, m]
            second += 2 * twice * gram[i, j] ** 2
            third += twice * gram[i, j] * (8 * square + 24 * gram[size, i] * gram[size, j])
    t = third / (6 * second * math.sqrt(second))
    return mean + math.sqrt(second) * (z - t) * (1 + t * (z - t) + (t * (z - t)) ** 2 / 3)


@leaf
def echo_fade(problem: Problem, probe: Probe, first: int, w: int, gain: float) -> float:
    """The share of target w's SINR that is left. Call it right after ``filter_gain`` gave ``gain``.

    The first-order change is normal. To its quantile is added that of the main lobe's own loss.
    """
    points, snr, work, z = probe.points, probe.values, probe.work, problem.radar_z
    backward(work, len(points) - 1, work, len(points))
    own = bearing(problem, w, probe.cosines[points[w]])
    variance = total = squares = largest = 0.0
    for n in range(len(probe.tx)):
        phase, shift, entry, along_x, along_y = 0.0, 0j, 0j, 0j, 0j
        for c in range(len(points)):
            target = bearing(problem, c, probe.cosines[points[c]])
            weight = 1 + 0j if c == w else -work[-1, c - (c > w)]
            share = _share(probe, first, points[c], n) * target_wave(target, probe.tx[n])
            share *= problem.echo_gain[c] / (snr[c] + 1e-300)
            if c == w:
                total, squares = total + abs(share.real), squares + share.real**2
                largest = max(largest, abs(share.real))
            turn = 2 * share.imag * (1.0 if c == w else -abs2(weight) / gain)
            phase += turn
            shift += turn * target_slope(target, probe.tx[n])
            weight = times(1.0 if c == w else math.sqrt(snr[c]), weight)
            term = weight * probe.rx_rows[points[c], n].conjugate()
            slope = target_slope(target, probe.rx[n])
            entry += term
            along_x += times(slope.real, term)
            along_y += times(slope.imag, term)
        received = (entry.conjugate() * along_x).imag ** 2 + (entry.conjugate() * along_y).imag ** 2
        variance += (problem.phase_error * phase) ** 2
        variance += problem.shift**2 * (abs2(shift) + 4 * received / gain**2)
    loss = problem.targets[w]["jitter"] * (
        total + z * math.sqrt(2 * squares) + 0.7 * z * z * largest
    )
    for c in range(len(points)):  # echoes that were orthogonal come to overlap
        other = bearing(problem, c, probe.cosines[points[c]])
        apart = (other[1] - own[1]) ** 2 + (other[2] - own[2]) ** 2
        loss += problem.shift**2 * apart * (1 + 0.5 * z * z) / len(probe.rx)
    return max(1 - 0.5 * z * math.sqrt(variance), 0.01) ** 2 * math.exp(-min(loss, 10.0))


@inline
def _share(probe: Probe, first: int, row: int, n: int) -> complex:
    """Antenna n's part in the power towards a row's target, but for its entry of that row."""
    total = 0j
    for j in range(first, len(probe.signals)):
        total += probe.responses[row, j].conjugate() * probe.signals[j, n]
    return total
