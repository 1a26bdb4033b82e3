"""What the name of a column or variable means. Tables and arrays share these names."""

import re
from collections.abc import Collection, Iterable

import numpy as np
from numpy.typing import NDArray

from ... import limits, plausibility
from ...arrays import Real

Form = tuple[str, ...]

_UNITS = ("deg", "rad")
ANGLE_FORMS = (*((f"angle_{unit}",) for unit in _UNITS), ("angle",))
RAY_FORMS = tuple(
    (f"{tilt}_{first}", f"azimuth_{second}")
    for tilt in ("zenith", "elevation")
    for first in _UNITS
    for second in _UNITS
)
LENGTHS_M = {"position_m": 1.0, "position_cm": 1e-2, "position_mm": 1e-3}
POSITION_FORMS = tuple((name,) for name in (*LENGTHS_M, "position_wavelengths"))
ELEVATION_FORMS = tuple((f"elevation_{unit}",) for unit in _UNITS)
GAIN_FORMS = (
    ("gain_re", "gain_im"),
    *((size, f"phase_{unit}") for size in ("gain_db", "gain") for unit in _UNITS),
    ("gain",),
)
"""The ways to give a direction and a gain. Where a file has several, the first is used."""

_FORMS = ANGLE_FORMS + RAY_FORMS + POSITION_FORMS + GAIN_FORMS
_UNITLESS = ("phase", "zenith", "azimuth", "elevation")
_QUANTITIES = {
    f"{prefix}{word}{plural}{unit}": name
    for name in (*(name for form in _FORMS for name in form), *_UNITLESS)
    for stem, _, unit in [name.partition("_")]
    for word in ((stem, "channel") if stem == "gain" else (stem,))
    for prefix in ("", "path")
    for plural in ("", "s")
}

_ROLES = {
    "user": "users?|ue|rx|receiver|terminal|sta|ms",
    "scene": "scene|scenario|(channel)?reali[sz]ation|drop|trial|run|snapshot|draw|seed|frame"
    "|time(step|slot)|iter(ation)?|episode|instance|rep(etition|eat|lication)?|mc|montecarlo"
    "|experiment",
    "station": "bs|(base)?station|tx|transmitter|ap|accesspoint|[eg]nb|trp|cell|site|sector",
    "maybe scene": "t|time(s|ms|stamp)?|step|slot|sample|case",
    "path": "(path|ray|mpc|tap|subpath|cluster)(type|kind)?|n?los|is(n?los)|type|kind|order"
    "|(n|num)?(bounce|reflection|interaction)s?(order)?|material|(delay|tau|toa|doppler).*"
    "|[az]oa.*|comments?|notes?|remarks?",
}
_INDEX = "(id|idx|index|no|nr|num|number|name)?"


def quantities(names: Iterable[str]) -> dict[str, str]:
    """The quantity that each name gives: ``path_angles_deg`` and ``AngleDeg`` give ``angle_deg``.

    Positions and channels count only together, and only where nothing gives a path's direction.
    """
    spelt = {name: _letters(name).replace("real", "re").replace("imag", "im") for name in names}
    known = {name: _QUANTITIES[word] for name, word in spelt.items() if word in _QUANTITIES}
    stems = {meaning.partition("_")[0] for meaning in known.values()}
    if (
        "position" in stems
        and not stems & {"angle", "zenith"}
        and not {"azimuth", "elevation"} <= stems
    ):
        return known
    return {
        n: meaning for n, meaning in known.items() if not re.search("position|channel", spelt[n])
    }


def role(name: str) -> str | None:
    """What a label tells apart. A ``"path"`` label only describes the paths of one link."""
    found = (r for r, words in _ROLES.items() if re.fullmatch(f"({words}){_INDEX}", _letters(name)))
    return next(found, None)


def needed(names: Collection[str], prefers_rays: bool) -> Form:
    """The quantities to read, of which some are missing if no form is complete."""
    directions = RAY_FORMS + ANGLE_FORMS if prefers_rays else ANGLE_FORMS + RAY_FORMS
    first = nearest_form(directions + POSITION_FORMS, names, ("angle_deg",))
    if first in ANGLE_FORMS and not any(name.startswith("azimuth") for name in names):
        first += nearest_form(ELEVATION_FORMS, names, ())
    return first + nearest_form(GAIN_FORMS, names, ("gain_db", "phase_deg"))


def nearest_form(forms: tuple[Form, ...], names: Collection[str], usual: Form) -> Form:
    """The form with the largest share of its names present; ``usual`` if none has any."""
    best = max(forms, key=lambda form: sum(name in names for name in form) / len(form))
    return best if any(name in names for name in best) else usual


def out_of_range(name: str, values: Real) -> NDArray[np.bool_]:
    """Where a quantity is so large that it must be a wrong column, or have lost its point."""
    if name == "gain_db":
        return values > 20 * np.log10(limits.MAX_AMPLITUDE)
    if name.startswith(("angle", "zenith", "azimuth", "elevation")):
        return np.abs(values) > (plausibility.FULL_TURN if name.endswith("_rad") else 360.0)
    return np.abs(values) > limits.MAX_AMPLITUDE


def _letters(name: str) -> str:
    return name.lower().replace("_", "")
