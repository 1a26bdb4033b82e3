"""How near any transmit signals are to the radar floors and the leakage limits, at worst."""

from ma_dfrc.arrays import Complex, Real

from ..compiler import inline, kernel, leaf
from ..model.constraint_table import FUSION, LONE, RADAR_H0, RADAR_H1
from ..model.covertness import divergence, fusion_limit, total_variation
from ..model.problem import DEP, NONE, Problem
from .robust.probe import Probe, aim, new_probe
from .robust.severity import severity
from .robust.worst_angles import worst_severity


@kernel
def assess(
    problem: Problem, n_users: int, angles: Real, tx: Real, rx: Real, signals: Complex
) -> tuple[Real, Real]:
    """Each target's least SINR over its floor, and each detector's exposure over its limit.

    The exposure is the KL divergence, 1 − DEP under ``DEP``, or zero under ``NONE``. Both ratios
    are the worst over the angle error, and their constraints hold at 1.
    """
    probe = new_probe(problem, n_users, angles, tx, rx, signals)
    margins(problem, probe)
    leaks = probe.leaks
    if problem.covertness != NONE and not problem.colluding:
        for w in range(len(leaks)):
            leaks[w] *= problem.leak_limit[w]
            if problem.covertness == DEP:
                leaks[w] = total_variation(leaks[w:], 1, problem.n_slots) / problem.epsilon[w]
            else:
                leaks[w] = problem.n_slots * divergence(leaks[w]) / problem.kl_limit[w]
    return probe.echoes, leaks


@leaf
def margins(problem: Problem, probe: Probe) -> None:
    """Fill in the probe's ratios: those of ``assess``, but μ / μ_max for a lone warden."""
    for w in range(len(probe.echoes)):
        probe.points[w] = w
        aim(problem, probe, w, w, probe.angles[w])
    for w in range(len(probe.echoes)):
        worst = _worst(problem, probe, RADAR_H1, w)
        if problem.radar_h0:
            worst = max(_worst(problem, probe, RADAR_H0, w), worst)
        probe.echoes[w] = -worst / problem.sinr_floor[w]
    for w in range(len(probe.leaks)):
        if problem.covertness == NONE:
            probe.leaks[w] = 0.0
        elif problem.colluding:
            probe.leaks[w] = _worst(problem, probe, FUSION, w) / fusion_limit(problem)
        else:
            probe.leaks[w] = _worst(problem, probe, LONE, w) / problem.leak_limit[w]


@inline
def _worst(problem: Problem, probe: Probe, kind: int, w: int) -> float:
    if len(probe.grid):
        return worst_severity(problem, probe, kind, w)
    return severity(problem, probe, kind, w)
