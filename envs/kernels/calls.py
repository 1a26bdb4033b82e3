"""Quick calls from Python into a kernel."""

from collections.abc import Callable
from typing import Any

import numba


def direct(function: Any) -> Callable[..., Any]:
    """The kernel, without numba's choice of a signature on every call.

    For tuples of many arrays that choice takes 10 µs. The arguments must keep the types of the
    first call, so they must be the library's own arrays and never a user's.
    """
    entry_point = None

    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if entry_point is None:
            if not hasattr(function, "compile"):  # NUMBA_DISABLE_JIT is set
                return function(*arguments)
            entry_point = function.compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return call
