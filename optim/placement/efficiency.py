"""The cheap estimate that ranks receive arrays, and its profile as one antenna moves.

The *radar efficiency* of a receive array is the power that the radar would need if the echoes were
orthogonal, over the power that it needs with these echoes.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import aligned_zeros
from ..compiler import inline, kernel, long_loops
from ..model.problem import Problem
from ..model.response import bearing, tabulate_target, target_rows
from .gram import LEAST_LOADING, loaded_inverse, moved_form, remove_antenna, solve_table

LEAST_BUDGET = 0.1
"""The share of the power kept for the users, so that infeasible placements are ranked too."""

_LEAST_FLOOR = 1e-4  # at −40 dB no echo disturbs another, and a lower floor would only lose digits


@inline
def radar_share(problem: Problem, n_antennas: int) -> float:
    """The share of the power that meets the radar floors when all directions are orthogonal."""
    total = 0.0
    for w in range(len(problem.sinr_floor)):
        total += problem.sinr_floor[w] / problem.echo_gain[w]
    return total / n_antennas**2


@inline
def radar_rate_loss(problem: Problem, n_users: int, n_antennas: int) -> float:
    """The bit/s/Hz that the radar's power costs at an efficiency of 1, to first order."""
    share = radar_share(problem, n_antennas)
    return min(n_users, n_antennas) / math.log(2) * share / max(1 - share, LEAST_BUDGET)


@kernel
def receive_table(problem: Problem, angles: Real, grid: Real) -> Real:
    """The targets' steering entries for an antenna at each grid point, (2, W, G)."""
    table = np.zeros((2, len(angles), len(grid)))
    for w in range(len(angles)):
        tabulate_target(bearing(problem, w, math.cos(angles[w])), grid, table, w)
    return table


@kernel
def _echoes(problem: Problem, angles: Real, rx: Real) -> tuple[Complex, Real, Complex]:
    """Steering rows, loading and Q, for echoes that would just meet their floors if orthogonal."""
    loading = np.empty(len(angles))
    for w in range(len(angles)):
        loading[w] = len(rx) / min(max(problem.sinr_floor[w], _LEAST_FLOOR), 1 / LEAST_LOADING)
    rows = target_rows(problem, angles, rx)
    return rows, loading, loaded_inverse(rows, loading)


@inline
def _floor_over_sinr(form: float, load: float, n_antennas: int) -> float:
    """Γ_w / SINR_w from Q_ww, where SINR_w = 1 / (d_w Q_ww) − 1 and Γ_w = N / d_w."""
    return max(n_antennas * form / max(1 - load * form, 1e-12), 1.0)


@inline
def _target_weight(problem: Problem, w: int) -> float:
    return problem.sinr_floor[w] / (problem.echo_gain[w] * radar_share(problem, 1))


@kernel
def radar_efficiency(problem: Problem, angles: Real, rx: Real) -> float:
    """The radar efficiency of a receive array, in (0, 1]."""
    _, loading, inverse = _echoes(problem, angles, rx)
    need = 0.0
    for w in range(len(angles)):
        ratio = _floor_over_sinr(inverse[w, w].real, loading[w], len(rx))
        need += _target_weight(problem, w) * ratio
    return 1 / max(need, 1.0)


@kernel
@long_loops
def receive_profile(problem: Problem, table: Real, angles: Real, rx: Real, out: Real) -> float:
    """The radar efficiency; ``out[n, g]`` gets its value if antenna n alone moved to point g."""
    rows, loading, inverse = _echoes(problem, angles, rx)
    n_antennas, points = len(rx), out.shape[1]
    solved = solve_table(inverse, table)
    u, terms = np.empty(len(angles), np.complex128), aligned_zeros(4 * points).reshape(4, points)
    weights, need = np.empty(len(angles)), 0.0
    for w in range(len(angles)):
        weights[w] = _target_weight(problem, w)
        need += weights[w] * _floor_over_sinr(inverse[w, w].real, loading[w], n_antennas)
    for n in range(len(out)):
        remove_antenna(inverse, rows, n, table, solved, u, terms)
        for g in range(points):
            out[n, g] = 0.0
        for w in range(len(angles)):
            form, removed, load, weight = inverse[w, w].real, u[w], loading[w], weights[w]
            for g in range(points):
                moved = moved_form(form, removed, solved, terms, w, g)
                out[n, g] += weight * _floor_over_sinr(moved, load, n_antennas)
        for g in range(points):
            out[n, g] = 1 / max(out[n, g], 1.0)
    return 1 / max(need, 1.0)
