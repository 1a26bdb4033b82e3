"""The cache of compiled kernels: keyed by what a kernel means, and never a cause of failure.

numba's own cache watches one source file, so it misses an edit to anything that a kernel takes from
another. This one follows the kernel's bytecode to every function and constant that it names, so
imports, comments and the folder of the install do not matter.
"""

import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numba
from numba.core.caching import IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import AppDirs

_HERE = Path(__file__).parent


class KernelCache(NullCache):
    """One pair of files for each signature, so that processes never write to the same index."""

    def __init__(self, kernel: Any, form: str) -> None:
        self._kernel, self._form = kernel, form

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        for folder in _folders():
            with suppress(Exception):  # absent, emptied or cut off: unpickling can raise anything
                content = self._file(folder, sig, target_context).load("")
                return CompileResult._rebuild(target_context, *content)
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        for folder in _folders():
            with suppress(OSError):  # read-only, or full
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                file = self._file(folder, sig, cres.target_context)
                file.flush()
                return file.save("", cres._reduce())

    def _file(self, folder: Path, signature: Any, context: Any) -> IndexDataCacheFile:
        arguments = getattr(signature, "args", signature)
        key = _digest(
            _toolchain(),
            context.codegen().magic_tuple(),
            self._form,
            _meaning(self._kernel),
            [_type_name(kind) for kind in arguments],
        )
        return IndexDataCacheFile(str(folder), f"{self._kernel.__name__}-{key}", key)


def _folders() -> list[Path]:
    """Where to look, and the first to write to that allows it."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "ma_dfrc")]
    return [_HERE / "__pycache__", Path(AppDirs("ma_dfrc", False).user_cache_dir)]


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@cache
def _toolchain() -> str:
    ours = [path.read_bytes() for path in sorted(_HERE.glob("*.py"))]
    return _digest(
        sys.version_info[:2],
        numba.__version__,
        os.getenv("NUMBA_BOUNDSCHECK"),
        ours,
    )


def _type_name(kind: Any) -> Any:
    """numba's name for a named tuple leaves out the names of its fields."""
    kind = getattr(kind, "target", kind)
    if hasattr(kind, "types"):
        return _value(getattr(kind, "instance_class", None), ()), [
            _type_name(each) for each in kind.types
        ]
    return str(kind)


@cache
def _meaning(kernel: Any) -> str:
    """A digest of a kernel's code, and of everything that is compiled into it."""
    function = kernel.__wrapped__
    codes = list(_with_nested(function.__code__))
    names = tuple(name for code in codes for name in code.co_names)
    constants = [[c for c in code.co_consts if not isinstance(c, CodeType)] for code in codes]
    if function.__doc__:
        constants[0] = constants[0][1:]
    used = [_value(function.__globals__.get(name), names) for name in names]
    return _digest(kernel.outline, [code.co_code for code in codes], constants, names, used)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _value(value: Any, names: tuple[str, ...]) -> Any:
    if hasattr(value, "choices") and not isinstance(value, ModuleType):
        return [_value(choice, names) for choice in value.choices]
    if hasattr(value, "outline"):
        return value.outline if value.waits else _meaning(value)
    if isinstance(value, ModuleType):
        members = vars(value) if value.__name__.startswith("ma_dfrc") else {}
        return value.__name__, [_value(members.get(name), ()) for name in names]
    if callable(value):
        return [getattr(value, part, "") for part in ("__module__", "__name__", "_fields")]
    return value.tobytes() if hasattr(value, "tobytes") else repr(value)
