"""Settings shared by every test."""

import os

from hypothesis import settings

# The matrices are tiny and the tests run in parallel, so library thread pools only get in the way.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")

# The same examples on every run, and no deadline, since a first call may compile a kernel.
settings.register_profile("ma-dfrc", derandomize=True, deadline=None, database=None)
settings.load_profile("ma-dfrc")
