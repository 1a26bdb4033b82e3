"""The best choice of transmit ports, by solving the beams of every choice."""

import math
from itertools import combinations, islice

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Indices, Places
from ma_dfrc.errors import InputError
from ma_dfrc.physics.constraints import TOLERANCE
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .baselines.general_trials import trials_of
from .baselines.trials import coordinates
from .ports import ROUNDING, gas, ports_of, receive_array

MAX_CHOICES, MAX_GENERAL_CHOICES = 2_000_000, 2_000
"""A few minutes of the compiled beamformer, and of the general solver."""

_BATCH = 2000  # choices in memory at once


def exhaustive(
    scene: Scene, *, port_spacing_wavelengths: float | None = None, rx_m: ArrayLike | None = None
) -> Solution:
    """Try every legal choice of transmit ports. Options and receive array are as in ``gas``."""
    if reason := too_many(scene.scenario, port_spacing_wavelengths):
        raise InputError(reason)
    trials = trials_of(scene, "exhaustive", MAX_CHOICES, MAX_CHOICES, seed=0)
    ports, count = ports_of(scene.scenario, port_spacing_wavelengths), scene.scenario.n_antennas
    greedy = gas(scene, port_spacing_wavelengths=port_spacing_wavelengths, rx_m=rx_m)
    rx, skips = receive_array(scene, ports, greedy.design.rx_m), _skips(scene.scenario, ports)
    choices = combinations(range(len(ports) - skips[-1]), count)
    while batch := list(islice(choices, _BATCH)):
        tx = ports[batch + skips]
        tx = tx[trials.instance.region.excess(tx)[1] <= TOLERANCE]
        arrays = np.stack(np.broadcast_arrays(tx, rx), axis=1)
        trials.score(coordinates(arrays[:, : len(trials.spread)]))
    # The choices were compared by quick beams, which can fall just short of the greedy one's.
    return trials.solution(greedy)


def too_many(scenario: Scenario, port_spacing_wavelengths: float | None = None) -> str:
    """Why ``exhaustive`` refuses this size, or nothing."""
    ports, count = ports_of(scenario, port_spacing_wavelengths), scenario.n_antennas
    choices = math.comb(len(ports) - int(_skips(scenario, ports)[-1]), count)
    limit = MAX_GENERAL_CHOICES if uncompiled(scenario) else MAX_CHOICES
    if choices <= limit:
        return ""
    shown = f"{choices:,}" if choices < 10**15 else f"about 10^{round(math.log10(choices))}"
    return (
        f"exhaustive: {count} antennas on {len(ports)} ports give {shown} choices, over the limit "
        f"of {limit:,}; use fewer antennas, a smaller region or wider ports, or else gas"
    )


def _skips(scenario: Scenario, ports: Places) -> Indices:
    """For each antenna of a rail, the ports that the spacing rules out before it.

    Adding these to any N distinct ports in order gives each legal choice once. On a plane the
    crowded choices are instead formed and dropped.
    """
    blocked = np.count_nonzero(np.abs(ports[1:]) < region_of(scenario).spacing * ROUNDING)
    return np.arange(scenario.n_antennas) * (0 if scenario.planar else blocked)
