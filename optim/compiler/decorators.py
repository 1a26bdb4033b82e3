"""The decorators of compiled functions. docs/kernels.md says when to use which.

numba copies every callee into its caller and optimises it again, so a deep call tree takes minutes
to compile. Here a ``kernel`` or ``leaf`` is compiled apart and called by address. If it is
annotated to return numbers or nothing, that happens only when a call first reaches it.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, update_wrapper
from importlib import import_module
from typing import Any, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin

from .ahead import compile_ahead
from .by_reference import by_reference
from .cache import KernelCache
from .passes import fewer_passes

Function = TypeVar("Function", bound=Callable[..., Any])

INTERPRETED = bool(vars(numba.config)["DISABLE_JIT"])
"""Whether NUMBA_DISABLE_JIT has the kernels run as plain Python, for a debugger."""

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    # Fused multiply-adds and reordered sums, but NaN and infinity keep their meaning.
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}
_NUMBERS: dict[Any, Any] = {
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    complex: types.complex128,
    None: types.none,
}


def kernel(function: Function) -> Function:
    """A compiled function."""
    return _compiled(function)


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing, and so skips reference counting."""
    return _compiled(function, _nrt=False)


def inline(function: Function) -> Function:
    """A small leaf that is copied into its callers. Python calls it uncompiled."""
    return _compiled(function, _nrt=False, forceinline=True)


def long_loops(function: Function) -> Function:
    """Put under ``kernel`` or ``leaf``: its loops are long enough to be worth vectorising."""
    vars(function)["_long_loops"] = True
    return function


def by_region(on_rail: Function, on_plane: Callable[..., Any]) -> Function:
    """One name for two kernels: the second serves where the first argument is complex."""
    return cast(Function, _Choice(on_rail, on_plane))


def _compiled(function: Function, **options: Any) -> Function:
    return function if INTERPRETED else cast(Function, Kernel(function, options))


