"""Alternating position selection on half-wavelength ports."""

import numpy as np

from ma_dfrc.arrays import Indices, Real
from ma_dfrc.physics.region import region_of
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .general_trials import trials_of
from .trials import Trials, coordinates

_GAIN = 1e-4  # the least relative gain that counts; the beams are no more exact


def aps(scene: Scene, *, budget: int | None = None, seed: int = 0) -> Solution:
    """Each antenna in turn tries every free port and takes the best, until none of them gains.

    The arrays alternate, from spread ports. What is left of the budget goes to random starts.

    Args:
        budget: the number of placements whose beams are solved.
    """
    ports = region_of(scene.scenario).ports(scene.scenario.n_antennas)
    trials, places = trials_of(scene, "aps", budget, 2000, seed, ports), coordinates(ports)
    arrays, count = trials.spread.shape[:2]
    chosen = np.tile(np.rint(np.linspace(0, len(places) - 1, count)).astype(int), (arrays, 1))
    while trials.left:
        score, idle, array = trials.score(trials.legal(places[chosen[None]]))[0], 0, 0
        if len(places) == count:
            break
        while idle < arrays:
            before, score = score, _settle(trials, places, chosen, array, score)
            idle, array = 1 if score > before else idle + 1, (array + 1) % arrays
        chosen = np.array([trials.rng.choice(len(places), count, replace=False) for _ in chosen])
    return trials.solution()


def _settle(trials: Trials, places: Real, chosen: Indices, array: int, score: float) -> float:
    """Change one array's ports in ``chosen`` while a single move gains. Returns the new score."""
    count, idle, antenna = chosen.shape[1], 0, 0
    inside = ((places >= trials.low[array]) & (places <= trials.high[array])).all(axis=1)
    while (
        idle < count and trials.left and len(free := np.setdiff1d(inside.nonzero(), chosen[array]))
    ):
        moves = np.repeat(chosen[None], len(free), axis=0)
        moves[:, array, antenna] = free
        scores = trials.score(trials.legal(places[moves]))
        idle, antenna = idle + 1, (antenna + 1) % count
        if scores.max() > score + _GAIN * abs(score):
            chosen[:], score, idle = moves[scores.argmax()], scores.max(), 1
    return score
