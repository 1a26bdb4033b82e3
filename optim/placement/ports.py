"""The paper's baselines on half-wavelength ports, with the same beams as every other method."""

import time

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from ..conclusion import conclude
from .candidates import landscape
from .efficiency import radar_efficiency
from .instance import Instance, Placement, merit_of, pinsker_instance
from .sweeps import ECHOES, ILLUMINATION, RATE, Landscape, score_moves


def fpa(scene: Scene) -> Solution:
    """Fixed-position antennas: both arrays on the first N ports, or on a block of a plane's."""
    began = time.perf_counter()
    instance = Instance.of(scene)
    positions = instance.region.packed(instance.n_antennas)
    return conclude(scene, instance.tightened(instance.place(positions, positions)), "fpa", began)


def gas(scene: Scene) -> Solution:
    """Greedy antenna selection: each array takes the best free port, one antenna after another.

    The receive array goes first, for radar efficiency; the transmit array is chosen for rate. If
    that misses the radar floors, it is chosen again to light the targets.
    """
    began = time.perf_counter()
    instance = Instance.of(scene)
    best = _greedy(instance)
    if scene.scenario.covertness == "dep":
        best = max(best, instance.tightened(_greedy(pinsker_instance(scene))), key=merit_of)
    return conclude(scene, best, "gas", began)


def _greedy(instance: Instance) -> Placement:
    count = instance.n_antennas
    grid = instance.region.ports(count)
    rx = _select(landscape(instance, ECHOES, grid), count)
    efficiency = radar_efficiency(instance.problem, instance.angles, rx)
    best = instance.place(_select(landscape(instance, RATE, grid, efficiency), count), rx)
    if not best.beams.feasible:
        tx = _select(landscape(instance, ILLUMINATION, grid), count)
        best = max(best, instance.place(tx, rx), key=merit_of)
    return instance.tightened(best)


def _select(scores: Landscape, count: int) -> Real:
    chosen, profile = np.empty(count, scores.grid.dtype), np.empty((1, len(scores.grid)))
    for n in range(count):
        chosen[n] = np.setdiff1d(scores.grid, chosen[:n])[0]
        for _ in range(2):  # the ranking adapts to where the new antenna stands, so ask again
            score_moves(scores, np.empty(0), chosen[: n + 1], n, profile)
            chosen[n] = scores.grid[profile.argmax()]
    return np.sort(chosen)
