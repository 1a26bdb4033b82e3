"""A feasible first iterate, which the paper takes for granted."""

from functools import lru_cache

import numpy as np

from ma_dfrc.arrays import Complex, Real, adjoint, square_root
from ma_dfrc.design import Design
from ma_dfrc.physics.region import spread_positions

from ..placement.rail import project_onto_rail
from .conic import Program, at_most, open_entries, pack, positive_semidefinite, unpack, variables
from .filter_block import radar_constraints, update_filters
from .iterate import Iterate, Setting, row_power
from .receive_block import update_receive_positions

RADAR_MARGIN = 1.01
"""The first radar signal passes its floors by this factor, which leaves room for the beams."""
MAX_RADAR_ROUNDS = 50
"""A backstop. The rounds end sooner: once they save under 1% of the power, or gain under 0.01%."""
NULL_DEPTHS = 10.0 ** np.arange(-6, 7)
"""Weights on the wardens, relative to one at which their limit counts as much as a user's noise."""


def cold_start(setting: Setting) -> Iterate:
    """The first iterate at evenly spread antennas; infeasible if the radar cannot be served."""
    positions = spread_positions(setting.scenario) / setting.scenario.wavelength_m
    return start_at(setting, positions, positions)


def warm_start(setting: Setting, design: Design, feasible: bool) -> Iterate:
    """A caller's design, brought inside the log-det bound; only its positions if infeasible."""
    scenario = setting.scenario
    order = np.argsort(design.tx_m)
    tx = design.tx_m[order] / scenario.wavelength_m
    rx = np.sort(design.rx_m if design.rx_m.size else design.tx_m) / scenario.wavelength_m
    if feasible:
        signals = design.beams, square_root(design.radar_covariance)
        beams, radar = (part[order] / scenario.power_w**0.5 for part in signals)
        point = Iterate(setting, tx, rx, beams, radar)
        if setting.colluding and point.covertness_ratio > 1:
            point = _covert_beams(point.with_signals(beams, RADAR_MARGIN**0.5 * radar))
        if point.rate > 0 and (not setting.colluding or point.covertness_ratio <= 1):
            return point
    return start_at(setting, *(project_onto_rail(each, setting.problem) for each in (tx, rx)))


def start_at(setting: Setting, tx: Real, rx: Real) -> Iterate:
    """A radar signal that just meets the floors, and regularised zero-forcing with the rest.

    The radar signal is the one of least power, or one that also avoids the users if that is better.
    """
    point = _meet_radar_floors(setting, tx, rx)
    if point.radar_ratio < 1:
        return point
    metric = _regularised_gram(point)
    beams = np.linalg.solve(metric, adjoint(point.channels)).astype(complex)
    beams /= np.maximum(np.linalg.norm(beams, axis=0), np.finfo(float).tiny)
    if not setting.scenario.n_targets:
        return point.with_signals(beams, point.radar)
    avoiding = point.with_signals(point.beams, _least_radar(point, metric))
    starts = [
        _covert_beams(Iterate(setting, tx, point.rx, beams, each.radar))
        for each in (point, avoiding)
        if each.radar_ratio >= 1
    ]
    return max(starts, key=lambda start: start.rate)


def _regularised_gram(point: Iterate) -> Complex:
    """H^H H + K σ²/P_t I, the matrix that regularised zero-forcing inverts."""
    gram = adjoint(point.channels) @ point.channels
    ridge = max(len(point.channels), 1e-13 * np.trace(gram).real)  # invertible at any SNR
    return gram + ridge * np.eye(len(gram))


def _covert_beams(point: Iterate) -> Iterate:
    """The best feasible point among the beams steered ever further off the wardens.

    Each is the nearest in the users' metric to the given beams, with all the power that the radar
    and the covertness limit allow. With no feasible one, the beams are switched off.
    """
    setting, metric = point.setting, _regularised_gram(point)
    limit = setting.log_det_budget if setting.colluding else setting.problem.leak_limit.min()
    # (M + c H_F^H H_F)^-1 M W by the Woodbury identity, in the axes of H_F M^-1 H_F^H.
    reach = np.linalg.solve(metric, adjoint(point.warden_rows))
    powers, axes = np.linalg.eigh(point.warden_rows @ reach)
    powers = np.maximum(powers, 1e-14 * powers[-1])
    leak = adjoint(axes) @ point.warden_rows @ point.beams
    spare = max(1 - _radar_power(point), 0.0)
    best = point.with_signals(0 * point.beams, point.radar)
    for depth in NULL_DEPTHS:
        beams = point.beams - reach @ axes @ (leak / (powers + limit / depth)[:, None])
        power = row_power(beams).sum()
        if power > 0:
            candidate = _within_limit(
                point.with_signals(beams * (spare / power) ** 0.5, point.radar)
            )
            if candidate.excess <= 0 and candidate.rate > best.rate:
                best = candidate
    return best


