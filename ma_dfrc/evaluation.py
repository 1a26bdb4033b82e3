"""The one judge of every design."""

from dataclasses import dataclass

import numpy as np

from .arrays import Complex, Real, adjoint, square_root
from .design import Design
from .errors import InputError
from .physics.covertness import detection_error, kl_divergence
from .physics.response import user_channels, user_sinr
from .physics.targets import Targets
from .scenario import Scenario
from .scene import Scene

TOLERANCE = 1e-6
"""The relative slack that a feasible design may take on any constraint."""


@dataclass(frozen=True, eq=False)
class Report:
    """What a design achieves. With ``angle_error_deg``, radar and warden figures are worst cases.

    Attributes:
        sum_rate: Σ_k log2(1 + γ_k) in bit/s/Hz, feasible or not.
        user_rates: each user's rate, (K,).
        radar_sinr_db: (2, W) by hypothesis and target, with the optimal filters; at least −300.
        radar_filters: those filters u_{w,i} at the nominal angles, of unit norm, (2, W, N).
        kl: D(P0 ‖ P1) in nats, one per warden or one for the fusion centre.
        dep: the exact detection error probability of the same detectors.
        power_w: transmit power under H1.
        violations: each broken constraint and its relative excess. The keys are ``power``,
            ``radar``, ``covertness``, ``radar_covariance``, and ``tx_`` or ``rx_`` followed by
            ``region`` or ``spacing``.
    """

    sum_rate: float
    user_rates: Real
    radar_sinr_db: Real
    radar_filters: Complex
    kl: Real
    dep: Real
    power_w: float
    violations: dict[str, float]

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
    radar_signals, not_covariance = _factor(design.radar_covariance)
    power_w = float(np.sum(np.abs(design.beams) ** 2) + np.sum(np.abs(radar_signals) ** 2))

    channels = user_channels(scene, design.tx_m)
    sinr = user_sinr(channels, design.beams, radar_signals, scenario.user_noise_w)
    user_rates = np.log1p(sinr) / np.log(2)

    targets = Targets(scenario, design, radar_signals)
    nominal = np.array(scenario.target_angles_deg)
    radar_sinr, filters = targets.radar(nominal)
    epsilon = scenario.detector_epsilons
    if scenario.robust:
        radar_sinr = targets.worst_radar_sinr()
        kl, dep = np.array([targets.worst_detection(d) for d in range(len(epsilon))]).T
    else:
        mu = targets.leakage(nominal)
        kl, dep = kl_divergence(mu, scenario.n_slots), detection_error(mu, scenario.n_slots)

    exposure = {"kl": kl / (2 * epsilon**2), "dep": (1 - dep) / epsilon, "none": np.zeros(1)}
    excess = {
        "power": power_w / scenario.power_w - 1,
        "radar": np.max(1 - radar_sinr / scenario.radar_sinr_floors),
        "covertness": np.max(exposure[scenario.covertness]) - 1,
        "radar_covariance": not_covariance,
        **_placement_excess("tx", design.tx_m, scenario),
        **_placement_excess("rx", design.rx_m, scenario),
    }
    return Report(
        sum_rate=float(user_rates.sum()),
        user_rates=user_rates,
        radar_sinr_db=10 * np.log10(np.maximum(radar_sinr, 1e-30)),
        radar_filters=filters,
        kl=kl,
        dep=dep,
        power_w=power_w,
        # Written with `not` so that a NaN counts as a violation.
        violations={name: float(by) for name, by in excess.items() if not by <= TOLERANCE},
    )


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


def _placement_excess(rail: str, positions_m: Real, scenario: Scenario) -> dict[str, float]:
    ordered = np.sort(positions_m)
    outside = max(-ordered[0], ordered[-1] - scenario.region_m)
    closest = np.diff(ordered).min(initial=np.inf)
    return {
        f"{rail}_region": outside / (scenario.region_m or scenario.wavelength_m),
        f"{rail}_spacing": 1 - closest / scenario.min_spacing_m,
    }
