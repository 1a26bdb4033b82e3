"""Working arrays: small ones cut from one block of memory, and long ones aligned.

A solve needs some fifty small arrays. Allocating each, and counting its references, would take a
tenth of the time.
"""

from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from ma_dfrc.arrays import Real
from ma_dfrc.optim.kernels.jit import INTERPRETED, kernel

_WORDS = 2048  # of 8 bytes; enough for the paper's sizes


@kernel
def new_block() -> Real:
    """Zeroed memory. Its first word counts those in use."""
    block = np.zeros(_WORDS)
    block[0] = 2
    return block


@kernel
def zeros(block: Real, shape: tuple[int, ...], dtype: Any) -> Any:
    """``np.zeros``, from ``block`` while it has room.

    The array does not keep ``block`` alive. So ``block`` must be an argument of the function that
    uses the array, and that function must not return it.
    """
    words, used = 2, int(block[0])  # two words hold an entry of any type
    for length in shape:
        words *= length
    if INTERPRETED or used + words > len(block):
        return np.zeros(shape, dtype)
    block[0] = used + words
    return numba.carray(_pointer(block.ctypes.data + 8 * used), shape, dtype)


@kernel
def aligned_zeros(size: int) -> Real:
    """Zeros that start on a cache line, so that no vector instruction straddles two."""
    room = np.zeros(size + 7)
    skipped = int(-np.int64(room.ctypes.data) % 64) // 8
    return room[skipped : skipped + size]


def _cast(_: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

    return numba.types.voidptr(address), generate


_pointer: Any = intrinsic(_cast)
