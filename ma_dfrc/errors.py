"""How bad input is reported."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class InputError(ValueError):
    """Input that cannot be used. The message names the field, or the file and line."""


class InputWarning(UserWarning):
    """Input that is valid but probably a slip, such as radians given for degrees."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """A message for a misspelt name, with the nearest known one or else all of them."""
    names = list(known)
    close = get_close_matches(str(name), names, n=1, cutoff=0.5)
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(names)}"
    return f"unknown {kind} {name!r}; {hint}"


def whole_number(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """``value`` as an ``int``, if it is a whole number within the bounds."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        number = int(value)
        if least <= number and (most is None or number <= most):
            return number
    bounds = f"of {least} or more" if most is None else f"from {least} to {most:,}"
    raise InputError(f"{name}: expected a whole number {bounds}, got {value!r:.60}")
