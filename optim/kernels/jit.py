"""The decorator of every compiled function, with a cache that can be trusted."""

import gc
import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_IMPORT = re.compile(rb"^from (ma_dfrc\.\w+\.kernels\.\w+) import", re.MULTILINE)

# Fused multiply-adds and reordered sums, but NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}

INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])
"""Whether NUMBA_DISABLE_JIT has the kernels run as plain Python, for a debugger."""

LOADERS: dict[Any, Callable[[], object] | None] = {}
"""Each function of routines.py, and what makes its address known, if it is called by address."""


def kernel_with(*, cache: bool = True, **options: Any) -> Callable[[Function], Function]:
    """``kernel`` with extra or other options for ``numba.njit``."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, **options}

    def compile_lazily(function: Function) -> Function:
        if INTERPRETED:
            return function
        # numba checks only the function's own file, and so misses edits to the kernels it calls.
        # It names cache files after the function, so a digest in the name keeps them apart.
        function.__qualname__ += "_" + _source_digest(function.__module__)
        try:
            dispatcher: Any = numba.njit(cache=cache, **options)(function)
        except RuntimeError:  # nowhere to write a cache: compile in each process
            dispatcher = numba.njit(**options)(function)
        compile_or_load = dispatcher.compile

        def compile_after_callees(signature: Any) -> Any:
            if isinstance(signature, tuple):  # or each constant argument compiles its own version
                signature = tuple(map(numba.types.unliteral, signature))
            with _collection_paused():
                _load_callees(function, set())
                return compile_or_load(signature)

        dispatcher.compile = compile_after_callees
        return cast(Function, dispatcher)

    return compile_lazily


@contextmanager
def _collection_paused() -> Iterator[None]:
    """numba builds many long-lived objects; collecting among them is a quarter of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _load_callees(function: Any, seen: set[Any]) -> None:
    """Load every routine that a kernel can reach: its cached code names them by symbol."""
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        callee = getattr(value, "py_func", value)
        known = isinstance(callee, FunctionType) and (callee is not value or callee in LOADERS)
        if known and callee not in seen:
            seen.add(callee)
            if load := LOADERS.get(callee):
                load()
            else:
                _load_callees(callee, seen)


@cache
def _source_digest(module: str) -> str:
    """A digest of a module's source and of every kernel module it imports names from."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = [_source_digest(name.decode()) for name in _KERNEL_IMPORT.findall(source)]
    return hashlib.sha256(source + "".join(imported).encode()).hexdigest()[:10]


kernel = kernel_with()
