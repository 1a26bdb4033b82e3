"""A solution as the lines that ``ma-dfrc solve`` prints."""

from collections.abc import Iterable

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.physics.constraints import has_hardware_errors
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.scenario_fields import OBJECTIVE_NAMES, random_errors_in
from ma_dfrc.solution import Solution, Status


def describe(
    solution: Solution, as_saved: Solution | None = None, bound: float | None = None
) -> str:
    """Each figure beside its limit. ``as_saved`` is the same design on the scene in its file."""
    report, scenario = solution.report, solution.judged_scene.scenario
    lines = {"status": f"{solution.status} ({solution.method})", "message": solution.message}
    if report.power_w or solution.status is not Status.FAILED:  # else there is no design
        lines |= _rates(solution, bound) | (_sensing(solution) if scenario.n_targets else {})
        lines["power"] = f"{report.power_w:.4g} W (at most {scenario.power_w:.4g})"
        if scenario.antenna_power_dbw is not None:
            powers = _numbers(report.antenna_power_w, ".4g")
            lines["antenna power"] = f"{powers} W (at most {scenario.antenna_cap_w:.4g})"
        lines["tx positions"] = _positions(solution.design.tx_m)
        lines["rx positions"] = _positions(solution.design.rx_m) if scenario.n_targets else ""
        lines["as saved"] = _in_brief(as_saved) if as_saved else ""
    width = max(14, *(len(name) + 1 for name in lines))
    return "\n".join(f"{name:<{width}}{text}".rstrip() for name, text in lines.items() if text)


def _rates(solution: Solution, bound: float | None) -> dict[str, str]:
    """The objective first, under its own name."""
    report, scenario = solution.report, solution.judged_scene.scenario
    label = objective_of(scenario).label
    if scenario.objective not in OBJECTIVE_NAMES:  # it may be called "power", as another line is
        label = "objective" if label == "objective" else f"objective ({label})"
    averaged = bool(random_errors_in(scenario))
    is_bounded = report.feasible and not solution.relaxed
    share = f"; this design has {report.score / bound:.1%} of it" if bound and is_bounded else ""
    lines = {
        label: _objective(solution),
        "sum rate": f"{report.sum_rate:.4f} bit/s/Hz" + ", mean over the errors" * averaged,
        "proven bound": "" if bound is None else f"{bound:.4f} bit/s/Hz{share}",
        "user rates": f"{_numbers(report.user_rates, '.4f')} bit/s/Hz",
    }
    if scenario.user_sinr_db is not None:
        with np.errstate(divide="ignore"):
            sinr_db = 10 * np.log10(2**report.user_rates - 1)
        floors = _numbers(scenario.per_user("user_sinr_db"), "g")
        lines["user SINR"] = f"{_numbers(sinr_db, '.2f')} dB (at least {floors})"
    if scenario.n_targets and not np.isnan(report.secrecy_rates).any():
        lines["secrecy rates"] = f"{_numbers(report.secrecy_rates, '.4f')} bit/s/Hz"
    return lines


def _objective(solution: Solution) -> str:
    unit, value = objective_of(solution.scene.scenario).unit, solution.report.objective_value
    return f"{value:.4f} {unit}" if unit else f"{value:.6g}"


def _sensing(solution: Solution) -> dict[str, str]:
    report, scenario = solution.report, solution.judged_scene.scenario
    echoes_db = report.radar_sinr_db[scenario.held_hypotheses].min(axis=0)
    epsilon, floors = scenario.detector_epsilons, scenario.per_target("radar_sinr_db")
    lines = {
        "radar SINR": f"{_numbers(echoes_db, '.2f')} dB (at least {_numbers(floors, 'g')})",
        "KL": _numbers(report.kl, ".4g"),
        "DEP": _numbers(report.dep, ".4f"),
    }
    if scenario.covertness == "kl":
        lines["KL"] += f" (at most {_numbers(2 * epsilon**2, '.4g')})"
    elif scenario.covertness == "dep":
        lines["DEP"] += f" (at least {_numbers(1 - epsilon, '.4g')})"
    else:
        lines["DEP"] += " (no limit: covertness is none)"
    if has_hardware_errors(scenario):
        confidence = f"{100 * scenario.confidence:g}%"
        lines["chance"] = f"{report.chance:.2%} that all these limits hold (at least {confidence})"
        lines[""] = f"each SINR, KL and DEP above holds in {confidence} of the draws"
    if not np.isnan(report.crb_deg2).any():
        lines["angle CRB"] = f"{_numbers(report.crb_deg2, '.3g')} deg^2"
    if np.isfinite(report.rx_sidelobe_db):  # a short array has only its main lobe
        lines["rx sidelobe"] = f"{report.rx_sidelobe_db:.2f} dB"
    return lines


def _in_brief(solution: Solution) -> str:
    report = solution.report
    dep = f", DEP {_numbers(report.dep, '.4f')}" if report.dep.size else ""
    return f"{solution.status}, {_objective(solution)}{dep}"


def _positions(positions_m: Real) -> str:
    if positions_m.ndim == 1:
        return f"{_numbers(positions_m, '.6f')} m"
    return ", ".join(f"({_numbers(place, '.6f')})" for place in positions_m) + " m"


def _numbers(values: Iterable[float], spec: str) -> str:
    return ", ".join(format(value, spec) for value in values)
