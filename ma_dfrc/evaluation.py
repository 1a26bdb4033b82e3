"""The one judge of every design."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .arrays import Complex, Real, adjoint, square_root, to_db
from .design import Design
from .errors import InputError
from .physics.constraints import TOLERANCE as TOLERANCE
from .physics.constraints import has_hardware_errors, worst_excesses
from .physics.measures import Measures
from .physics.objectives import objective_of
from .physics.random_errors import mean_over_errors, sensing_by_chance
from .physics.region import check_positions, places_of, region_of
from .physics.response import check_room_for, paths_of
from .physics.sidelobes import highest_sidelobe_db
from .scenario import Scenario
from .scenario_fields import errors_in, random_errors_in
from .scene import Scene

_UNDEFINED_UNDER = {
    "angle_error_deg": ("secrecy_rates", "crb_deg2"),
    "position_error_wavelengths": ("crb_deg2", "rx_sidelobe_db"),
    "phase_error_deg": ("crb_deg2",),
}


@dataclass(frozen=True, eq=False)
class Report:
    """What a design achieves. With ``angle_error_deg``, radar and warden figures are worst cases.

    Under random errors the rates are means, and each radar and warden figure is the one that holds
    with the scenario's ``confidence``. Without targets those arrays are empty. A figure that the
    scenario's errors leave unknown is NaN; ``unknown_figures`` lists them.

    Attributes:
        sum_rate: Σ_k log2(1 + γ_k) in bit/s/Hz, feasible or not.
        user_rates: each user's rate, (K,).
        radar_sinr_db: (2, W) by hypothesis and target, with the optimal filters; at least −300.
        radar_filters: those filters u_{w,i} at the nominal angles, of unit norm, (2, W, N).
        kl: D(P0 ‖ P1) in nats, one per warden or one for the fusion centre.
        dep: the exact detection error probability of the same detectors.
        power_w: transmit power under H1.
        violations: each broken constraint and its relative excess. The keys are ``power``,
            ``radar``, ``covertness``, ``confidence``, ``user_sinr``, ``antenna_power``,
            ``constraints[i]``, ``radar_covariance``, and ``tx_`` or ``rx_`` followed by
            ``region`` or ``spacing``.
        chance: that all radar and covertness constraints hold together; 0 or 1 unless the
            hardware has errors.
    """

    sum_rate: float
    user_rates: Real
    radar_sinr_db: Real
    radar_filters: Complex
    kl: Real
    dep: Real
    power_w: float
    violations: dict[str, float]
    chance: float = 1.0

    if TYPE_CHECKING:  # `evaluate` attaches them. They are no field, so `asdict` leaves them out.

        @property
        def _measures(self) -> Measures: ...

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return not self.violations

    @property
    def covert_rate(self) -> float:
        """The sum rate if feasible, else zero, whatever the objective."""
        return self.sum_rate if self.feasible else 0.0

    @cached_property
    def objective_value(self) -> float:
        """The scenario's objective, feasible or not. Larger is better."""
        return float(objective_of(self._measures.scenario).value(self._measures))

    @property
    def score(self) -> float:
        """The objective if feasible. Otherwise 0, or NaN if the objective is a user's function."""
        if self.feasible:
            return self.objective_value
        return objective_of(self._measures.scenario).if_infeasible

    @property
    def secrecy_rates(self) -> Real:
        """Each user's rate less that of the detector that decodes it best, or 0, (K,)."""
        return self._if_known("secrecy_rates", self._measures.secrecy_rates)

    @property
    def crb_deg2(self) -> Real:
        """The Cramér–Rao bound on each target's angle under H1, in square degrees, (W,)."""
        return self._if_known("crb_deg2", self._measures.crb_deg2)

    @property
    def antenna_power_w(self) -> Real:
        """Each antenna's transmit power under H1, (N,)."""
        return self._measures.antenna_power_w

    @cached_property
    def rx_sidelobe_db(self) -> float:
        """The receive array's highest sidelobe when it is steered at a target; NaN without any."""
        level_db = highest_sidelobe_db(self._measures.scenario, self._measures.rx_m)
        return self._if_known("rx_sidelobe_db", level_db)

    def _if_known(self, name: str, value: Any) -> Any:
        return value * math.nan if name in unknown_figures(self._measures.scenario) else value

    def describe_violations(self) -> str:
        """The broken constraints in words."""
        return ", ".join(
            f"{name} constraint missed by {100 * excess:.3g}%"
            for name, excess in self.violations.items()
        )


