"""The one judge of every design."""

from dataclasses import dataclass

import numpy as np

from .arrays import Complex, Real, adjoint, square_root
from .design import Design
from .errors import InputError
from .physics.constraints import TOLERANCE as TOLERANCE
from .physics.constraints import Outcome, Sensing, has_hardware_errors, violations
from .physics.random_errors import mean_user_rates, sensing_by_chance
from .physics.region import check_positions
from .physics.targets import Targets
from .scenario import Scenario
from .scene import Scene


@dataclass(frozen=True, eq=False)
class Report:
    """What a design achieves. With ``angle_error_deg``, radar and warden figures are worst cases.

    Under random errors the rates are means, and each radar and warden figure is the one that holds
    with the scenario's ``confidence``. Without targets those arrays are empty.

    Attributes:
        sum_rate: Σ_k log2(1 + γ_k) in bit/s/Hz, feasible or not.
        user_rates: each user's rate, (K,).
        radar_sinr_db: (2, W) by hypothesis and target, with the optimal filters; at least −300.
        radar_filters: those filters u_{w,i} at the nominal angles, of unit norm, (2, W, N).
        kl: D(P0 ‖ P1) in nats, one per warden or one for the fusion centre.
        dep: the exact detection error probability of the same detectors.
        power_w: transmit power under H1.
        violations: each broken constraint and its relative excess. The keys are ``power``,
            ``radar``, ``covertness``, ``confidence``, ``radar_covariance``, and ``tx_`` or ``rx_``
            followed by ``region`` or ``spacing``.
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

    @property
    def feasible(self) -> bool:
        """Whether every constraint holds."""
        return not self.violations

    @property
    def covert_rate(self) -> float:
        """The score in comparisons: the sum rate if feasible, else zero."""
        return self.sum_rate if self.feasible else 0.0

    def describe_violations(self) -> str:
        """The broken constraints in words."""
        return ", ".join(
            f"{name} constraint missed by {100 * excess:.3g}%"
            for name, excess in self.violations.items()
        )


def evaluate(scene: Scene, design: Design) -> Report:
    """Judge a design on a scene against every constraint of the paper's problem."""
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
    radar_signals, not_covariance = _factor(design.radar_covariance)
    power_w = float(
        np.vdot(design.beams, design.beams).real + np.vdot(radar_signals, radar_signals).real
    )
    user_rates = mean_user_rates(scene, design, radar_signals)
    sensing, filters, chance = _sense(scenario, design, radar_signals)
    broken = violations(Outcome(scenario, design, power_w, not_covariance, sensing, chance))
    if not has_hardware_errors(scenario):
        chance = float("radar" not in broken and "covertness" not in broken)
    return Report(
        sum_rate=float(user_rates.sum()),
        user_rates=user_rates,
        radar_sinr_db=10 * np.log10(np.maximum(sensing.sinr, 1e-30)),
        radar_filters=filters,
        kl=sensing.kl,
        dep=sensing.dep,
        power_w=power_w,
        violations=broken,
        chance=chance,
    )


def _sense(
    scenario: Scenario, design: Design, radar_signals: Complex
) -> tuple[Sensing, Complex, float]:
    """How radar and wardens fare, the nominal filters, and the chance under hardware errors."""
    if not scenario.n_targets:
        filters = np.empty((2, 0, scenario.n_antennas), complex)
        return Sensing(np.empty((2, 0)), np.empty(0), np.empty(0)), filters, 1.0
    rx_m = check_positions("rx_m", design.rx_m, scenario)
    targets = Targets(scenario, design.tx_m, rx_m, np.concatenate([design.beams, radar_signals], 1))
    noisy = has_hardware_errors(scenario)
    sensing, chance = sensing_by_chance(targets) if noisy else (targets.sensing(), 1.0)
    return sensing, targets.nominal[1], chance


def check_scene(scene: object) -> Scene:
    """The scene, or an error if it is anything else."""
    if not isinstance(scene, Scene):
        hint = "; draw one with scenario.sample(seed)" if isinstance(scene, Scenario) else ""
        raise InputError(f"scene: expected a Scene, got {type(scene).__name__}{hint}")
    return scene


def _factor(covariance: Complex) -> tuple[Complex, float]:
    """R_E with R_E R_E^H the nearest true covariance, and the relative distance to it.

    Judging that matrix means that a slightly negative eigenvalue cannot cancel interference.
    """
    factor = square_root((covariance + adjoint(covariance)) / 2)
    size = np.linalg.norm(covariance)
    distance = np.linalg.norm(covariance - factor @ adjoint(factor))
    return factor, float(distance / size) if size else 0.0
