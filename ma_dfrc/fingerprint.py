"""What tells a user's function, policy or model from another, in every process.

One rule: everything that it can reach counts. That is its code, its defaults and closure, the
globals that it names, an object's attributes and class, and so on through the user's own modules.
An installed library counts by name, and comments and line numbers do not count.
"""

import copyreg
import dis
import hashlib
import inspect
import io
import pickle
import random
import secrets
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from importlib.util import find_spec
from types import CodeType, FunctionType, MappingProxyType
from typing import Any

import numpy as np

_NOT_OWN = sys.stdlib_module_names | {"ma_dfrc"}
_DECORATORS = ("builtins", "functools", "numba")  # whose objects add only a cache to a function
_THIS_PROCESS = secrets.token_hex()
_WITHOUT_CONTENTS = (io.IOBase, type(threading.Lock()), type(threading.RLock()))
_GLOBAL_GENERATORS = [id(getattr(draw, "__self__", None)) for draw in (random.seed, np.random.rand)]


def fingerprint(value: Any) -> str:
    """16 hexadecimal digits. A part that cannot be read makes them differ in every process."""
    return _digest(value, {}).hex()[:16]


def is_own(module: str, file: str | None) -> bool:
    """Whether a module is the user's own code, and not Python's, a library's or ours."""
    if module == "__main__":
        return True
    known = module.partition(".")[0] in _NOT_OWN
    return bool(file) and not known and "-packages" not in str(file)


def _digest(value: Any, seen: dict[int, tuple[Any, bytes]]) -> bytes:
    """``seen`` holds each object too, so that no other takes its id."""
    if type(value) in (str, int, float, complex, bool, type(None), type(...)):
        return hashlib.sha256(repr(value).encode()).digest()
    if type(value) in (bytes, bytearray):
        return hashlib.sha256(value).digest()
    if id(value) not in seen:
        seen[id(value)] = value, b"itself"
        parts = [_digest(part, seen) for part in _parts(value)]
        parts = sorted(parts) if isinstance(value, set | frozenset) else parts
        seen[id(value)] = value, hashlib.sha256(b"".join([b"parts", *parts])).digest()
    return seen[id(value)][1]


def _parts(value: Any) -> Any:
    if type(value) in (tuple, list, set, frozenset):
        return type(value).__name__, *value
    if type(value) in (dict, MappingProxyType):
        return value.items()
    if isinstance(value, CodeType):
        return value.co_code, value.co_consts, value.co_names, value.co_varnames
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if inspect.ismodule(value) or inspect.isclass(value):
        return _namespace_parts(value)
    if isinstance(value, property):
        return value.fget, value.fset
    try:
        return type(value), *_contents(value)
    except Exception:  # pickling runs the user's own code
        unknown = () if isinstance(value, _WITHOUT_CONTENTS) else (_THIS_PROCESS, id(value))
        return type(value), *unknown


def _function_parts(function: FunctionType) -> Iterator[Any]:
    code, scope = function.__code__, function.__globals__
    yield from (code, function.__defaults__, function.__kwdefaults__, vars(function))
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is still empty
            yield cell.cell_contents
    if is_own(scope.get("__name__", "__main__"), scope.get("__file__", code.co_filename)):
        names, imports = _uses(code)
        yield {name: scope[name] for name in names if name in scope}
        for level, members, name in imports:
            with suppress(Exception):  # the function will meet that itself
                top = name.partition(".")[0]
                if level or is_own(top, str(getattr(find_spec(top), "origin", ""))):
                    yield __import__(name, scope, None, members, level)


@cache
def _uses(code: CodeType) -> tuple[list[str], list[tuple[Any, ...]]]:
    """The global names in some code and the code within it, and the arguments of its imports."""
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    names = [step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    places = [at for at, step in enumerate(steps) if step.opname == "IMPORT_NAME"]
    imports = [tuple(step.argval for step in steps[at - 2 : at + 1]) for at in places]
    for inner_names, inner_imports in map(_uses, filter(inspect.iscode, code.co_consts)):
        names, imports = names + inner_names, imports + inner_imports
    return names, imports


def _namespace_parts(space: Any) -> Iterator[Any]:
    """Of a module or a class."""
    module = space.__module__ if inspect.isclass(space) else space.__name__
    yield module, getattr(space, "__qualname__", "")
    home = vars(sys.modules[module]) if module in sys.modules else {"__file__": module}
    if is_own(module, home.get("__file__") or next(iter(home.get("__path__", ())), None)):
        yield getattr(space, "__bases__", ())
        for name, member in sorted(vars(space).items()):
            if callable(member) or not name.startswith(("__", "_abc_")):
                yield name, member


def _contents(value: Any) -> Any:
    """What pickle would keep of an object, less what mere use changes."""
    kind, torch = type(value), sys.modules.get("torch")
    if kind is np.ndarray and not value.dtype.hasobject:
        return str(value.dtype), value.shape, value.tobytes()
    if torch and isinstance(value, torch.Tensor):
        return str(value.dtype), pickle.dumps(value.tolist())
    if hasattr(kind, "get_vec_normalize_env"):  # an SB3 model, which also holds buffers and clocks
        network, scaler = value.policy, value.get_vec_normalize_env()
        spaces = [str(value.observation_space), str(value.action_space)]
        return [*map(type, network.modules())], network.state_dict(), spaces, scaler
    if hasattr(kind, "__fingerprint__"):  # a container of ours, which stands for what it holds
        return [value.__fingerprint__()]
    if id(value) in _GLOBAL_GENERATORS:  # whoever calls the function seeds them
        return ()
    if hasattr(value, "__wrapped__") and kind.__module__.startswith(_DECORATORS):
        return [value.__wrapped__]
    reduced = copyreg.dispatch_table.get(kind, lambda each: each.__reduce_ex__(4))(value)
    if isinstance(reduced, str):
        return getattr(value, "__module__", None), reduced
    _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
    if isinstance(state, dict):
        state = {k: v for k, v in state.items() if not _is_cached(kind, k)}
    return arguments, state, list(items or ()), list(pairs or ())


def _is_cached(kind: type, name: Any) -> bool:
    return isinstance(getattr(kind, str(name), None), cached_property)
