"""Size limits, far above real use. Larger input is refused before anything is allocated."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

MAX_ANTENNAS = 512
MAX_USERS = 256
MAX_PATHS = 4096
MAX_TARGETS = 32
MAX_SLOTS = 1_000_000
MAX_REGION_WAVELENGTHS = 2048
MAX_PLANE_AREA = 4096
"""Square wavelengths, as in 64 × 64."""

MAX_SCENES = 1_000_000
MAX_SET_PATHS = 20_000_000
"""Paths in all the scenes of one file, padding included."""

MAX_FILE_BYTES = 512 * 2**20
"""The size of a file, and of its contents once decompressed."""

MAX_AMPLITUDE = 1e15
"""A path gain of 300 dB. Squares and products of such numbers stay far from overflow."""

MAX_DESIGN_VALUE = 1e40
"""Any entry of a design, for the same reason."""

_ALWAYS_FITS = 64 * 2**20  # bytes, far less than importing the library takes


def check_memory(what: str, n_bytes: float) -> None:
    """Refuse an allocation that is more than this process can still get.

    Args:
        what: the argument to blame and what it asks for, such as ``"num_envs: 65,536 episodes"``.
    """
    if n_bytes > _ALWAYS_FITS and n_bytes > (free := free_memory()):
        raise InputError(
            f"{what} would need about {n_bytes / 1e9:,.2f} GB of memory, but only "
            f"{max(free, 0) / 1e9:,.2f} GB is free; ask for less"
        )


def free_memory() -> float:
    """Bytes left: the lesser under the machine's memory and under the address-space cap."""
    import psutil

    free = [psutil.virtual_memory().available + psutil.swap_memory().free]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:
            free.append(cap - process.memory_info().vms)
    return min(free)


@cache
def cores() -> int:
    """The cores that this process may use, within a container's quota."""
    import joblib

    return int(joblib.cpu_count())


def check_magnitude(name: str, array: NDArray[Any], limit: float) -> None:
    """Refuse finite numbers so large that the model would overflow."""
    # The norm is the quicker test, and nearly always settles it.
    if not np.vdot(array, array).real <= limit**2 and (largest := np.abs(array).max()) > limit:
        raise InputError(f"{name}: a value of size {largest:.3g} is over the limit of {limit:g}")
