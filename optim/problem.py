"""Scenarios, scenes and designs in the kernels' units.

Lengths are in wavelengths and angles in radians. The power budget and every noise power are 1.
Transmit signals are one complex array ``signals`` of shape (K + R, N): row k < K is the beam w_k,
and the other rows are the columns of R_E, with R0 = R_E R_E^H.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.design import Design
from ma_dfrc.physics.covertness import kl_divergence, leakage_limit
from ma_dfrc.physics.response import target_sign
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

NONE, KL, DEP = 0, 1, 2
"""Values of ``Problem.covertness``."""


class Problem(NamedTuple):
    """The constraints of a scenario. Arrays have one entry per target and must not be changed.

    Attributes:
        echo_gain: α_w² P_t / σ_r².
        sinr_floor: Γ_w, linear.
        warden_gain: |β_w|² P_t / σ_0².
        leak_limit: κ_w − 1, the most leakage μ that a lone warden may have. For colluding
            wardens every entry is that of the strictest ε.
        kl_limit: the KL divergence at ``leak_limit``, which is 2ε² for ``KL``.
        epsilon: ε_w, or the strictest for colluding wardens.
        angle_error: δ_w.
        target_sign: of the phase in a target's row; see ``physics.response``.
    """

    colluding: bool
    covertness: int
    n_slots: int
    region: float
    spacing: float
    target_sign: float
    echo_gain: Real
    sinr_floor: Real
    warden_gain: Real
    leak_limit: Real
    kl_limit: Real
    epsilon: Real
    angle_error: Real


@lru_cache(maxsize=256)
def problem_of(scenario: Scenario) -> Problem:
    """The scenario in kernel units."""
    epsilon = np.full(scenario.n_targets, scenario.detector_epsilons)
    limit = np.array([leakage_limit(e, scenario.n_slots, scenario.covertness) for e in epsilon])
    return Problem(
        colluding=scenario.colluding,
        covertness={"none": NONE, "kl": KL, "dep": DEP}[scenario.covertness],
        n_slots=scenario.n_slots,
        region=scenario.region_wavelengths,
        spacing=scenario.min_spacing_wavelengths,
        target_sign=target_sign(scenario),
        echo_gain=scenario.echo_gains * scenario.power_w / scenario.radar_noise_w,
        sinr_floor=scenario.radar_sinr_floors,
        warden_gain=scenario.warden_gains * scenario.power_w / scenario.warden_noise_w,
        leak_limit=limit,
        kl_limit=kl_divergence(limit[:, None], scenario.n_slots),
        epsilon=epsilon,
        angle_error=np.radians(scenario.per_target("angle_error_deg")),
    )


def scene_arrays(scene: Scene) -> tuple[Complex, Real, Real]:
    """Path gains σ √(P_t/σ_k²) and cosines cos ψ, both (K, L), and the target angles, (W,)."""
    scenario = scene.scenario
    return (
        scene.path_gains * (scenario.power_w / scenario.user_noise_w) ** 0.5,
        np.cos(np.radians(scene.path_angles_deg)),
        np.radians(scenario.target_angles_deg),
    )


def design_of(scenario: Scenario, tx: Real, rx: Real, signals: Complex) -> Design:
    """The design in physical units."""
    columns = signals.T * scenario.power_w**0.5
    radar = columns[:, scenario.n_users :]
    return Design(
        tx_m=tx * scenario.wavelength_m,
        rx_m=rx * scenario.wavelength_m,
        beams=columns[:, : scenario.n_users],
        radar_covariance=radar @ radar.conj().T,
    )
