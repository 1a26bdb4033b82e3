"""Scenarios, scenes and designs in the kernels' units.

Lengths are in wavelengths and angles in radians. The power budget and every noise power are 1.
Transmit signals are one complex array ``signals`` of shape (K + R, N): row k < K is the beam w_k,
and the other rows are the columns of R_E, with R0 = R_E R_E^H.
"""

import math
from functools import lru_cache
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Complex, Places, Real
from ma_dfrc.design import Design
from ma_dfrc.physics.constraints import has_hardware_errors
from ma_dfrc.physics.covertness import kl_divergence, leakage_limit
from ma_dfrc.physics.region import positions_of, region_of
from ma_dfrc.physics.response import direction, target_curvature, target_sign
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from ..algebra import total
from ..compiler import inline

NONE, KL, DEP = 0, 1, 2
"""Values of ``Problem.covertness``."""

SUM_RATE, MIN_RATE, POWER = 0, 1, 2
"""Values of ``Problem.objective``."""

_OBJECTIVES: dict[object, int] = {"sum_rate": SUM_RATE, "min_rate": MIN_RATE, "power": POWER}

TARGET = np.dtype(
    [(name, float) for name in ("rise", "curvature", "jitter", "z", "tail_ratio", "cover")]
)
"""One record of ``Problem.targets``. A single array passes from Python sooner than six.

- rise: the sine of its elevation.
- curvature: λ over its distance, or 0 for a plane wave.
- jitter: the variance of the phase error with which each antenna reaches it.
- z: the standard normal quantile at which its leak must be within the limit.
- tail_ratio: a first guess of that leak over the mean leak.
- cover: about the a^H R0 a that hides the leak which no null can prevent.
"""

# The share of the allowed chance of failure that a design uses. The judge allows 100 failures among
# its draws, and a design that expects 62 stays nearly five standard deviations under that.
_RISK_USED = 0.62
_RADAR_RISK = 0.15  # of that. A radar margin costs far less than a margin on the leak


class Problem(NamedTuple):
    """A scenario's objective and constraints. Its arrays must not be changed.

    Unless said otherwise, they have one entry for each target.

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
        region, height: the region's sides; a rail has no height.
        shift, phase_error, path_error: standard deviations in radians: 2π times that of a
            position, and those of a chain's phase and a path's angle.
        noisy: whether the constraints hold only by chance.
        radar_z: the standard normal quantile at which each echo must reach its floor.
        radar_h0: whether the radar floors hold under H0 too, when the users' beams are off.
        scans: whether the last step checks all angles within δ_w, and not only the model's points.
        antenna_cap: the most power of one antenna; infinite if there is no cap.
        weights: one for each user, one for all, or none; read them by ``weight``.
        user_floor: the same for the users' least SINRs, which ``user_floor`` reads.
    """

    objective: int
    colluding: bool
    covertness: int
    n_slots: int
    region: float
    height: float
    spacing: float
    target_sign: float
    shift: float
    phase_error: float
    path_error: float
    noisy: bool
    radar_z: float
    radar_h0: bool
    scans: bool
    antenna_cap: float
    weights: Real
    user_floor: Real
    echo_gain: Real
    sinr_floor: Real
    warden_gain: Real
    leak_limit: Real
    kl_limit: Real
    epsilon: Real
    angle_error: Real
    targets: NDArray[Any]


@inline
def weight(problem: Problem, k: int) -> float:
    """w_k."""
    return problem.weights[k % len(problem.weights)] if len(problem.weights) else 1.0


@inline
def mean_weight(problem: Problem) -> float:
    """The mean of the w_k."""
    return total(problem.weights) / len(problem.weights) if len(problem.weights) else 1.0


@inline
def user_floor(problem: Problem, k: int) -> float:
    """User k's least SINR, linear; 0 if it has none."""
    return problem.user_floor[k % len(problem.user_floor)] if len(problem.user_floor) else 0.0


