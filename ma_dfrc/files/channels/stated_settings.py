"""Settings that a file of channels holds beside its paths, such as ``fc = 28e9``.

What it states is used, unless the caller has set that field. What it only hints at is asked for.
"""

import re
from typing import Any, get_args

import numpy as np

from ... import plausibility
from ...errors import InputError
from ...scenario import Scenario
from ...scenario_fields import OBJECTIVE_NAMES, OF_RANDOM_USERS
from .reading import Reading

LIGHT_M_PER_S = 299_792_458

FIELDS = {n.replace("_", ""): n for n in Scenario.model_fields if n not in OF_RANDOM_USERS}
_WORDS = {
    n: get_args(f.annotation) for n, f in Scenario.model_fields.items() if type(f.default) is str
}
_WORDS |= {"objective": OBJECTIVE_NAMES, "constraints": (), "colluding": ("true", "false")}
_same = np.asarray
_HERTZ = {
    unit: lambda x, power=power: LIGHT_M_PER_S / (x * 1000**power)
    for power, unit in enumerate(("hz", "khz", "mhz", "ghz"))
}
_WATTS = {"dbw": _same, "dbm": lambda x: x - 30, "w": lambda x: 10 * np.log10(x)}
_METRES = {"": _same, "m": _same, "mm": lambda x: x / 1000}
_OTHER_NAMES: dict[str, tuple[str, dict[str, Any]]] = {
    "f[c0]?|carrier|(carrier|center|centre)?freq(uency)?": ("wavelength_m", _HERTZ),
    "(carrier)?wavelength|lambda(?=m)": ("wavelength_m", _METRES),
    "(tx|transmit)power|ptx|pt|pmax|power(?=dbm)": ("power_dbw", _WATTS),
    "usernoise(power)?": ("user_noise_dbw", _WATTS),
    "(target|warden)angles?": ("target_angles_deg", {"": _same, "deg": _same, "rad": np.degrees}),
    # These name no unit, or no receiver, and a script may mean something else by them.
    "lam(bda)?": ("wavelength_m", {}),
    "noise(power)?": ("user_noise_dbw", {}),
}
"""Names, the field that each gives, and how it is converted from each unit."""

_UNIT = "[kmg]?hz|db[mw]?|[mc]?m|m?w|deg|rad"
_NUMBER = r"[-+]?(?>\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_SETTING = re.compile(
    rf"""\b(?=([a-z][\w ()]{{0,60}})"?([=:,;\t])[ "'\[(]*"""
    rf"(?:({_NUMBER}(?:[ ,;\t]+{_NUMBER}){{0,255}}) ?({_UNIT})?\b|(\w+)))",
    re.IGNORECASE,
)


def is_setting(name: str) -> bool:
    """Whether a column or variable is named like a setting."""
    return _meaning(name) is not None


def settings_in_text(text: str) -> list[tuple[str, Any]]:
    """Each ``name = value unit`` in a title or comment, or in neighbouring cells."""
    found: dict[int, tuple[str, Any]] = {}
    for match in _SETTING.finditer(text[:100_000]):
        name, joint, numbers, unit, word = match.groups("")
        # In "noise power" or "Doppler frequency", the last word is not the name.
        is_tail = text[max(0, match.start() - 2) : match.start()].strip().isalpha()
        if is_tail and re.fullmatch(r"(power|freq(uency)?) *(\(.*)?", name, re.IGNORECASE):
            continue
        name = re.sub(r"\W+", "_", name).strip("_")
        name += "" if name.lower().endswith(unit.lower()) else f"_{unit}"
        numbers = numbers.replace(",", ".") if joint in ";\t" and ", " not in numbers else numbers
        if is_setting(name):
            values = list(map(float, re.findall(_NUMBER, numbers, re.IGNORECASE)))
            found.setdefault(match.end(1), (name, values or word))
    return list(found.values())


def take_settings(reading: Reading, found: list[tuple[str, Any]]) -> None:
    """Hand the reading the settings among these names and values."""
    stated, hints = dict(reading.stated), {}
    own_names = {name.rpartition(".")[2] for name, _ in found} & {*FIELDS.values()}
    for name, raw in found:
        field, convert = _meaning(name) or ("", None)
        values = np.ravel(raw)
        if len(set(values)) == 1 and field not in ("target_angles_deg", "region_wavelengths"):
            values = values[:1]  # as from every element of a struct array
        if not field or field in reading.chosen or not _can_be(field, name, values):
            continue
        if convert is None and field == "wavelength_m" and values[0] >= 1e6:
            convert = _HERTZ["hz"]
        # A script's epsilon may be a tolerance, unless it stands among other fields.
        if convert is None or (
            field == "epsilon" and own_names == {field} and not reading.as_written
        ):
            hints[field] = name, values[0]
            continue
        with np.errstate(all="ignore"):
            value = np.squeeze(convert(values)).tolist()
        if not _is_close(stated.setdefault(field, value), value):
            raise InputError(f"{name}: the file gives {field} twice, and differently; set it")
    for field, (name, value) in hints.items():
        if field not in stated and not _is_close(getattr(reading.scenario, field), value):
            reading.doubt(f"{name} = {value:g} may be a setting; set {field}, which overrules it")
    if plausibility.look_like_radians(np.repeat(stated.get("target_angles_deg", 0), 2)):
        reading.doubt("the targets' angles look like radians; name them target_angles_rad")
    reading.state(stated)


def _meaning(name: str) -> tuple[str, Any] | None:
    """A name's field, and the conversion to it; ``None`` for that if the unit is unknown."""
    letters = name.rpartition(".")[2].lower().replace("_", "")
    if letters in FIELDS:
        return FIELDS[letters], _same
    for words, (field, units) in _OTHER_NAMES.items():
        if found := re.fullmatch(f"({words})(?P<unit>({_UNIT})*)", letters):
            return field, units.get(found["unit"])
    return None


def _can_be(field: str, name: str, values: Any) -> bool:
    """Whether a value is that of a setting, and not of something else under the same name."""
    if values.dtype.kind not in "iufb":
        return values.size == 1 and str(values[0]).lower() in _WORDS.get(field, ())
    if field in ("epsilon", "confidence"):  # and no solver's tolerance
        return bool(values.min() > 1e-3 and values.max() < 1)
    if re.fullmatch(r"(.*\.)?f0?(_?hz)?", name.lower()):  # and no function's value or Doppler shift
        return bool(values.size == 1 and 1e8 <= values[0] <= 1e13)
    is_list = field == "target_angles_deg" or name.lower().endswith(field)
    return (field == "colluding" or field not in _WORDS) and (values.size == 1 or is_list)


def _is_close(first: Any, second: Any) -> bool:
    """To 0.2%, which allows for 3e8 as the speed of light."""
    if isinstance(first, float) and isinstance(second, float):
        return bool(np.isclose(first, second, rtol=2e-3, atol=0))
    return np.array_equal(first, second)
