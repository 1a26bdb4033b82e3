"""Kernels that are compiled once, separately, and called by address.

numba copies every callee into its caller and optimises it again, so a deep call tree takes minutes
to compile. A routine is a boundary to that. Its one signature comes from its annotations: ``Real``
and ``Indices`` are vectors and ``Complex`` is a matrix, unless annotated with another rank.
It takes named tuples by reference, so it can read their fields but not index or unpack them.

The decorators return the plain function, which Python can still call, slowly.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils, codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import ConcreteTemplate, infer_global
from numba.extending import lower_builtin
from numpy.typing import NDArray

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.jit import LOADERS, Function, kernel_with
from ma_dfrc.optim.kernels.reference import by_reference

Indices = NDArray[np.int64]
IndexMatrix = Annotated[Indices, 2]
RealMatrix = Annotated[Real, 2]
ComplexStack = Annotated[Complex, 3]

_TYPES: dict[Any, Any] = {
    bool: types.boolean,
    int: types.int64,
    float: types.float64,
    complex: types.complex128,
    type(None): types.none,
    Indices: types.int64[::1],
    Real: types.float64[::1],
    Complex: types.complex128[:, ::1],
}


def routine(function: Function) -> Function:
    """A separately compiled kernel that may allocate."""
    return _register(function, linked=False)


def leaf(function: Function) -> Function:
    """A routine that allocates nothing, and so skips reference counting."""
    return _register(function, linked=False, _nrt=False)


def vector_leaf(function: Function) -> Function:
    """A leaf whose loops are long enough to gain from vector instructions."""
    return _register(function, linked=False, vectorise=True, _nrt=False)


def inline(function: Function) -> Function:
    """A small kernel that allocates nothing and is copied into its callers."""
    return _register(function, linked=True, _nrt=False, forceinline=True)


def _register(
    function: Function, linked: bool, vectorise: bool = False, **options: Any
) -> Function:
    hints = get_type_hints(function, include_extras=True)
    result_type = _numba_type(hints.pop("return"))
    signature = result_type(*(by_reference(_numba_type(hint)) for hint in hints.values()))
    compiler = kernel_with(
        cache=not linked, no_cpython_wrapper=True, no_cfunc_wrapper=True, **options
    )
    dispatcher: Any = compiler(function)
    symbol = f"{function.__module__}.{function.__qualname__}"

    @global_compiler_lock
    def load() -> Any:
        if not dispatcher.overloads:
            with _plain_loops(vectorise):
                dispatcher.compile(signature)
            result = dispatcher.overloads[signature.args]
            address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
            binding.add_symbol(symbol, address)
        return dispatcher.overloads[signature.args]

    def call(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        result, convention = load(), context.call_conv
        if linked:
            context.add_linking_libs([result.library])
            return context.call_internal(builder, result.fndesc, signature, arguments)
        shape = convention.get_function_type(signature.return_type, signature.args)
        callee = cgutils.get_or_insert_function(builder.module, shape, symbol)
        status, value = convention.call_function(
            builder, callee, signature.return_type, signature.args, arguments
        )
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    template = type(symbol, (ConcreteTemplate,), {"key": function, "cases": [signature]})
    infer_global(function, types.Function(template))
    lower_builtin(function, *signature.args)(call)
    LOADERS[function] = None if linked else load
    return function


@contextmanager
def _plain_loops(vectorise: bool) -> Iterator[None]:
    """Stop LLVM unrolling loops, and unless asked, vectorising them.

    For loops of five or six steps both only slow the code and its compilation. numba has no option
    for one function, so its pass builder is swapped while the compiler lock is held.
    """

    def pass_builder(machine: Any, opt: int = 2, **_: Any) -> Any:
        tuning = binding.create_pipeline_tuning_options()
        tuning.speed_level, tuning.loop_unrolling = opt, False
        tuning.loop_vectorization, tuning.loop_interleaving = vectorise, False
        return binding.create_pass_builder(machine, tuning)

    usual = getattr(codegen, "create_pass_builder", None)
    vars(codegen)["create_pass_builder"] = pass_builder
    try:
        yield
    finally:
        vars(codegen)["create_pass_builder"] = usual


def _numba_type(hint: Any) -> Any:
    if get_origin(hint) is Annotated:
        base, rank = get_args(hint)
        return _TYPES[base].copy(ndim=rank)
    if hint in _TYPES:
        return _TYPES[hint]
    if get_origin(hint) is tuple:
        return types.Tuple.from_types([_numba_type(item) for item in get_args(hint)])
    fields = get_type_hints(hint, include_extras=True).values()
    return types.Tuple.from_types([_numba_type(field) for field in fields], hint)
