"""Further figures to score every design by: the report's own, and the user's functions."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from ma_dfrc.design import Design
from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.evaluation import unknown_figures
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.functions import checked_function, name_of, resolve
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .reporting.spreadsheet import headings
from .reporting.summary import Difference, Summary
from .rows import Row, least_radar_sinr_db

Metric = str | Callable[[Scene, Design], float]
MetricChoice = Metric | Iterable[Metric] | Mapping[str, Metric] | None


class ReportFigure(NamedTuple):
    """One number from a solution's report. Of several targets or wardens, it is the worst."""

    label: str
    unit: str
    read: Callable[[Solution], Any]
    needs_targets: bool = True


_RATE = "bit/s/Hz"
REPORT_FIGURES = {
    "sum_rate": ReportFigure("sum rate", _RATE, lambda s: s.report.sum_rate, False),
    "min_rate": ReportFigure("minimum rate", _RATE, lambda s: s.report.user_rates.min(), False),
    "secrecy_rate": ReportFigure("secrecy rate", _RATE, lambda s: s.report.secrecy_rates.sum()),
    "power_w": ReportFigure("transmit power", "W", lambda s: s.report.power_w, False),
    "antenna_power_w": ReportFigure(
        "highest antenna power", "W", lambda s: s.report.antenna_power_w.max(), False
    ),
    "min_radar_sinr_db": ReportFigure("lowest radar SINR", "dB", least_radar_sinr_db),
    "crb_deg2": ReportFigure("highest CRB", "deg²", lambda s: s.report.crb_deg2.max()),
    "rx_sidelobe_db": ReportFigure("receive sidelobe", "dB", lambda s: s.report.rx_sidelobe_db),
    "kl": ReportFigure("highest KL divergence", "nats", lambda s: s.report.kl.max()),
    "dep": ReportFigure("detection error probability", "", lambda s: s.report.dep.min()),
}

_ATTRIBUTES = {"secrecy_rate": "secrecy_rates"}  # of a report, where the name is another

# A metric's name heads a column of the saved tables, beside these.
_TAKEN = {
    *(field.name for record in (Row, Summary, Difference) for field in fields(record)),
    *Scenario.model_fields,
}


class Metrics:
    """The metrics of a study, by name. They are pickled for the workers."""

    def __init__(self, choice: MetricChoice = None) -> None:
        self._metrics = {name: _checked(name, metric) for name, metric in _named(choice)}
        _check_headings(self._metrics)
        self._described = {  # now, since a function may change as it is called
            name: metric if isinstance(metric, str) else f"{name_of(metric)} {fingerprint(metric)}"
            for name, metric in self._metrics.items()
        }

    def __len__(self) -> int:
        return len(self._metrics)

    def describe(self) -> dict[str, str]:
        """For each name, the report's figure, or what tells the function from another."""
        return dict(self._described)

    def try_out(self, scene: Scene, has_targets: bool) -> None:
        """Refuse now, and not after the run, a metric that cannot give a number."""
        for name, metric in self._metrics.items():
            if callable(metric):
                _call(name, metric, scene, _some_design(scene.scenario))
            elif REPORT_FIGURES[metric].needs_targets and not has_targets:
                raise InputError(f"metrics: {metric} needs targets, in target_angles_deg")
            elif cause := unknown_figures(scene.scenario).get(_ATTRIBUTES.get(metric, metric)):
                raise InputError(f"metrics: {metric} is not known under {cause}")

    def of(self, solution: Solution) -> tuple[dict[str, float | None], str]:
        """Each metric's value, or ``None`` if it has no finite one; and the first fault."""
        values: dict[str, float | None] = dict.fromkeys(self._metrics)
        fault = ""
        for name, metric in self._metrics.items():
            try:
                value = _value(name, metric, solution)
            except InputError as error:  # the design and its other figures still stand
                value, fault = math.nan, fault or str(error)
            values[name] = value if math.isfinite(value) else None
        return values, fault


def _named(choice: MetricChoice) -> list[tuple[str, Any]]:
    if isinstance(choice, Mapping):
        return list(choice.items())
    if choice is None:
        return []
    single = isinstance(choice, str) or not isinstance(choice, Iterable)
    listed: list[Any] = [choice] if single else list(choice)  # type: ignore[arg-type]
    names = [getattr(each, "__name__", str(each).rpartition(":")[2]) for each in listed]
    if len(set(names)) < len(names) or "<lambda>" in names:
        raise InputError("metrics: give each its own name, as in metrics={'weakest': f}")
    return list(zip(names, listed, strict=True))


def _checked(name: Any, metric: Any) -> Metric:
    if not (isinstance(name, str) and name.strip()):
        raise InputError(f"metrics: names must be text, got {name!r:.60}")
    is_figure = isinstance(metric, str) and ":" not in metric
    if is_figure and metric not in REPORT_FIGURES:
        raise InputError(f"metrics: {unknown_name('metric', metric, REPORT_FIGURES)}")
    if is_figure or callable(metric):
        return metric
    return resolve(f"metrics: {name}", checked_function(f"metrics: {name}", metric))


def _check_headings(metrics: Mapping[str, Metric]) -> None:
    """Each mean has three columns. A figure under its own name may share those of the same."""
    ours, theirs = set(headings(*_TAKEN)), set[str]()
    for name, metric in metrics.items():
        wanted = set(headings(" ".join(name.split())))
        if wanted & theirs or (wanted & ours and name != metric):
            raise InputError(f"metrics: the name {name!r} is taken by a column; choose another")
        theirs |= wanted


def _value(name: str, metric: Metric, solution: Solution) -> float:
    if callable(metric):
        return _call(name, metric, solution.scene, solution.design)
    figure = REPORT_FIGURES[metric]
    exists = solution.scene.scenario.n_targets or not figure.needs_targets
    return float(figure.read(solution)) if exists else math.nan


def _call(name: str, metric: Callable[..., Any], scene: Scene, design: Design) -> float:
    try:
        value = metric(scene, design)
    except Exception as error:  # the user's own code
        raise InputError(f"metrics: {name} raised {type(error).__name__}: {error}") from error
    if np.size(value) != 1 or np.asarray(value).dtype.kind not in "biuf":
        raise InputError(f"metrics: {name} must return one real number, got {value!r:.60}")
    return float(np.asarray(value).item())


def _some_design(scenario: Scenario) -> Design:
    """Spread antennas, with half the power on random beams and half on an isotropic radar."""
    positions, n = spread_positions(scenario), scenario.n_antennas
    phases = np.random.default_rng(0).random((n, scenario.n_users))
    beams = np.exp(2j * np.pi * phases) * np.sqrt(scenario.power_w / 2 / phases.size)
    return Design(positions, positions, beams, np.eye(n) * scenario.power_w / 2 / n)
