"""A user's function or model: a fresh copy for each scene, and what tells it from another."""

import hashlib
import inspect
import pickle
from contextlib import suppress
from functools import partial
from typing import Any

import cloudpickle


class Frozen:
    """No state then passes between scenes, so numbers do not depend on which worker gets which.

    What cannot be pickled is handed out as it is, and keeps the study in this process.
    """

    def __init__(self, original: Any) -> None:
        self.pickled, self._original = b"", None
        try:
            self.pickled = cloudpickle.dumps(original)
        except Exception:  # pickling runs the user's own code
            self._original = original

    def copy(self) -> Any:
        """The object as it was when frozen."""
        return pickle.loads(self.pickled) if self.pickled else self._original


def fingerprint(function: Any) -> str:
    """A function's name, and a digest of its source and of the plain values bound to it."""
    bound: list[Any] = []
    while isinstance(function, partial):
        bound += [*function.args, *sorted(function.keywords.items())]
        function = function.func
    source = ""
    with suppress(OSError, TypeError, ValueError):
        bound += [*(getattr(function, "__defaults__", None) or ())]
        bound += inspect.getclosurevars(function).nonlocals.items()
        source = inspect.getsource(function)
    digest = hashlib.sha256(repr([source, *filter(_is_plain, bound)]).encode()).hexdigest()
    return f"{getattr(function, '__qualname__', type(function).__qualname__)} {digest[:12]}"


def _is_plain(value: Any) -> bool:
    """Whether its ``repr`` is the same in every process."""
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float | None)
