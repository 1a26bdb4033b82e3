"""The cache of compiled kernels: keyed by what a kernel means, and never a cause of failure.

numba's own cache watches one source file, so it misses an edit to anything that a kernel takes from
another. This one follows the kernel's bytecode to every function and constant that it names, so
imports, comments and the folder of the install do not matter.
"""

import dis
import hashlib
import logging
import math
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from time import monotonic
from types import CodeType, ModuleType
from typing import Any
from uuid import uuid4

import numba
import platformdirs
from filelock import BaseFileLock, FileLock
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

_GENERATORS = ("by_reference.py", "decorators.py", "passes.py")
"""The files here that shape the machine code."""

_CHECKSUM_BYTES = hashlib.sha256().digest_size
_PATIENCE_S = 60  # ten times the slowest kernel's compilation; a stopped process holds its lock


class KernelCache(NullCache):
    """One file for each signature: a checksum, then the pickled machine code."""

    def __init__(self, kernel: Any, form: str) -> None:
        self._kernel, self._form = kernel, form

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with suppress(OSError):
            stored = self.path(sig, target_context).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if hashlib.sha256(content).digest() == checksum:  # damaged machine code would crash
                return CompileResult._rebuild(target_context, *pickle.loads(content))
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        path, content = self.path(sig, cres.target_context), dumps(cres._reduce())
        _progress.count()
        draft = path.with_suffix(f".{uuid4().hex}")
        with suppress(OSError):  # read-only, or full
            try:
                draft.write_bytes(hashlib.sha256(content).digest() + content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def wants(self, signature: Any, context: Any) -> bool:
        """Whether this kernel is not stored, could be, and is being compiled by no process."""
        path = self.path(signature, context)
        with suppress(OSError):
            if not path.exists():
                with _lock(path, 0):
                    return True
        return False

    @contextmanager
    def turn(self, signature: Any, context: Any) -> Iterator[None]:
        """Wait while another process compiles this kernel, and make the others wait in turn."""
        path = self.path(signature, context)
        with ExitStack() as held:
            with suppress(OSError):  # a folder that is read-only, or no more patience
                if not path.exists():
                    held.enter_context(_lock(path, _PATIENCE_S))
            yield

    def path(self, signature: Any, context: Any) -> Path:
        """Where this signature's machine code is kept."""
        arguments = getattr(signature, "args", signature)
        key = _digest(
            _toolchain(),
            context.codegen().magic_tuple(),
            self._form,
            _meaning(self._kernel),
            [_type_name(kind) for kind in arguments],
        )
        return _folder() / f"{self._kernel.__name__}-{key}.kernel"


class _Progress:
    """Logs a line every few seconds for as long as kernels keep being compiled."""

    _EVERY_S = 4.0
    _count, _began, _shown, _last = 0, 0.0, 0.0, -math.inf

    def count(self) -> None:
        now = monotonic()
        if now - self._last > _PATIENCE_S:
            self._count, self._began, self._shown = 0, now, now
        self._count, self._last = self._count + 1, now
        if now - self._shown >= self._EVERY_S:
            self._shown = now
            message = "ma-dfrc: compiling kernels for later runs too: %d after %.0f s"
            logging.getLogger("ma_dfrc").warning(message, self._count, now - self._began)


_progress = _Progress()


def _lock(path: Path, timeout: float) -> BaseFileLock:
    path.parent.mkdir(parents=True, exist_ok=True)
    return FileLock(path.with_suffix(".lock"), timeout=timeout)


def _folder() -> Path:
    """Never inside the install: pip would leave it behind, to shadow the next one."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen, "ma_dfrc")
    return platformdirs.user_cache_path("ma_dfrc", appauthor=False)


def _digest(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]


@cache
def _toolchain() -> str:
    ours = [Path(__file__).with_name(name).read_bytes() for name in _GENERATORS]
    return _digest(
        sys.version_info[:2],
        numba.__version__,
        os.getenv("NUMBA_BOUNDSCHECK"),
        __package__,  # a stored kernel unpickles this package's types by name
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
    steps = (step for code in codes for step in dis.get_instructions(code))
    loaded = dict.fromkeys(step.argval for step in steps if step.opname == "LOAD_GLOBAL")
    used = [_value(function.__globals__.get(name), names) for name in loaded]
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
