"""A way around numba's cost of passing tuples of many arrays from Python.

On every call numba finds the arguments' types, and converts each array. For a step's tuples that
takes a third of the step. ``Direct`` does both once.
"""

import struct
from collections.abc import Iterator
from typing import Any

from numba import types
from numba._dispatcher import compute_fingerprint

from .by_reference import Reference
from .decorators import INTERPRETED

_FORMATS = {types.boolean: "?", types.int64: "q", types.float64: "d"}
_ENTRY_POINTS: dict[tuple[Any, bytes], Any] = {}  # finding one takes as long as ten steps


class Direct:
    """Calls kernels as ``call(kernel, *arguments)``, and keeps each one's last named tuples ready.

    A kernel's arguments must keep the types of its first call, so they must be the library's own
    arrays and never a user's. It must not return any array of those tuples.
    """

    def __init__(self) -> None:
        self._known: dict[Any, tuple[Any, dict[int, tuple[Any, Any, bytes]]]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Direct, ()

    def __call__(self, kernel: Any, *arguments: Any) -> Any:
        if INTERPRETED:
            return kernel(*arguments)
        if kernel not in self._known:
            if (key := (kernel, compute_fingerprint(arguments))) not in _ENTRY_POINTS:
                _ENTRY_POINTS[key] = kernel.entry_point(arguments)
            entry_point, kinds = _ENTRY_POINTS[key]
            tuples = {i: kind.target for i, kind in enumerate(kinds) if isinstance(kind, Reference)}
            self._known[kernel] = entry_point, {i: (tuples[i], None, b"") for i in tuples}
        (entry_point, last), passed = self._known[kernel], list(arguments)
        for i, (kind, value, packed) in last.items():
            if value is not arguments[i]:
                formats, numbers = zip(*_fields(kind, arguments[i]), strict=True)
                packed = struct.pack("".join(formats), *(n for each in numbers for n in each))
                last[i] = kind, arguments[i], packed
            passed[i] = packed
        return entry_point(*passed)


def _fields(kind: Any, value: Any) -> Iterator[tuple[str, tuple[Any, ...]]]:
    """A value as compiled code lays it out, in pieces for ``struct.pack``."""
    if isinstance(kind, types.BaseNamedTuple):
        yield "0q", ()  # alignment
        for field in zip(kind.types, value, strict=True):  # type: ignore[attr-defined]
            yield from _fields(*field)
        yield "0q", ()
    elif isinstance(kind, types.Array):  # it has no owner, so its references are never counted
        words = 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape, *value.strides
        yield f"{len(words)}q", words
    else:
        yield _FORMATS[kind], (value,)
