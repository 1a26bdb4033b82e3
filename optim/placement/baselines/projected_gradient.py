"""Projected gradient ascent of both arrays, with the beams solved at every step."""

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .trials import Trials

# Tuned on training scenes.
_FIRST_MOVE = 0.3  # wavelengths
_RECEIVE_WEIGHT = 10.0  # the receive array's slopes are that much gentler
_ROUGH, _FINE = 4e-3, 3e-5  # the relative gain at which an ascent stops: the best goes further


def gradient(scene: Scene, *, budget: int = 300, seed: int = 0) -> Solution:
    """Projected ascent from spread antennas, with Barzilai–Borwein steps and backtracking.

    What is left of the budget goes to ascents from random placements.

    Args:
        budget: the number of placements whose beams are solved; the slopes come with them.
    """
    trials = Trials(scene, budget, seed)
    _ascend(trials, trials.spread)
    while trials.left:
        _ascend(trials, trials.draw(1)[0])
    return trials.solution("gradient")


def _ascend(trials: Trials, here: Real) -> None:
    weights = np.ones(here.shape)
    weights[1:] = _RECEIVE_WEIGHT
    placed, slopes = trials.score_with_slopes(here, None)
    step = _FIRST_MOVE / max(np.abs(weights * slopes).max(), 1e-100)
    while trials.left:
        there = trials.legal(here + step * weights * slopes)
        move, beams = there - here, placed.beams
        least = _FINE if placed.merit >= trials.record else _ROUGH
        if np.abs(move * slopes).sum() <= least * (beams.rate or beams.radar_need):
            return
        trial, new_slopes = trials.score_with_slopes(there, placed)
        if trial.merit > placed.merit:
            curvature = float(np.vdot(move, slopes - new_slopes))
            step = float(np.vdot(move, move / weights)) / curvature if curvature > 0 else 1.5 * step
            here, placed, slopes = there, trial, new_slopes
        else:
            step /= 2
