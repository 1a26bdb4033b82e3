"""Beams from two controls in [−1, 1], by regularised zero-forcing. No constraint is enforced.

Both controls act in decibels around a nominal value that ignores the users' channels, so that
their ranges suit any scenario, while the setting that is just feasible depends on the placement.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.algebra import row_power
from ma_dfrc.optim.compiler import kernel
from ma_dfrc.optim.model.belief import Belief, column_scale
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.model.response import target_rows
from ma_dfrc.optim.placement.efficiency import radar_efficiency, radar_share
from ma_dfrc.optim.placement.gram import loaded_inverse
from ma_dfrc.optim.placement.ranking import load_users, transmit_rows, warden_weights

from ..layout import CONTROLS, NULL_DEPTH_SPAN_DB, RADAR_POWER_SPAN_DB
from .batch import RX, TX, Batch, is_due, keep_rows, solves_at
from .estimating import KnownPaths
from .forming import Beamformer, rescore
from .setting import Dynamics


@kernel
def _set_power(signals: Complex, row: int, power: float) -> None:
    total = row_power(signals, row, 0, signals.shape[1])
    scale = math.sqrt(power / total) if total > 0 else 0.0
    for n in range(signals.shape[1]):
        signals[row, n] *= scale


@kernel
def _user_beams(rows: Complex, loading: Real, belief: Belief, power: float, out: Complex) -> None:
    """The users' columns of A^H Q, at equal powers."""
    inverse, n_users = loaded_inverse(rows, loading), len(belief.rows)
    for k in range(n_users):
        for i in range(len(rows)):
            for n in range(rows.shape[1]):
                out[k, n] += rows[i, n].conjugate() * inverse[i, k]
        if len(belief.covariance):
            for n in range(rows.shape[1]):
                out[k, n] *= column_scale(belief, n)  # A's columns were scaled by it
        _set_power(out, k, power / n_users)


@kernel
def _radar_beams(
    problem: Problem, channels: Complex, loading: Real, targets: Complex, power: float, out: Complex
) -> None:
    """One beam a target, steered clear of the users, with powers that level SINR / Γ."""
    n_users, n_antennas = channels.shape
    inverse = loaded_inverse(channels, loading)
    heard, needs, total = np.empty(n_users, np.complex128), np.empty(len(targets)), 0.0
    for w in range(len(targets)):
        row = n_users + w
        for k in range(n_users):
            heard[k] = 0
            for n in range(n_antennas):
                heard[k] += channels[k, n] * targets[w, n].conjugate()
        for n in range(n_antennas):
            out[row, n] = targets[w, n].conjugate()
        for k in range(n_users):
            weight = 0j
            for j in range(n_users):
                weight += inverse[k, j] * heard[j]
            for n in range(n_antennas):
                out[row, n] -= channels[k, n].conjugate() * weight
        _set_power(out, row, 1.0)
        aimed = 0j
        for n in range(n_antennas):
            aimed += targets[w, n] * out[row, n]
        gain = max(aimed.real**2 + aimed.imag**2, 1e-12)
        needs[w] = problem.sinr_floor[w] / (problem.echo_gain[w] * gain)
        needs[w] += n_antennas * problem.targets[w]["cover"] / gain
        total += needs[w]
    for w in range(len(targets)):
        _set_power(out, n_users + w, power * needs[w] / total)


@kernel
def controlled_signals(
    problem: Problem,
    belief: Belief,
    angles: Real,
    tx: Real,
    rx: Real,
    radar_power: float,
    null_depth: float,
) -> Complex:
    """Signals of shape (K + W, N) that spend the whole budget."""
    n_users, n_antennas = belief.rows.shape
    efficiency = radar_efficiency(problem, angles, rx)
    nominal = radar_share(problem, n_antennas) / efficiency
    for w in range(len(angles)):
        nominal += problem.targets[w]["cover"] / n_antennas
    nominal = min(nominal, 0.9)  # so that the odds stay finite where the floors are out of reach
    odds = nominal / (1 - nominal) * 10 ** (radar_power * RADAR_POWER_SPAN_DB / 10)
    rows = transmit_rows(problem, belief, angles, tx)
    loading = warden_weights(problem, n_users, n_antennas, efficiency)[0]
    shares = np.empty(n_users)
    for k in range(n_users):
        shares[k] = 1.0
    load_users(loading, rows, shares, 1 / (1 + odds))
    for i in range(n_users, len(rows)):  # a leak's amplitude is in proportion to its loading
        loading[i] *= 10 ** (-null_depth * NULL_DEPTH_SPAN_DB / 20)
    signals = np.zeros((n_users + len(angles), n_antennas), np.complex128)
    _user_beams(rows, loading, belief, 1 / (1 + odds), signals)
    targets = target_rows(problem, angles, tx)
    _radar_beams(problem, belief.rows, loading, targets, odds / (1 + odds), signals)
    return signals


@kernel
def _control(problem: Problem, dynamics: Dynamics, known: Batch, first: int, stop: int) -> None:
    for b in range(first, stop):
        if not is_due(known, b):
            continue
        if solves_at(dynamics, known.time[b]):
            tx, rx, users = known.positions[b, TX], known.positions[b, RX], known.n_users[b]
            belief = Belief(known.channels[b, :users], known.covariance[b, :users])
            power = known.controls[b, 0] = min(max(known.actions[b, -2], -1.0), 1.0)
            depth = known.controls[b, 1] = min(max(known.actions[b, -1], -1.0), 1.0)
            signals = controlled_signals(problem, belief, known.angles[b], tx, rx, power, depth)
            keep_rows(signals, known.signals[b])
        rescore(problem, known, b)


class Controlled(Beamformer):
    """The variant of the third stage that forms the beams from the action's last two entries."""

    n_entries = len(CONTROLS)

    def form(self, station: KnownPaths, first: int, stop: int) -> None:
        setting = self._setting
        setting.call(_control, setting.problem, setting.dynamics, station.known, first, stop)
