"""A user's own function, given as a callable or by the name ``"module:name"``.

A name is imported only when the function is called, and only if it is the caller's own word. One
that came out of stored scenes or results is a ``StoredName``, which is never imported.
"""

import pkgutil
import re
import sys
from collections.abc import Callable, Hashable, Mapping
from contextlib import suppress
from functools import reduce
from typing import Any

from .errors import InputError
from .fingerprint import fingerprint

Function = str | Callable[..., Any]

_NAME = re.compile(r"[\w.]+:[\w.<>]+(#\w+)?")


class StoredName(str):
    """A function's name as a file gave it. To repeat it is to put a plain string in its place."""


def as_stored(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Scenario fields out of a file, with the names of their functions marked as stored."""

    def marked(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [marked(each) for each in value]
        return StoredName(value.strip()) if isinstance(value, str) and ":" in value else value

    return {n: marked(v) if n in ("objective", "constraints") else v for n, v in fields.items()}


def checked_function(field: str, value: object, expected: str = "") -> Function:
    """``value``, if it is a function or has the form of a function's name."""
    if isinstance(value, str) and _NAME.fullmatch(value.strip()):
        return value if isinstance(value, StoredName) else value.strip()
    if callable(value) and isinstance(value, Hashable):
        return value
    kind = "a hashable callable" if callable(value) else "a function"
    raise InputError(f"{field}: expected {expected}{kind} or 'module:name', got {value!r:.60}")


def resolved(field: str, value: Any) -> Any:
    """``value``, or the object that it names as ``"module:name"``, which JSON can record."""
    if not isinstance(value, str):
        return value
    if "#" in value:
        raise InputError(
            f"{field}: {value!r} was stored from a function that cannot be imported, such as "
            "a lambda; pass the function again, or define it at the top of a module"
        )
    if isinstance(value, StoredName):
        name = field.partition("[")[0]
        raise InputError(
            f"{field}: {value!r} is named by a file, and is not imported until you repeat it; "
            f"if you trust it, pass {name}={value!r} yourself, or --set {name}={value}"
        )
    try:
        return pkgutil.resolve_name(value)
    except Exception as error:  # importing runs the user's own code
        raise InputError(f"{field}: cannot find {value!r} as 'module:name': {error}") from error


def resolve(field: str, function: Function) -> Callable[..., Any]:
    """The function itself, imported if it was given by name."""
    if not callable(found := resolved(field, function)):
        raise InputError(f"{field}: {function!r} is not a function")
    return found


def short_name(function: Function) -> str:
    """``"module:name"``, without the digest that tells two lambdas apart and takes time."""
    if isinstance(function, str):
        return function.partition("#")[0]
    named = function if hasattr(function, "__qualname__") else type(function)
    return f"{named.__module__}:{named.__qualname__}"


def name_of(function: Function) -> str:
    """``"module:name"``. If that would not find the function, ``#`` and its digest follow."""
    if isinstance(function, str):
        return function
    module, _, name = short_name(function).partition(":")
    with suppress(AttributeError, KeyError):
        if reduce(getattr, name.split("."), sys.modules[module]) is function:
            return f"{module}:{name}"
    return f"{module}:{name}#{fingerprint(function)[:8]}"
