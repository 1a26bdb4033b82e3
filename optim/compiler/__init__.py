"""All that touches numba's internals. docs/kernels.md explains it."""

from .calls import Direct as Direct
from .decorators import by_region as by_region
from .decorators import inline as inline
from .decorators import kernel as kernel
from .decorators import leaf as leaf
from .decorators import long_loops as long_loops
