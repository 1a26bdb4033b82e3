"""How bad each constraint is with the targets at given angles: the greater, the worse."""

from ...algebra import row_power
from ...compiler import leaf
from ...model.constraint_table import FUSION, LONE, RADAR_H0
from ...model.covertness import fusion_exposure, whiten_fusion
from ...model.problem import DEP, Problem
from ...model.radar import echo_snrs, filter_gain
from .probe import Probe
from .quantiles import echo_fade, likely_leakage


@leaf
def severity(problem: Problem, probe: Probe, kind: int, w: int) -> float:
    """Minus a target's SINR, a lone warden's leakage, or the fusion centre's exposure.

    Under hardware errors it is the value that holds but for the constraint's share of the risk.
    """
    responses, points, values, users = probe.responses, probe.points, probe.values, probe.n_users
    if kind == LONE:
        if problem.noisy:
            likely_leakage(problem, probe, w, values[:1])
            return values[0]
        cover = row_power(responses, points[w], users, len(probe.signals))
        return row_power(responses, points[w], 0, users) / (1 / problem.warden_gain[w] + cover)
    if kind == FUSION:
        if problem.noisy:
            likely_leakage(problem, probe, 0, values)
        else:
            whiten_fusion(
                problem.warden_gain, responses, points, users, probe.work, probe.heard, values
            )
        return fusion_exposure(values, problem.n_slots, problem.covertness == DEP)
    first = users if kind == RADAR_H0 else 0
    echo_snrs(problem.echo_gain, responses, points, first, values)
    gain = filter_gain(probe.rx_rows, points, values, w, probe.work)
    if problem.noisy:
        gain *= echo_fade(problem, probe, first, w, gain)
    return -values[w] * gain
