"""Two ways around numba's cost of passing tuples of many arrays."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils, types
from numba.extending import intrinsic

from ma_dfrc.optim.kernels.jit import INTERPRETED


def direct(function: Any) -> Callable[..., Any]:
    """The kernel, without numba's choice of a signature on every call.

    For tuples of many arrays that choice takes 10 µs. The arguments must keep the types of the
    first call, so they must be the library's own arrays and never a user's.
    """
    if INTERPRETED:
        return function
    entry_point = None

    def call(*arguments: Any) -> Any:
        nonlocal entry_point
        if entry_point is None:
            entry_point = function.compile(tuple(map(numba.typeof, arguments)))
        return entry_point(*arguments)

    return call


def _borrow(_: Any, arrays: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        members = cgutils.unpack_tuple(builder, arguments[0])
        for index, kind in enumerate(arrays):
            if isinstance(kind, types.Array):
                array = context.make_array(kind)(context, builder, members[index])
                array.meminfo = cgutils.get_null_value(array.meminfo.type)
                members[index] = array._getvalue()
        return context.make_tuple(builder, arrays, members)

    return arrays(arrays), generate


borrowed: Any = (lambda arrays: arrays) if INTERPRETED else intrinsic(_borrow)
"""In a kernel, an argument's tuple with arrays whose references are not counted.

Counting is atomic, and took a twelfth of a step. The Python caller keeps the arrays alive, so they
must not be returned.
"""
