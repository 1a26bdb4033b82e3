"""Settings that a file of channels mentions. They are never used, so the user must hear of them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import InputError
from ...scenario import Scenario
from .reading import Reading

_FIELDS = {name.replace("_", ""): name for name in Scenario.model_fields}
del _FIELDS["nusers"], _FIELDS["npaths"]  # the paths themselves settle these
_WAVELENGTH = r"wavelength|lambda|(fc|(carrier|center|centre)?freq(uency)?|carrier)([kmg]?hz)?"
_LIKE_A_FIELD = {
    _WAVELENGTH: "wavelength_m",
    r"(tx|transmit)?power(dbm|w)|(tx|transmit)power(dbw?)?|(ptx|pt|pmax)(dbm|dbw|w)?": "power_dbw",
    r"(user)?noise(power)?(dbm|dbw|db|w)?": "user_noise_dbw",
    r"(target|warden)angles?(deg|rad)?": "target_angles_deg",
}


def field_like(name: str) -> str | None:
    """The scenario field that a column or variable seems to set."""
    letters = name.lower().replace("_", "")
    alike = (field for words, field in _LIKE_A_FIELD.items() if re.fullmatch(words, letters))
    return _FIELDS.get(letters) or next(alike, None)


def settings_in_text(text: str) -> list[tuple[str, Any]]:
    """Each ``name = value`` in a title or comment, or in two neighbouring cells."""
    pairs = re.findall(r"""\b(\w{2,40})"?[ ]*[=:,;\t][ "']*([-+]?[\w.+-]+)""", text)
    return [(name, value) for name, value in pairs if field_like(name) and not field_like(value)]


def warn_of_settings(found: Iterable[tuple[str, Any]], reading: Reading) -> None:
    """Name each setting, unless it agrees with the scenario or the caller has chosen it."""
    ignored = {
        name: field
        for name, value in found
        if (field := field_like(name.rpartition(".")[2]))
        and not _agrees(name, field, value, reading)
    }
    if ignored:
        reading.warn(
            f"ignored {', '.join(ignored):.200}: settings come from the scenario; "
            f"set {', '.join(dict.fromkeys(ignored.values()))} there, or with --set"
        )


def _agrees(name: str, field: str, value: Any, reading: Reading) -> bool:
    values = np.ravel(value).tolist()
    if field == "wavelength_m":  # a fact about the paths, which the caller cannot overrule
        with suppress(ValueError, TypeError):
            ours = reading.scenario.wavelength_m
            forms = np.append(ours, 3e8 / ours / 1000.0 ** np.arange(4))
            return bool(np.isclose(np.array(values, float)[:, None], forms, 2e-3, 0).any(1).all())
        return False
    if field in reading.chosen:
        return True
    with suppress(InputError):
        same = reading.scenario.replace(**{field: values[0] if len(values) == 1 else values})
        return same == reading.scenario and name.lower().endswith(field)
    return False
