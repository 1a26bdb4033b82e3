"""The scenarios on which solution quality is measured, and random placements in them."""

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.scenario import Scenario

FAMILIES = {
    "default": Scenario(),
    "colluding": Scenario(colluding=True),
    "few-antennas": Scenario(n_antennas=4, colluding=True, power_dbw=10),
    "high-floor": Scenario(radar_sinr_db=20),
    "five-wardens": Scenario(
        n_antennas=8, colluding=True, target_angles_deg=(20, 105, 60, 140, 80)
    ),
    "close-targets": Scenario(target_angles_deg=(88, 91), radar_sinr_db=20),
    "low-noise": Scenario(user_noise_dbw=-110, radar_noise_dbw=-110, warden_noise_dbw=-110),
    "loose-epsilon": Scenario(epsilon=0.3, colluding=True),
}


def random_placement(scenario: Scenario, seed: int | np.random.Generator) -> tuple[Real, Real]:
    """Transmit and receive positions in metres, uniform over those that keep the spacing."""
    packed = np.arange(scenario.n_antennas) * scenario.min_spacing_m
    slack = max(scenario.region_m - packed[-1], 0.0)
    tx_m, rx_m = packed + slack * np.sort(np.random.default_rng(seed).random((2, len(packed))))
    return tx_m, rx_m