@lru_cache(maxsize=256)
def problem_of(scenario: Scenario) -> Problem:
    """The scenario in kernel units, without any objective or constraint that is not compiled."""
    epsilon = np.full(scenario.n_targets, scenario.detector_epsilons)
    limit = np.array([leakage_limit(e, scenario.n_slots, scenario.covertness) for e in epsilon])
    region, watched = region_of(scenario), scenario.n_targets > 0
    cap, floors_db = scenario.antenna_cap_w / scenario.power_w, scenario.user_sinr_db
    problem = Problem(
        objective=_OBJECTIVES.get(scenario.objective, SUM_RATE),
        colluding=scenario.colluding and watched,
        covertness={"none": NONE, "kl": KL, "dep": DEP}[scenario.covertness] if watched else NONE,
        n_slots=scenario.n_slots,
        region=region.width,
        height=region.height,
        spacing=scenario.min_spacing_wavelengths,
        target_sign=target_sign(scenario),
        shift=2 * math.pi * scenario.position_error_wavelengths,
        phase_error=math.radians(scenario.phase_error_deg),
        path_error=math.radians(scenario.path_angle_error_deg),
        noisy=has_hardware_errors(scenario),
        radar_z=0.0,
        radar_h0=scenario.radar_hypotheses == "both",
        scans=True,
        antenna_cap=cap if cap < 1 else math.inf,
        weights=np.array(scenario.user_weights if scenario.weighted else (), float, ndmin=1),
        user_floor=10 ** (np.array(() if floors_db is None else floors_db, float, ndmin=1) / 10),
        echo_gain=scenario.echo_gains * scenario.power_w / scenario.radar_noise_w,
        sinr_floor=scenario.radar_sinr_floors,
        warden_gain=scenario.warden_gains * scenario.power_w / scenario.warden_noise_w,
        leak_limit=limit,
        kl_limit=kl_divergence(limit[:, None], scenario.n_slots),
        epsilon=epsilon,
        angle_error=np.radians(scenario.per_target("angle_error_deg")),
        targets=np.zeros(scenario.n_targets, TARGET),
    )
    targets = problem.targets
    if region.height:
        targets["rise"] = np.sin(np.radians(scenario.per_target("target_elevations_deg")))
    targets["curvature"], targets["tail_ratio"] = target_curvature(scenario), 1.0
    return _with_risks(problem, scenario) if problem.noisy else problem


def _with_risks(problem: Problem, scenario: Scenario) -> Problem:
    """Share out the chance of failure: most to the wardens whose phases are least certain."""
    targets, angles = problem.targets, np.radians(scenario.target_angles_deg)
    # The squared length of the phase's gradient in the position, at most.
    slope = (
        np.cos(angles) ** 2 + targets["rise"] ** 2 + (targets["curvature"] * problem.region) ** 2
    )
    jitter = problem.phase_error**2 + problem.shift**2 * (slope + np.sin(problem.angle_error) ** 2)
    # A failure at any angle counts, and angles a radian of phase apart fail separately.
    swing = 4 * math.pi * problem.region * problem.angle_error
    chances = 1 + np.minimum(8 * swing, 1) + swing * np.sin(angles)
    risk = _RISK_USED * (1 - scenario.confidence)
    share = (jitter + 1e-300) / (jitter + 1e-300).sum()
    if problem.colluding:
        share, chances = np.ones(len(angles)), np.full(len(angles), chances.sum() - len(angles) + 1)
    # A tenth is shared equally, so that no warden's risk is zero.
    leak_risks = (1 - _RADAR_RISK) * risk * (0.9 * share + 0.1 / len(angles)) / chances
    z = np.array([-NormalDist().inv_cdf(each) for each in leak_risks])
    # The quantile over the mean of a χ² with four degrees of freedom, by Wilson and Hilferty; a
    # tenth less, as not all of a leak is random.
    tail_ratio = np.maximum(0.9 * (17 / 18 + z / 18**0.5) ** 3, 1.0)
    hidden = tail_ratio * jitter / problem.leak_limit * (problem.covertness != NONE)
    budget = 1 / (1 + hidden.sum() / scenario.n_antennas)
    targets["jitter"], targets["z"], targets["tail_ratio"] = jitter, z, tail_ratio
    targets["cover"] = np.maximum(hidden * budget - 1 / problem.warden_gain, 0.0)
    radar_risk = risk * (_RADAR_RISK if problem.covertness != NONE else 1.0) / chances.sum()
    return problem._replace(radar_z=-NormalDist().inv_cdf(radar_risk))


def scene_arrays(scene: Scene) -> tuple[Complex, Places, Real]:
    """Path gains σ √(P_t/σ_k²) and directions, both (K, L), and the target angles, (W,).

    Kernels call the directions ``cosines``, which on a rail they are.
    """
    scenario = scene.scenario
    if scenario.planar:
        cosines = region_of(scenario).own(
            direction(scene.path_angles_deg, scene.path_elevations_deg)
        )
    else:
        cosines = direction(scene.path_angles_deg)
    return (
        scene.path_gains * np.sqrt(scenario.power_w / scenario.user_noises_w)[:, None],
        cosines,
        np.radians(scenario.target_angles_deg),
    )


def design_of(scenario: Scenario, tx: Places, rx: Places, signals: Complex) -> Design:
    """The design in physical units."""
    columns = signals.T * scenario.power_w**0.5
    radar = columns[:, scenario.n_users :]
    return Design(
        tx_m=positions_of(scenario, tx),
        rx_m=positions_of(scenario, rx),
        beams=columns[:, : scenario.n_users],
        radar_covariance=radar @ radar.conj().T,
    )
