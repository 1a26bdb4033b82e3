"""An allocation that cannot be held is refused with its size."""

import subprocess
import sys

import pytest

from ma_dfrc import InputError, limits


def test_the_machines_memory_is_the_limit():
    limits.check_memory("scenes: 3 of them", 1e8)
    with pytest.raises(InputError, match=r"scenes: many would need about 5,000,000.00 GB"):
        limits.check_memory("scenes: many", 5e15)


CAPPED = """
import resource, psutil
from ma_dfrc.limits import free_memory
cap = psutil.Process().memory_info().vms + 200_000_000
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
print(free_memory())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap is Linux's")
def test_a_cap_on_the_address_space_counts():
    free = float(subprocess.check_output([sys.executable, "-c", CAPPED]))
    assert free == pytest.approx(2e8, rel=0.05)
