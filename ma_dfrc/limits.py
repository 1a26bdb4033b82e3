"""Size limits, far above real use. Larger input is refused before anything is allocated."""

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


def check_magnitude(name: str, array: NDArray[Any], limit: float) -> None:
    """Refuse finite numbers so large that the model would overflow."""
    # The norm is the quicker test, and nearly always settles it.
    if not np.vdot(array, array).real <= limit**2 and (largest := np.abs(array).max()) > limit:
        raise InputError(f"{name}: a value of size {largest:.3g} is over the limit of {limit:g}")
