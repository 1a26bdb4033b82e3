"""What we change in numba while one of our kernels compiles. Its other users are not affected."""

import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from llvmlite import binding, ir
from numba.core import cgutils, codegen, cpu, types
from numba.core.base import _wrap_impl
from numba.core.compiler_lock import global_compiler_lock
from numba.core.imputils import RefType, iternext_impl
from numba.core.pythonapi import PythonAPI

_USUAL_PASSES = codegen.create_pass_builder
_USUAL_RETURN = PythonAPI.from_native_return
_USUAL_LOOKUP = cpu.CPUContext.get_function


@contextmanager
def fewer_passes(long_loops: bool) -> Iterator[None]:
    """Optimise whole modules only, and leave loops as they are unless they are long."""
    swaps = [
        (codegen, "create_pass_builder", _USUAL_PASSES if long_loops else _for_short_loops),
        (codegen.CPUCodeLibrary, "_optimize_functions", _set_layout),
        (cpu.CPUContext, "get_function", _with_plain_ranges),
        (PythonAPI, "from_native_return", _unless_interrupted),
    ]
    with global_compiler_lock, ExitStack() as undo:
        for owner, name, ours in swaps:
            undo.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, ours)
        if gc.isenabled():  # it would search numba's own graphs again and again
            undo.callback(gc.enable)
            gc.disable()
        yield


def _for_short_loops(machine: Any, opt: int = 2, **_: Any) -> Any:
    """Unrolling or vectorising a loop over six antennas gains nothing."""
    tuning = binding.create_pipeline_tuning_options()
    tuning.speed_level, tuning.loop_unrolling = opt, False
    tuning.loop_vectorization = tuning.loop_interleaving = False
    tuning.slp_vectorization = True  # a complex number's two parts in one instruction
    return binding.create_pass_builder(machine, tuning)


def _set_layout(library: Any, module: Any) -> None:
    module.data_layout = library._codegen._data_layout


def _with_plain_ranges(context: Any, function: Any, signature: Any, *rest: Any, **more: Any) -> Any:
    if function == "iternext" and signature.args[0] == types.range_iter64_type:
        return _wrap_impl(_next_in_range, context, signature)
    return _USUAL_LOOKUP(context, function, signature, *rest, **more)


@iternext_impl(RefType.BORROWED)
def _next_in_range(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    """Advance a range as C's ``for`` does.

    numba counts the rounds apart from the index. LLVM then cannot see that an index is never
    negative, and keeps the code for negative indices in every loop.
    """
    state = context.make_helper(builder, signature.args[0], arguments[0])
    index = builder.load(state.iter)
    rising = builder.icmp_signed(">", state.step, state.step.type(0))
    below, above = (builder.icmp_signed(sign, index, state.stop) for sign in "<>")
    result.set_valid(builder.select(rising, below, above))
    result.yield_(index)
    builder.store(builder.add(index, state.step, flags=["nsw"]), state.iter)


def _unless_interrupted(python: Any, *result: Any) -> Any:
    """Raise a pending Ctrl-C before a result is converted. numba crashes if it is raised within."""
    builder, converted = python.builder, cgutils.alloca_once(python.builder, python.pyobj)
    check = python._get_function(ir.FunctionType(ir.IntType(32), []), "PyErr_CheckSignals")
    with builder.if_then(cgutils.is_null(builder, builder.call(check, [])), likely=True):
        builder.store(_USUAL_RETURN(python, *result), converted)
    return builder.load(converted)