def unknown_figures(scenario: Scenario) -> dict[str, str]:
    """The figures of a report that the model does not define under an error, with its field."""
    errors = errors_in(scenario) if scenario.n_targets else ()
    return {name: error for error in errors for name in _UNDEFINED_UNDER.get(error, ())}


def evaluate(scene: Scene, design: Design) -> Report:
    """Judge a design on a scene against every constraint of its scenario's problem."""
    check_scene(scene)
    if not isinstance(design, Design):
        raise InputError(f"design: expected a Design, got {type(design).__name__}")
    scenario = scene.scenario
    if design.beams.shape != (scenario.n_antennas, scenario.n_users):
        raise InputError(
            f"beams: shape {design.beams.shape}, but the scene has n_antennas="
            f"{scenario.n_antennas} and n_users={scenario.n_users}"
        )
    check_positions("tx_m", design.tx_m, scenario)
    if scenario.n_targets:
        check_positions("rx_m", design.rx_m, scenario)
    check_room_for("scene: its paths at every antenna", scenario, scene.path_gains.shape[1])
    radar_signals, distance_w = _factor(design.radar_covariance)
    measures = _UnderErrors(scene, design, radar_signals)
    # Against the power that is sent, since R0 may be nothing but round-off. So may a silent design.
    not_covariance = distance_w / max(float(measures.power_w), 1e-9 * scenario.power_w)
    excesses = worst_excesses(measures) | {"radar_covariance": not_covariance}
    arrays = [design.tx_m, design.rx_m] if scenario.n_targets else [design.tx_m]
    outside, crowded = region_of(scenario).excess(places_of(scenario, np.array(arrays)))
    for name, *both in zip(("tx", "rx"), outside.tolist(), crowded.tolist(), strict=False):
        excesses[f"{name}_region"], excesses[f"{name}_spacing"] = both
    broken = {name: by for name, by in excesses.items() if not by <= TOLERANCE}  # NaN is broken
    if not has_hardware_errors(scenario):
        measures.chance = float("radar" not in broken and "covertness" not in broken)
    report = Report(
        sum_rate=float(measures.user_rates.sum()),
        user_rates=measures.user_rates,
        radar_sinr_db=to_db(measures.radar_sinr),
        radar_filters=measures.radar_filters,
        kl=measures.kl,
        dep=measures.dep,
        power_w=float(measures.power_w),
        violations=broken,
        chance=measures.chance,
    )
    report.__dict__["_measures"] = measures
    if scenario.functions:
        _ = report.objective_value  # so that a faulty function fails here, and not when read
    return report


class _UnderErrors(Measures):
    """One design's measures, with those that the scenario's errors reach put in their place."""

    def __init__(self, scene: Scene, design: Design, radar_signals: Complex) -> None:
        scenario = scene.scenario
        arrays = design.tx_m, design.rx_m, design.beams, radar_signals
        super().__init__(scenario, paths_of(scene), *arrays)
        self.chance, self.radar_filters = 1.0, np.empty((2, 0, scenario.n_antennas), complex)
        self._scene, self._random = scene, random_errors_in(scenario)
        if self._random:
            self.user_rates = mean_over_errors(scene, self, "user_rates")
        if not scenario.n_targets:
            return
        if has_hardware_errors(scenario):
            sensing, self.chance = sensing_by_chance(self._targets)
        else:
            sensing = self._targets.sensing()
        self.radar_sinr, self.kl, self.dep = sensing
        self.radar_filters = self._targets.nominal[1]

    @cached_property
    def secrecy_rates(self) -> Real:
        if self._random:
            return mean_over_errors(self._scene, self, "secrecy_rates")
        return super().secrecy_rates


def check_scene(scene: object) -> Scene:
    """The scene, or an error if it is anything else."""
    if not isinstance(scene, Scene):
        hint = "; draw one with scenario.sample(seed)" if isinstance(scene, Scenario) else ""
        raise InputError(f"scene: expected a Scene, got {type(scene).__name__}{hint}")
    return scene


def _factor(covariance: Complex) -> tuple[Complex, float]:
    """F with F F^H the nearest true covariance, and the distance to it in watts.

    Judging that matrix means that a slightly negative eigenvalue cannot cancel interference.
    """
    if not covariance.any():
        return covariance[:, :1], 0.0
    factor = square_root((covariance + adjoint(covariance)) / 2)
    error = covariance - factor @ adjoint(factor)
    return factor, float(np.vdot(error, error).real) ** 0.5
