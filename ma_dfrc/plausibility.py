"""Valid input that is probably not what was meant: refused if its meaning is in doubt."""

import re
import sys
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from .arrays import Real, to_db
from .errors import InputError, InputWarning
from .scenario_fields import ScenarioFields, changed_fields, from_db, size_of

PLAUSIBLE_SNR_DB = (-5.0, 70.0)
"""The default scenario has 14 dB, and 44 dB at −80 dBm of noise. A slip of 30 dB leaves this."""

FULL_TURN = 6.3  # 2π, and what rounding in a file may add

NO_ELEVATIONS = (
    "path_elevations_deg: the region is a plane, but the paths have no elevation_deg, so an "
    "antenna's height would change nothing; give each path's, or zeros if all are level"
)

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


def check_paths(columns: Mapping[str, Any], scenario: ScenarioFields, as_written: bool) -> None:
    """Doubt values that do not suit their names, such as ``angle_deg`` or ``path_gains``."""
    stems = {name: name.removeprefix("path_").split("_")[0].removesuffix("s") for name in columns}
    given = set(stems.values())
    for name, values in columns.items():
        if name == "gain_db":
            cause = _not_decibels(values[np.isfinite(values)], scenario)
        elif stems[name] == "gain":
            cause = _not_amplitudes(values, scenario, has_phase="phase" in given)
        elif stems[name] == "elevation" and "angle" in given:  # which only a plane uses
            cause = _in_other_unit(name, "elevation", values) if scenario.planar else None
        elif stems[name] == "elevation":  # of rays, which may all be nearly level
            cause = _from_other_axis("elevation", in_degrees(name, values))
        else:
            cause = _in_other_unit(name, stems[name], values)
            cause = cause or _from_other_axis(stems[name], in_degrees(name, values))
        if cause:
            doubt(f"{name}: {cause}", as_written)
    if "angle" in given and "elevation" not in given and size_of(scenario)[1]:
        doubt(NO_ELEVATIONS, as_written)


def in_degrees(name: str, angles: Real) -> Real:
    """Angles in the unit that their name ends in, as degrees."""
    return np.degrees(angles) if name.endswith("_rad") else angles


def _in_other_unit(name: str, stem: str, angles: Real) -> str | None:
    # A few paths may well leave within 2π degrees of the rail's direction.
    turns = {"elevation": 1 / 4, "angle": 1 / 2 if angles.size < 4 else 1}.get(stem, 1)
    if name.endswith("_rad"):
        if 4 * FULL_TURN < np.abs(angles).max() <= 360:
            return f"these reach up to 360, like degrees; name them {stem}_deg"
    elif look_like_radians(angles, turns * FULL_TURN):
        return f"these are as small as radians; give degrees, or in a file name them {stem}_rad"
    return None


def _from_other_axis(stem: str, degrees: Real) -> str | None:
    if stem == "angle" and degrees.min() < 0 and np.abs(degrees).max() <= 90:
        return (
            "some are negative and all lie within ±90°, so they look measured from broadside; "
            "give 90° minus each, the angle from the rail's direction"
        )
    other = {"zenith": "elevation", "elevation": "zenith"}.get(stem)
    zeniths = degrees if stem == "zenith" else 90 - degrees
    if other and (zeniths.min() < -0.01 or zeniths.max() < 45):  # past straight up, or all steep
        return f"these look like {other} angles; give 90° minus each, or in a file name them so"
    return None


def _not_amplitudes(gains: Any, scenario: ScenarioFields, has_phase: bool) -> str | None:
    """Normalised amplitudes stay under about 3, and path losses in decibels are 10 to 400."""
    largest, is_real = np.abs(gains).max(), not np.iscomplex(gains).any()
    is_negative = is_real and (gains.real.min() < 0 if has_phase else gains.real.max() <= 0)
    is_loud = 10 < largest < 400 and snr_db(scenario, largest**2) > PLAUSIBLE_SNR_DB[1]
    if is_loud or (is_negative and largest >= 3):
        return (
            f"these reach a size of {largest:.3g}, so they look like decibels; give amplitudes, "
            "or in a file name decibels gain_db, beside phase_deg"
        )
    return None


def _not_decibels(sizes: Real, scenario: ScenarioFields) -> str | None:
    if not sizes.round(13).any():  # all are 0 dB, but for round-off
        return None
    is_loud = snr_db(scenario, 1) + sizes.max() > PLAUSIBLE_SNR_DB[1]
    if np.abs(sizes).max() < 0.1 or (sizes.min() >= 0 and (is_loud or sizes.max() < 1)):
        return (
            "these look like linear values, or like losses; name linear amplitudes gain, and give "
            "a loss its minus sign"
        )
    return None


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
    if "target_angles_deg" in given and scenario.n_targets:
        _check_targets(np.array(scenario.target_angles_deg))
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


def _check_targets(angles: Real) -> None:
    """Targets may stand near the rail's direction, but not at exactly π/9 or π/3 degrees."""
    if not look_like_radians(np.repeat(angles, 2), np.pi):
        return
    meant = np.degrees(angles).round(1)
    if np.allclose(np.radians(meant), angles, rtol=1e-9, atol=0):
        raise InputError(
            f"target_angles_deg: these are {meant.tolist()} in radians; give degrees, or round "
            "them if they are degrees"
        )
    warn("target_angles_deg: these look like radians, but are read as degrees")


def warn_about_scenario(scenario: ScenarioFields) -> None:
    """Warn about likely slips in settings that will draw their own random users."""
    path_loss = float(
        np.mean(np.power(scenario.user_distance_m, -scenario.user_path_loss_exponent))
    )
    warn_if_far_from_noise("scenario", scenario, from_db(scenario.reference_gain_db) * path_loss)
