"""The decorator of every compiled function, with a cache that can be trusted."""

import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNEL_IMPORT = re.compile(rb"^from (ma_dfrc\.\w+\.kernels\.\w+) import", re.MULTILINE)

# Fused multiply-adds and reordered sums, but NaN and infinity keep their meaning.
_FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """``kernel`` with extra or other options for ``numba.njit``."""
    options = {"nogil": True, "error_model": "numpy", "fastmath": _FAST_MATH, **options}

    def compile_lazily(function: Function) -> Function:
        # numba checks only the function's own file, and so misses edits to the kernels it calls.
        # It names cache files after the function, so a digest in the name keeps them apart.
        function.__qualname__ += "_" + _source_digest(function.__module__)
        try:
            return cast(Function, numba.njit(cache=True, **options)(function))
        except RuntimeError:  # nowhere to write a cache: compile in each process
            return cast(Function, numba.njit(**options)(function))

    return compile_lazily


kernel = kernel_with()


@cache
def _source_digest(module: str) -> str:
    """A digest of a module's source and of every kernel module it imports names from."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = [_source_digest(name.decode()) for name in _KERNEL_IMPORT.findall(source)]
    return hashlib.sha256(source + "".join(imported).encode()).hexdigest()[:10]