class Kernel:
    """A function that both Python and other kernels can call.

    Attributes:
        outline: all that a caller's code depends on, if it ``waits``.
        linked: whether it is copied into its callers.
        waits: whether callers can be compiled without it.
    """

    __wrapped__: Any
    __name__: str
    _long_loops = False

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        hints = dict(function.__annotations__)
        self._options, self.linked = _OPTIONS | options, "forceinline" in options
        self._result = _number_type(hints.pop("return"))
        self._parameters = [_number_type(hint) for hint in hints.values()]
        self.waits = self._result is not None and not self.linked
        name = f"{function.__module__}.{function.__name__}"
        self.outline = (
            name,
            options,
            self._long_loops,
            str(self._result),
            list(map(str, self._parameters)),
        )
        template = type(name, (AbstractTemplate,), {"key": self, "generic": self._signature})
        infer_global(self, types.Function(template))
        lower_builtin(self, types.VarArg(types.Any))(self._emit_call)

    def __call__(self, *arguments: Any) -> Any:
        return self.for_python(*arguments)

    def __reduce__(self) -> str:
        return self.__name__

    @cached_property
    def for_python(self) -> Any:
        """numba's dispatcher for calls from Python."""
        if self.linked:
            return self.__wrapped__
        dispatcher = self._dispatcher("python")
        compile_for = dispatcher._compile_for_args

        def compile_for_args(*arguments: Any) -> Any:
            if dispatcher._cache.wants(tuple(map(numba.typeof, arguments)), dispatcher.targetctx):
                compile_ahead(self, arguments)
            return compile_for(*arguments)

        dispatcher._compile_for_args = compile_for_args
        return dispatcher

    def entry_point(self, arguments: tuple[Any, ...]) -> tuple[Any, tuple[Any, ...]]:
        """For ``Direct``: the function that takes the named tuples packed, and its types."""
        kinds, dispatcher = self.kinds(map(numba.typeof, arguments)), self._for_direct
        if kinds not in dispatcher.overloads and dispatcher._cache.wants(
            kinds, dispatcher.targetctx
        ):
            compile_ahead(self, arguments)
        return dispatcher.compile(kinds), kinds

    @cached_property
    def _for_direct(self) -> Any:
        return self._dispatcher("direct")

    @cached_property
    def _for_kernels(self) -> Any:
        return self._dispatcher("kernels", no_cpython_wrapper=True)

    def _dispatcher(self, form: str, **options: Any) -> Any:
        dispatcher: Any = numba.njit(**self._options, **options)(self.__wrapped__)
        dispatcher._cache = KernelCache(self, form)
        compile_or_load = dispatcher.compile

        def compile_(signature: Any) -> Any:
            turn = dispatcher._cache.turn(signature, dispatcher.targetctx)
            with fewer_passes(self._long_loops), turn:
                return compile_or_load(signature)

        dispatcher.compile = compile_
        return dispatcher

    @global_compiler_lock
    def _build(self, arguments: tuple[Any, ...]) -> Any:
        if arguments not in self._for_kernels.overloads:
            self._for_kernels.compile(self._result(*arguments) if self._result else arguments)
        return self._for_kernels.overloads[arguments]

    def build_if_wanted(self, kinds: tuple[Any, ...]) -> None:
        """Compile into the cache, unless another process has done so or is doing so."""
        if self._for_kernels._cache.wants(kinds, self._for_kernels.targetctx):
            self._build(kinds)

    def kinds(self, given: Iterable[Any]) -> tuple[Any, ...]:
        """Numbers take their annotated types, and arrays and tuples those of the call."""
        return tuple(
            number or by_reference(types.unliteral(kind))
            for number, kind in zip(self._parameters, given, strict=True)
        )

    def _signature(self, arguments: Any, keywords: Any) -> Any:
        if keywords or len(arguments) != len(self._parameters):
            return None
        kinds = self.kinds(arguments)
        return (self._result or self._build(kinds).signature.return_type)(*kinds)

    def _emit_call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if self.linked:
            built = self._build(signature.args)
            context.add_linking_libs([built.library])
            return context.call_internal(builder, built.fndesc, signature, arguments)
        convention, result = context.call_conv, signature.return_type
        shape = convention.get_function_type(result, signature.args).as_pointer()
        address = _emit_lookup(context, builder, _Address(self, signature.args))
        status, value = convention.call_function(
            builder, builder.bitcast(address, shape), result, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value


class _Choice:
    """Compiled callers choose by type, so that a rail never compiles the code of a plane."""

    def __init__(self, *choices: Any) -> None:
        self.choices = choices
        template = type("choice", (AbstractTemplate,), {"key": self, "generic": self._signature})
        infer_global(self, types.Function(template))
        lower_builtin(self, types.VarArg(types.Any))(self._emit_call)

    def __call__(self, *arguments: Any) -> Any:
        return self.choices[np.iscomplexobj(arguments[0])](*arguments)

    def _chosen(self, kind: Any) -> Kernel:
        return self.choices[isinstance(getattr(kind, "dtype", kind), types.Complex)]

    def _signature(self, arguments: Any, keywords: Any) -> Any:
        return self._chosen(arguments[0])._signature(arguments, keywords)

    def _emit_call(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return self._chosen(signature.args[0])._emit_call(context, builder, signature, arguments)


class _Address:
    """Unpickles as the address of a kernel, which is compiled or read from the cache then."""

    def __init__(self, kernel: Kernel, arguments: tuple[Any, ...]) -> None:
        self._request = kernel.__module__, kernel.__name__, arguments

    def __reduce__(self) -> tuple[Any, ...]:
        return _address, self._request


def _address(module: str, name: str, arguments: tuple[Any, ...]) -> int:
    built = getattr(import_module(module), name)._build(arguments)
    with global_compiler_lock:
        return built.library.get_pointer_to_function(built.fndesc.llvm_func_name)


def _emit_lookup(context: Any, builder: Any, address: _Address) -> Any:
    """Code that asks Python for an address the first time it runs, and remembers it."""
    slot = cgutils.add_global_variable(builder.module, cgutils.voidptr_t, ".address")
    slot.linkage, slot.initializer = "internal", ir.Constant(cgutils.voidptr_t, None)
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, builder.load(slot))):
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        number = python.unserialize(python.serialize_object(address))
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, number)):
            python.gil_release(lock)
            context.call_conv.return_exc(builder)
        builder.store(python.long_as_voidptr(number), slot)
        python.decref(number)
        python.gil_release(lock)
    return builder.load(slot)


def _number_type(hint: Any) -> Any:
    """numba's type for a number, nothing or a tuple of numbers; else ``None``."""
    if get_origin(hint) is tuple and all(item in _NUMBERS for item in get_args(hint)):
        return types.Tuple.from_types([_NUMBERS[item] for item in get_args(hint)])
    return _NUMBERS.get(hint)
