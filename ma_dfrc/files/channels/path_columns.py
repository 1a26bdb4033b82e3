"""Paths from columns of numbers and labels, whether a table or arrays gave them."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import plausibility
from ...arrays import Real
from ...errors import InputError
from ...plausibility import PLAUSIBLE_SNR_DB
from ...scenario_fields import check_directions
from ..path_list import PathList
from .labels import Labels, check_spelling, is_time_series, links_of
from .rays import check_tilt, seen_from_array
from .reading import Reading
from .samples import fit_paths
from .vocabulary import ANGLE_FORMS, GAIN_FORMS, LENGTHS_M, Form, needed

Columns = dict[str, NDArray[Any]]

_ROUNDING = 0.05
"""Two forms of one quantity may differ by this share of its largest value."""

_LIKE_A_PHASE = re.compile(
    r"(path|gain)?_?(phase|delay|tau|toa|imag).*|(ph|phi|phs|theta|arg|im|q)s?(_.*)?"
)


def form_for(names: Collection[str], reading: Reading) -> Form:
    """The quantities to read. A ray's two angles win over ψ where the orientation matters."""
    return needed(names, reading.is_oriented or reading.scenario.planar)


def paths_from(
    columns: Columns, form: Form, labels: list[Labels], others: list[str], reading: Reading
) -> PathList:
    """The paths in the columns that ``form`` names. ``others`` names all that is left unread."""
    position = form[0] if form[0].startswith("position") else None
    scenes, users, kept = links_of(labels, reading, columns[position] if position else None)
    scenes, users = scenes[kept], users[kept]
    columns = {name: values[kept] for name, values in columns.items()}
    used = {name: columns[name] for name in form}
    gains = _gains(used)
    _check_units(used, reading)
    _check_other_forms(columns, used, reading)
    check_spelling(labels, reading)
    # Only the phases within a user's paths matter.
    has_several = len(gains) > len(np.unique(scenes * (users.max() + 1) + users))
    if has_several and np.all(np.abs(gains.imag) <= 1e-9 * np.abs(gains)):
        for name in filter(_LIKE_A_PHASE.fullmatch, others):
            reading.doubt(
                f"the gains are real, and {name!r} is not read, so their phases would be lost; "
                "give each path's whole phase, its delay's included, as phase_deg or phase_rad"
            )
    if _has(used, "azimuth"):
        tilt, azimuth = form[:2]
        check_tilt(tilt, tilts := _degrees(used, tilt), reading)
        zenith = tilts if tilt.startswith("zenith") else 90 - tilts
        angles, elevations = seen_from_array(zenith, _degrees(used, azimuth), reading)
    else:
        if reading.is_oriented:
            raise InputError("up_direction or rail_direction: needs rays, with zenith and azimuth")
        if position:
            unit = LENGTHS_M.get(position, reading.scenario.wavelength_m)
            places = used[position] * (unit / reading.scenario.wavelength_m)
            return fit_paths(scenes, users, places, gains, reading, is_time_series(labels))
        angles = _degrees(used, "angle")
        plausibility.check_from_rail(form[0], angles, reading.as_written)
        elevations = _elevations(used, angles, reading)
    return PathList(reading, scenes, users, gains, angles, elevations, is_time_series(labels))


def _elevations(used: Columns, angles_deg: Real, reading: Reading) -> Real | None:
    """The elevations beside ψ. A rail does without doubtful ones."""
    if not _has(used, "elevation"):
        return None
    elevations = _degrees(used, "elevation")
    try:
        check_directions("elevation", angles_deg, elevations)
    except InputError as error:  # the angles may be azimuths, which would be wrong on a rail too
        if reading.scenario.planar or not reading.as_written:
            raise InputError(f"{error}; name azimuths azimuth_deg") from None
        return None
    if "elevation_deg" in used and plausibility.look_like_radians(elevations, np.pi / 2):
        if not (reading.scenario.planar or reading.as_written):
            return None
        reading.doubt("elevation_deg: none exceeds π/2; if they are radians, name it elevation_rad")
    return elevations


def _gains(columns: Columns) -> NDArray[Any]:
    if "gain_re" in columns:
        return columns["gain_re"] + 1j * columns["gain_im"]
    if not _has(columns, "phase_") or np.iscomplex(columns.get("gain", 0)).any():
        return columns["gain"].astype(complex)
    sizes = 10 ** (columns["gain_db"] / 20) if "gain_db" in columns else columns["gain"].real
    phases = np.radians(columns["phase_deg"]) if "phase_deg" in columns else columns["phase_rad"]
    return sizes * np.exp(1j * phases)


def _check_units(used: Columns, reading: Reading) -> None:
    """Doubt sizes and angles whose values do not suit the unit in their name."""
    for name, values in used.items():
        if name in ("angle", "angle_deg", "zenith_deg", "azimuth_deg", "phase_deg"):
            remedy = f"name them {name.removesuffix('_deg')}_rad"
            plausibility.check_degrees(name, values, reading.as_written, remedy)
        elif name == "phase_rad" and 4 * plausibility.FULL_TURN < np.abs(values).max() <= 360:
            reading.doubt("phase_rad: these reach up to 360, like degrees; name them phase_deg")
        elif name == "gain":
            remedy = "name decibels gain_db, and give phase_deg"
            plausibility.check_linear(name, values, reading.scenario, reading.as_written, remedy)
        elif name == "gain_db" and (sizes := values[np.isfinite(values)]).any():
            is_loud = plausibility.snr_db(reading.scenario, 1) + sizes.max() > PLAUSIBLE_SNR_DB[1]
            if np.abs(sizes).max() < 0.1 or (sizes.min() >= 0 and (is_loud or sizes.max() < 1)):
                reading.doubt(
                    "gain_db: these look like linear values, or like losses; name linear "
                    "amplitudes gain, and give a loss its minus sign"
                )


def _check_other_forms(columns: Columns, used: Columns, reading: Reading) -> None:
    """Doubt a second form of the gain or angle that says otherwise. Bare names say nothing."""
    for forms, value in (GAIN_FORMS[:3], _gains), (ANGLE_FORMS[:2], lambda c: _degrees(c, "angle")):
        for form in (each for each in forms if set(each) <= columns.keys()):
            with np.errstate(all="ignore"):
                other = value({name: columns[name] for name in form})
            ours = value(used) if _has(used, form[0][:4]) else other
            if np.abs(other - ours).max() > _ROUNDING * np.abs(ours).max():
                reading.doubt(f"{', '.join(form)}: contradicts {', '.join(used)}; keep one form")


def _has(columns: Columns, stem: str) -> bool:
    return any(name.startswith(stem) for name in columns)


def _degrees(columns: Columns, stem: str) -> Real:
    name = next(name for name in columns if name.startswith(stem))
    return np.degrees(columns[name]) if name.endswith("_rad") else columns[name]
