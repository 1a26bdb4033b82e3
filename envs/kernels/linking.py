"""Calls from one kernel to another through a symbol, in place of a copy of its code.

numba copies every callee into its caller and optimises the whole again. For the beamformer that
would take far longer than compiling the environments themselves.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import binding
from numba.core import cgutils
from numba.extending import intrinsic

from ma_dfrc.optim.kernels.assess import assess
from ma_dfrc.optim.kernels.beams import solve_beams
from ma_dfrc.optim.kernels.problem import problem_of
from ma_dfrc.scenario import Scenario

_MATRIX, _VECTOR = np.zeros((2, 2), complex), np.zeros(2)
_LINKED: dict[str, tuple[Any, tuple[Any, ...]]] = {
    "ma_dfrc_solve_beams": (solve_beams, (_MATRIX, _VECTOR, _VECTOR, _VECTOR)),
    "ma_dfrc_assess": (assess, (_MATRIX, _VECTOR, _VECTOR, _VECTOR, _MATRIX)),
}
"""Each symbol's kernel, and arguments of the types that follow its ``problem``."""


@cache
def link() -> None:
    """Define the symbols. This must run before a kernel that uses them is compiled or loaded."""
    for symbol in _LINKED:
        compiled = _compiled(symbol)
        address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
        binding.add_symbol(symbol, address)


def _compiled(symbol: str) -> Any:
    function, examples = _LINKED[symbol]
    types = tuple(map(numba.typeof, (problem_of(Scenario()), *examples)))
    function.compile(types)
    return function.overloads[types]


def _call(symbol: str) -> tuple[Any, Any]:
    """The signature and code generator of a call in numba's own convention."""
    signature = _compiled(symbol).signature
    result, types = signature.return_type, signature.args

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        convention = context.call_conv
        kind = convention.get_function_type(result, types)
        callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
        status, value = convention.call_function(builder, callee, result, types, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    return signature, generate


@intrinsic
def linked_solve_beams(_: Any, problem: Any, channels: Any, angles: Any, tx: Any, rx: Any) -> Any:
    """``solve_beams``."""
    return _call("ma_dfrc_solve_beams")


@intrinsic
def linked_assess(
    _: Any, problem: Any, channels: Any, angles: Any, tx: Any, rx: Any, signals: Any
) -> Any:
    """``assess``."""
    return _call("ma_dfrc_assess")
