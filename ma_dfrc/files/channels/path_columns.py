"""Scenes from columns of numbers and labels, whether a table or arrays gave them."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import plausibility
from ...arrays import Real
from ...errors import InputError
from ...plausibility import in_degrees
from ...scenario_fields import check_directions
from ...scene_set import SceneSet
from .labels import Labels, links_of
from .links import Paths, rows_of_links, to_scenes
from .rays import seen_from_array
from .reading import Reading
from .samples import fitted_scenes
from .vocabulary import GAIN_FORMS, LENGTHS_M, Form

Columns = dict[str, NDArray[Any]]

_ROUNDING = 0.05
"""Two forms of one quantity may differ by this share of its largest value."""

_LIKE_A_PHASE = re.compile(
    r"(path|gain)?_?(phase|delay|tau|toa|imag).*|(ph|pha|phi|phs|theta|arg|im|q)s?(_.*)?"
)


def scenes_from(
    columns: Columns, form: Form, labels: list[Labels], others: list[str], reading: Reading
) -> SceneSet:
    """The scenes in the columns that ``form`` names. ``others`` names all that is left unread."""
    is_sampled = form[0].startswith("position")
    scenes, users, kept = links_of(labels, reading, columns[form[0]] if is_sampled else None)
    links = rows_of_links(scenes[kept], users[kept])
    columns = {name: values[kept] for name, values in columns.items()}
    used = {name: columns[name] for name in form}
    degrees = {name.partition("_")[0]: in_degrees(name, values) for name, values in used.items()}
    gains = _gains(used)

    checked = {name: used[name] for name in form[is_sampled:]}  # all but the positions
    plausibility.check_paths(checked, reading.scenario, reading.as_written)
    _check_second_forms(columns, gains, degrees.get("angle"), form, reading)
    if len(gains) > sum(map(len, links)):  # only the phases within a user's paths matter
        _check_phases(gains, others, reading)

    if "azimuth" in degrees:
        zenith = degrees["zenith"] if "zenith" in degrees else 90 - degrees["elevation"]
        paths = seen_from_array(gains, zenith, degrees["azimuth"], reading)
    elif reading.is_oriented:
        raise InputError("up_direction or rail_direction: needs rays, with zenith and azimuth")
    elif is_sampled:
        wavelength_m = reading.scenario.wavelength_m
        places = used[form[0]] * (LENGTHS_M.get(form[0], wavelength_m) / wavelength_m)
        return fitted_scenes(links, places, gains, reading)
    else:
        paths = Paths(gains, degrees["angle"], _elevations(degrees, form, reading))
    return to_scenes([list(map(paths.at, own)) for own in links], reading)


def _gains(columns: Columns) -> NDArray[Any]:
    if "gain_re" in columns:
        return columns["gain_re"] + 1j * columns["gain_im"]
    if np.iscomplex(columns.get("gain", 0)).any():
        return columns["gain"]
    sizes = 10 ** (columns["gain_db"] / 20) if "gain_db" in columns else columns["gain"].real
    return sizes * np.exp(1j * columns.get("phase_rad", np.radians(columns.get("phase_deg", 0))))


def _elevations(degrees: Columns, form: Form, reading: Reading) -> Real | None:
    """The elevations beside ψ. A rail does without doubtful ones."""
    if (elevations := degrees.get("elevation")) is None:
        return None
    try:
        check_directions("elevation", degrees["angle"], elevations)
    except InputError as error:  # the angles may be azimuths, which would be wrong on a rail too
        if reading.scenario.planar or not reading.as_written:
            raise InputError(f"{error}; name azimuths azimuth_deg") from None
        return None
    is_doubtful = "elevation_deg" in form and plausibility.look_like_radians(elevations, np.pi / 2)
    return None if is_doubtful and not reading.as_written else elevations


def _check_phases(gains: NDArray[Any], others: list[str], reading: Reading) -> None:
    """Doubt real gains beside an unread column that may hold their phases."""
    if np.all(np.abs(gains.imag) <= 1e-9 * np.abs(gains)):
        for name in filter(_LIKE_A_PHASE.fullmatch, others):
            reading.doubt(
                f"the gains are real, and {name!r} is not read, so their phases would be lost; "
                "give each path's whole phase, its delay's included, as phase_deg or phase_rad"
            )


def _check_second_forms(
    columns: Columns, gains: NDArray[Any], angles_deg: Real | None, used: Form, reading: Reading
) -> None:
    """Doubt a second form of the gain or angle that says otherwise. Bare names say nothing."""
    with np.errstate(all="ignore"):
        seconds = {
            form: (gains, _gains({name: columns[name] for name in form}))
            for form in GAIN_FORMS[:3]
            if set(form) <= columns.keys()
        }
    if angles_deg is not None and "angle_rad" in columns:
        seconds["angle_rad",] = angles_deg, np.degrees(columns["angle_rad"])
    for form, (ours, other) in seconds.items():
        if np.abs(other - ours).max() > _ROUNDING * np.abs(ours).max():
            reading.doubt(f"{', '.join(form)}: contradicts {', '.join(used)}; keep one form")
