"""The text of ``--set field=value`` and ``--vary field=a,b,c`` as Python values."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario

# A comma outside brackets: no closing bracket follows before the next opening one.
_OUTER_COMMA = re.compile(r",(?![^\[(]*[\])])")


def parse_settings(texts: Iterable[str], option: str, example: str) -> dict[str, Any]:
    """Each ``field=value``. A list is written ``20,105`` or ``[20,105]``."""
    axes = parse_axes(texts, option, example)
    return {field: values[0] if len(values) == 1 else values for field, values in axes.items()}


def parse_axes(
    texts: Iterable[str], option: str = "--vary", example: str = "power_dbw=5,10,15"
) -> dict[str, list[Any]]:
    """Each ``field=a,b,c``, where a value is a number, a word or a list in brackets.

    ``none`` unsets a field that may be unset.
    """
    axes: dict[str, list[Any]] = {}
    for text in texts:
        field, _, values = (part.strip() for part in text.partition("="))
        items = [item.strip() for item in _OUTER_COMMA.split(values)]
        if not field or not all(items):
            raise InputError(f"{option} {text}: expected FIELD=VALUE, such as {option} {example}")
        if field in axes:
            raise InputError(f"{option} {field}: given twice; give it once")
        optional = field in Scenario.model_fields and Scenario.model_fields[field].default is None
        axes[field] = [None if optional and i.lower() == "none" else _value(i) for i in items]
    return axes


def parse_names(text: str) -> list[str]:
    """A comma-separated list of names."""
    return [name.strip() for name in text.split(",") if name.strip()]


def parse_integers(text: str, option: str) -> list[int]:
    """A comma-separated list of whole numbers."""
    try:
        return [int(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{option} {text}: expected whole numbers, such as 1,4,14") from None


def _value(text: str) -> Any:
    if text[0] + text[-1] in ("[]", "()"):
        return [_scalar(item) for item in parse_names(text[1:-1])]
    return _scalar(text)


def _scalar(text: str) -> Any:
    for number in (int, float):
        with suppress(ValueError):
            return number(text.replace("−", "-"))
    return {"true": True, "false": False}.get(text.lower(), text.strip("\"'"))
