"""How bad input is reported."""

from collections.abc import Iterable
from difflib import get_close_matches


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
