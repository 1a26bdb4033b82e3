"""Valid input that is probably not what was meant: refused if its meaning is in doubt."""

import re
import sys
import warnings
from collections.abc import Collection

import numpy as np

from .arrays import Complex, Real, to_db
from .errors import InputError, InputWarning
from .scenario_fields import ScenarioFields, changed_fields, from_db

PLAUSIBLE_SNR_DB = (-5.0, 70.0)
"""The default scenario has 14 dB, and 44 dB at −80 dBm of noise. A slip of 30 dB leaves this."""

FULL_TURN = 6.3  # 2π, and what rounding in a file may add

_OURS = re.compile(r"ma_dfrc(\..*)?")

_OF_TARGETS = (
    *("n_slots", "angle_error_deg", "radar_sinr_db", "radar_hypotheses", "epsilon", "colluding"),
    *("wavefront", "confidence", "radar_noise_dbw", "warden_noise_dbw"),
    *("target_elevations_deg", "target_path_loss_exponent", "target_distance_m", "target_rcs"),
)


def warn(message: str) -> None:
    """Issue an ``InputWarning`` that points at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and _OURS.fullmatch(str(frame.f_globals.get("__package__"))):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def doubt(message: str, as_written: bool) -> None:
    """Refuse values that may not mean what their name says, unless the caller vouches for them."""
    if not as_written:
        raise InputError(f"{message}. If it is right as it is, pass as_written=True (--as-written)")


def look_like_radians(degrees: Real, largest: float = FULL_TURN) -> bool:
    """Whether several angles all lie within 2π of zero, and not all on whole numbers."""
    return bool(degrees.size > 1 and np.abs(degrees).max() <= largest and np.any(degrees % 1))


def check_degrees(name: str, degrees: Real, as_written: bool, remedy: str) -> None:
    """Doubt degrees that look like radians."""
    if look_like_radians(degrees):
        doubt(f"{name}: no value exceeds 2π, so these look like radians; {remedy}", as_written)


def check_from_rail(name: str, degrees: Real, as_written: bool) -> None:
    """Doubt angles of both signs within ±90°, the usual range about an array's normal."""
    if degrees.min() < 0 and np.abs(degrees).max() <= 90:
        doubt(
            f"{name}: some are negative and all lie within ±90°, so they look measured from "
            "broadside; give 90° minus each, the angle from the rail's direction",
            as_written,
        )


def check_linear(
    name: str, gains: Real | Complex, scenario: ScenarioFields, as_written: bool, remedy: str
) -> None:
    """Doubt real amplitudes above 1 that are all negative, or far too strong for the noise."""
    if np.iscomplex(gains).any() or (largest := np.abs(gains).max()) <= 1:
        return
    if gains.real.max() <= 0 or snr_db(scenario, largest**2) > PLAUSIBLE_SNR_DB[1]:
        doubt(
            f"{name}: these are real and reach a size of {largest:.3g}, so they look like "
            f"decibels; {remedy}",
            as_written,
        )


def snr_db(scenario: ScenarioFields, power_gain: float) -> float:
    """P_t Σ_l |σ_kl|² / σ², a user's SNR from one antenna."""
    return scenario.power_dbw + float(to_db(power_gain) - np.mean(scenario.user_noise_dbw))


def warn_if_far_from_noise(name: str, scenario: ScenarioFields, power_gain: float) -> None:
    """Warn when a channel's SNR is implausible."""
    snr = snr_db(scenario, power_gain)
    if power_gain and not PLAUSIBLE_SNR_DB[0] <= snr <= PLAUSIBLE_SNR_DB[1]:
        warn(
            f"{name}: a mean SNR of {snr:.0f} dB at power_dbw={scenario.power_dbw:g} and "
            f"user_noise_dbw={np.mean(scenario.user_noise_dbw):g}; were dBm and dBW mixed? "
            "(−80 dBm is −110 dBW)"
        )


def check_given(scenario: ScenarioFields, given: Collection[str]) -> None:
    """Refuse targets in radians, and warn of each given field that changes nothing."""
    targets = scenario.target_angles_deg if "target_angles_deg" in given else ()
    if max(targets, default=180) <= np.pi and look_like_radians(np.array(targets)):
        raise InputError("target_angles_deg: none exceeds π, as in radians; give degrees")
    idle: dict[str, str] = {}
    if not (scenario.position_error_wavelengths or scenario.phase_error_deg):
        idle["confidence"] = "without position_error_wavelengths or phase_error_deg"
    if scenario.covertness == "none":
        idle["epsilon"] = "with covertness='none'"
    if scenario.objective in ("power", "echo_sinr"):
        idle["user_weights"] = f"with objective={scenario.objective!r}"
    if not scenario.n_targets:
        idle |= dict.fromkeys(_OF_TARGETS, "without targets")
    for name in changed_fields(scenario, (name for name in idle if name in given)):
        if getattr(scenario, name) != ():  # one value for each of no targets
            warn(f"{name}: this has no effect {idle[name]}")


def warn_about_targets(scenario: ScenarioFields) -> None:
    """Warn when the targets' angles look like radians."""
    angles = np.array(scenario.target_angles_deg, float)
    if look_like_radians(np.resize(angles, max(2, angles.size))):
        warn("target_angles_deg: these look like radians, but are read as degrees")


def warn_about_scenario(scenario: ScenarioFields) -> None:
    """Warn about likely slips in settings that will draw their own random users."""
    warn_about_targets(scenario)
    path_loss = float(
        np.mean(np.power(scenario.user_distance_m, -scenario.user_path_loss_exponent))
    )
    warn_if_far_from_noise("scenario", scenario, from_db(scenario.reference_gain_db) * path_loss)
