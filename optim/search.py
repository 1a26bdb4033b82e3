"""The position search: sweeps on cheap scores, a re-ranking by true rate, then a joint polish."""

import math
import time
from collections.abc import Iterator
from numbers import Real as Number

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim.candidates import landscape, local_optima, rail_grid
from ma_dfrc.optim.kernels.ranking import radar_efficiency, radar_share
from ma_dfrc.optim.kernels.sweeps import ECHOES, ILLUMINATION, RATE
from ma_dfrc.optim.placement import Instance, Placement, merit_of
from ma_dfrc.optim.polish import polish
from ma_dfrc.optim.verdict import conclude
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

MAX_EFFORT = 1000

# The work at an effort of 1.
_RECEIVE_PROFILES = 100
_TRANSMIT_PROFILES = 600
_RANKED = 24
_POLISHED = 4


def search(scene: Scene, *, effort: float = 1.0) -> Solution:
    """Place both arrays anywhere on their rails. The result is deterministic.

    Args:
        effort: scales the number of sweeps and of placements compared, and so the time.
    """
    began = time.perf_counter()
    stages = list(search_stages(Instance.of(scene), effort))
    history = tuple(placement.beams.rate for placement in stages)
    return conclude(scene, stages[-1], "search", began, history=history)


def search_placement(
    scene: Scene, *, effort: float = 1.0, start: tuple[Real, Real] | None = None
) -> Placement:
    """``search`` without the verdict, in wavelengths: for planners that call it on every step.

    Args:
        start: transmit and receive positions to begin from, such as the last plan.
    """
    *_, best = search_stages(Instance.of(scene), effort, start)
    return best


def search_stages(
    instance: Instance, effort: float, start: tuple[Real, Real] | None = None
) -> Iterator[Placement]:
    """The best placement so far: at the start, after the sweeps and after each polish."""
    if isinstance(effort, bool) or not (isinstance(effort, Number) and 0 < effort <= MAX_EFFORT):
        raise InputError(
            f"effort: expected a number above 0 and up to {MAX_EFFORT}, got {effort!r}"
        )
    tx, rx = map(instance.legal, start or (instance.spread(), instance.spread()))
    best = instance.place(tx, rx)
    yield best
    ranked = sorted([best, *_candidates(instance, tx, rx, effort)], key=merit_of, reverse=True)
    best = ranked[0]
    yield best
    for placement in ranked[: math.ceil(_POLISHED * effort)]:
        best = max(best, polish(instance, placement, 1e-3, 20), key=merit_of)
        yield best
    if effort >= 1:
        yield polish(instance, best, 1e-6, 40)


def _candidates(instance: Instance, tx: Real, rx: Real, effort: float) -> list[Placement]:
    """The best local optima of the ranking, each with its true beams."""
    problem, grid, rng = instance.problem, rail_grid(instance), np.random.default_rng(0)
    profiles, count = math.ceil(_TRANSMIT_PROFILES * effort), math.ceil(_RANKED * effort)
    echoes = landscape(instance, ECHOES, grid)
    (rx,) = local_optima(echoes, rx, math.ceil(_RECEIVE_PROFILES * effort), 1, rng)
    efficiency = radar_efficiency(problem, instance.angles, rx)
    found = local_optima(landscape(instance, RATE, grid, efficiency), tx, profiles, count, rng)
    if radar_share(problem, len(tx)) / efficiency > 0.5:
        found += local_optima(landscape(instance, ILLUMINATION, grid), tx, profiles, count, rng)
    return [instance.place(tx, rx) for tx in found]
