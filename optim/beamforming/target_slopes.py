"""The targets' part of the slope of the best score in the antenna positions x.

By the envelope theorem it is −Σ_i λ_i ∂g_i/∂x at fixed signals, over the radar floors and the
leakage limits.
"""

import math

import numpy as np

from ma_dfrc.arrays import Real

from ..algebra import backward, times
from ..compiler import inline, kernel
from ..model.constraint_table import LONE
from ..model.problem import Problem
from ..model.radar import echo_snrs, filter_gain
from ..model.response import bearing, target_slope, vector
from ..model.subspace import Model, expand
from .robust.probe import Probe
from .workspace import Solver


@kernel
def target_slopes(
    problem: Problem,
    model: Model,
    solver: Solver,
    probe: Probe,
    unit: float,
    slopes: Real,
) -> None:
    """Add it, times ``unit``, for the transmit (row 0) and receive (row 1) positions."""
    table, signals = solver.constraints, np.empty_like(probe.signals)
    expand(model.basis, solver.signals, signals)  # as they were before the final scaling
    for i in range(table.first_radar, len(table.kind)):
        multiplier = unit * table.multiplier[i]
        if multiplier == 0:
            continue
        for w in range(table.span[i, 0], table.span[i, 1]):
            v = table.points[i, w]
            target = bearing(problem, w, model.cosines[v])
            for n in range(signals.shape[1]):
                gradient = 0j  # in the row's entry n
                for j in range(table.span[i, 2], len(signals)):
                    gradient += table.gradient[i, w, j].conjugate() * signals[j, n]
                turn = 4 * math.pi * multiplier * (gradient * model.full_rows[v, n]).imag
                slopes[0, n] += turn * target_slope(target, probe.tx[n])
        if table.kind[i] < LONE:
            _add_receive_slope(problem, model, solver, probe.rx, i, multiplier, slopes[1])


@inline
def _add_receive_slope(
    problem: Problem, model: Model, solver: Solver, rx: Real, i: int, multiplier: float, slope: Real
) -> None:
    """The filter u = a_w − Σ_c x_c a_c is optimal, so the gain changes as ‖u‖² does at fixed x."""
    table = solver.constraints
    w, points, snr, work = table.owner[i], table.points[i], table.per_target, table.work
    echo_snrs(problem.echo_gain, solver.responses, points, table.span[i, 2], snr)
    filter_gain(model.rx_rows, points, snr, w, work)
    backward(work, len(points) - 1, work, len(points))
    scale = 4 * math.pi * multiplier * snr[w] / (problem.sinr_floor[w] * table.tightening[i])
    for n in range(len(slope)):
        entry, along_x, along_y = 0j, 0j, 0j
        for c in range(len(points)):
            weight = 1 + 0j if c == w else times(-math.sqrt(snr[c]), work[-1, c - (c > w)])
            term = weight * model.rx_rows[points[c], n].conjugate()
            entry += term
            turn = target_slope(bearing(problem, c, model.cosines[points[c]]), rx[n])
            along_x += times(turn.real, term)
            along_y += times(turn.imag, term)
        entry = times(scale, entry.conjugate())
        slope[n] += vector(rx[n], (entry * along_x).imag, (entry * along_y).imag)
