"""The position search: sweeps on cheap scores, a re-ranking by true rate, then a joint polish."""

import math
import time
from collections.abc import Iterator
from itertools import islice
from numbers import Real as Number

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim.candidates import HILL, receive_candidates, transmit_candidates
from ma_dfrc.optim.placement import Instance, Placement, merit_of
from ma_dfrc.optim.polish import polish
from ma_dfrc.optim.verdict import conclude
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

MAX_EFFORT = 1000

_LEAST_POLISHED, _MOST_POLISHED = 2, 8  # at an effort of 1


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
    rx = receive_candidates(instance, rx, effort)[0]
    placed = [instance.place(each, rx) for each in transmit_candidates(instance, tx, rx, effort)]
    ranked = sorted([best, *placed], key=merit_of, reverse=True)
    best = ranked[0]
    yield best
    gain = 0.0  # the most that a polish has added so far
    for turn, placement in enumerate(islice(_distinct(ranked), math.ceil(_MOST_POLISHED * effort))):
        if turn >= _LEAST_POLISHED * effort and placement.merit + 2 * gain < best.merit:
            break
        polished = polish(instance, placement, 1e-3, 20)
        gain, best = max(gain, polished.merit - placement.merit), max(best, polished, key=merit_of)
        yield best
    if effort >= 1:
        yield polish(instance, best, 1e-6, 40)


def _distinct(placements: list[Placement]) -> Iterator[Placement]:
    """The first placement on each hill."""
    seen = np.empty((0, len(placements[0].tx)))
    for placement in placements:
        if np.all(np.abs(seen - placement.tx).max(axis=1) > HILL):
            seen = np.vstack([seen, placement.tx])
            yield placement
