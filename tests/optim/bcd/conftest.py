import numpy as np
import pytest

from ma_dfrc import Scenario
from ma_dfrc.optim.bcd.feasible_start import start_at
from ma_dfrc.optim.bcd.iterate import Setting
from ma_dfrc.optim.bcd.loop import iterate


@pytest.fixture(scope="session", params=[False, True], ids=["lone", "colluding"])
def scene(request):
    """Unequal targets, so that a swapped index cannot go unnoticed."""
    scenario = Scenario(
        n_antennas=5,
        n_users=2,
        target_angles_deg=(35, 80, 125),
        target_distance_m=(80, 100, 120),
        target_rcs=(0.5, 1, 2),
        radar_sinr_db=(8, 10, 12),
        epsilon=(0.1, 0.2, 0.3),
        colluding=request.param,
    )
    return scenario.sample(3)


@pytest.fixture(scope="session")
def point(scene):
    """A feasible iterate at irregular positions, one pass into the algorithm."""
    tx, rx = np.array([[0.3, 2.1, 3.4, 7.7, 12.0], [1.0, 1.9, 5.2, 9.1, 13.3]])
    return iterate(start_at(Setting(scene), tx, rx))
