"""Standard placements on a rail."""

import numpy as np

from ..arrays import Real
from ..scenario import Scenario


def spread_positions(scenario: Scenario) -> Real:
    """Antennas evenly spread from one end of the rail to the other, in metres."""
    if scenario.n_antennas == 1:
        return np.array([scenario.region_m / 2])
    return np.linspace(0.0, scenario.region_m, scenario.n_antennas)
