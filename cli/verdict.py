"""A solution as the lines that ``ma-dfrc solve`` prints."""

from collections.abc import Iterable

from ma_dfrc.arrays import Real
from ma_dfrc.physics.constraints import has_hardware_errors
from ma_dfrc.scenario_fields import RANDOM_ERRORS
from ma_dfrc.solution import Solution, Status


def describe(solution: Solution, as_saved: Solution | None = None) -> str:
    """Each figure beside its limit. ``as_saved`` is the same design on the scene in its file."""
    report, scenario = solution.report, solution.scene.scenario
    averaged = any(getattr(scenario, name) for name in RANDOM_ERRORS)
    lines = {"status": f"{solution.status} ({solution.method})", "message": solution.message}
    figures = {
        "sum rate": f"{report.sum_rate:.4f} bit/s/Hz" + ", mean over the errors" * averaged,
        "user rates": f"{_numbers(report.user_rates, '.4f')} bit/s/Hz",
        **(_sensing(solution) if scenario.n_targets else {}),
        "power": f"{report.power_w:.4g} W (at most {scenario.power_w:.4g})",
        "tx positions": _positions(solution.design.tx_m),
        "rx positions": _positions(solution.design.rx_m) if scenario.n_targets else "",
        "as saved": _in_brief(as_saved) if as_saved else "",
    }
    if report.power_w or solution.status is not Status.FAILED:  # else there is no design
        lines |= figures
    return "\n".join(f"{name:<14}{text}".rstrip() for name, text in lines.items() if text)


def _sensing(solution: Solution) -> dict[str, str]:
    report, scenario = solution.report, solution.scene.scenario
    epsilon, floors = (
        scenario.detector_epsilons,
        _numbers(scenario.per_target("radar_sinr_db"), "g"),
    )
    limit = {
        "kl": {"KL": f"(at most {_numbers(2 * epsilon**2, '.4g')})"},
        "dep": {"DEP": f"(at least {_numbers(1 - epsilon, '.4g')})"},
        "none": {"DEP": "(no limit: covertness is none)"},
    }[scenario.covertness]
    lines = {
        "radar SINR": f"{_numbers(report.radar_sinr_db.min(axis=0), '.2f')} dB (at least {floors})",
        "KL": f"{_numbers(report.kl, '.4g')} {limit.get('KL', '')}",
        "DEP": f"{_numbers(report.dep, '.4f')} {limit.get('DEP', '')}",
    }
    if has_hardware_errors(scenario):
        confidence = f"{100 * scenario.confidence:g}%"
        lines["chance"] = f"{report.chance:.2%} that all these limits hold (at least {confidence})"
        lines[""] = f"each SINR, KL and DEP above holds in {confidence} of the draws"
    return lines


def _in_brief(solution: Solution) -> str:
    report = solution.report
    dep = f", DEP {_numbers(report.dep, '.4f')}" if report.dep.size else ""
    return f"{solution.status}, {report.sum_rate:.4f} bit/s/Hz{dep}"


def _positions(positions_m: Real) -> str:
    if positions_m.ndim == 1:
        return f"{_numbers(positions_m, '.6f')} m"
    return ", ".join(f"({_numbers(place, '.6f')})" for place in positions_m) + " m"


def _numbers(values: Iterable[float], spec: str) -> str:
    return ", ".join(format(value, spec) for value in values)