def _within_limit(point: Iterate) -> Iterate:
    """The beams scaled down until they are covert, and further while an echo misses its floor."""
    setting = point.setting
    share = (
        point.leakage.sum() / setting.log_det_budget
        if setting.colluding
        else point.covertness_ratio
    )
    if share > 1 / RADAR_MARGIN:
        point = point.with_signals(point.beams / (RADAR_MARGIN * share) ** 0.5, point.radar)
    for _ in range(8):  # 12 dB each, so that the beams end 96 dB down at the most
        if point.radar_ratio >= 1:
            break
        point = point.with_signals(point.beams / 4, point.radar)
    return point


def _meet_radar_floors(setting: Setting, tx: Real, rx: Real) -> Iterate:
    """Alternate between R0 and the filters, moving the receive antennas while a floor is missed."""
    rows = setting.target_rows(tx)
    silent = np.zeros((len(tx), setting.scenario.n_users), dtype=complex)
    if not len(rows):
        return Iterate(setting, tx, rx, silent, silent[:, :1])
    point = Iterate(setting, tx, rx, silent, adjoint(rows) / rows.size**0.5)
    for _ in range(MAX_RADAR_ROUNDS):
        previous = point
        candidate = point.with_signals(silent, _least_radar(point, np.eye(len(tx), dtype=complex)))
        if candidate.radar_ratio >= min(point.radar_ratio, 1.0):
            point = candidate
        if point.radar_ratio < 1:
            point = update_receive_positions(point, update_filters(point))
            if point.radar_ratio < min(1.0, previous.radar_ratio * (1 + 1e-4)):
                break
        elif previous.radar_ratio >= 1 and _radar_power(point) > 0.99 * _radar_power(previous):
            break
    return point


def _radar_power(point: Iterate) -> float:
    return float(row_power(point.radar).sum())


def _least_radar(point: Iterate, metric: Complex) -> Complex:
    """R_E of least tr(metric R0) that passes every floor with headroom, at the present filters.

    While a floor is out of reach, it is the R_E of unit cost that comes nearest.
    """
    powers, axes = np.linalg.eigh(metric)
    whitening = axes / np.sqrt(powers)
    basis = whitening @ np.linalg.qr(adjoint(point.tx_rows @ whitening))[0]
    rows, size = point.tx_rows @ basis, basis.shape[1]
    ratio = RADAR_MARGIN if point.radar_ratio >= 1 else max(point.radar_ratio, 1e-30)
    weights, noise = (part[0] for part in radar_constraints(point, update_filters(point), ratio))
    gains = (weights / noise[:, None]) @ pack(np.einsum("wn,wj->wnj", rows.conj(), rows))
    scaled, least = gains / np.abs(gains).max(axis=1).min(), np.append(np.zeros(size**2), 1.0)
    answer = _radar_program(size, len(rows)).solve(-least, [-scaled], [np.ones(1)])
    covariance = answer.values[:-1]
    reached = float((gains @ covariance).min())
    if not reached > 0:
        return point.radar
    cost = 1 / reached if point.radar_ratio >= 1 else 1.0
    return basis @ square_root(cost * unpack(covariance, size))


@lru_cache(maxsize=64)
def _radar_program(size: int, n_targets: int) -> Program:
    """z is R0 and a number under each entry of gains · R0. Open are −gains and the most trace."""
    under_gains = np.column_stack([open_entries(n_targets, size**2), np.ones(n_targets)])
    constraints = [
        at_most(under_gains, np.zeros(n_targets)),
        at_most(np.append(np.eye(size), 0.0)[None], open_entries(1)),
        positive_semidefinite(variables(size**2 + 1)[:-1], size),
    ]
    return Program(constraints)
