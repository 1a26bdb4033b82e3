"""Projected gradient ascent of both arrays, with the beams solved at every step."""

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .trials import Trials

# Tuned on training scenes.
_FIRST_MOVE = 0.3  # wavelengths
_RECEIVE_WEIGHT = 10.0  # the receive array's gradient is that much smaller
_ROUGH, _FINE = 4e-3, 3e-5  # the relative gain at which an ascent stops: the best goes further


def gradient(scene: Scene, *, budget: int = 300, seed: int = 0) -> Solution:
    """Projected ascent from spread antennas, with Barzilai–Borwein steps and backtracking.

    What is left of the budget goes to ascents from random placements.

    Args:
        budget: the number of placements whose beams are solved; the gradient comes with them.
    """
    for name in uncompiled(scene.scenario):
        raise InputError(f"{name}: gradient cannot honour this; use search or pso instead")
    trials = Trials(scene, "gradient", budget, seed)
    _ascend(trials, trials.spread)
    while trials.left:
        _ascend(trials, trials.draw(1)[0])
    return trials.solution()


def _ascend(trials: Trials, here: Real) -> None:
    weights = np.ones(here.shape)
    weights[1:] = _RECEIVE_WEIGHT
    placed, grad = trials.score_with_gradient(here, None)
    step = _FIRST_MOVE / max(np.abs(weights * grad).max(), 1e-100)
    while trials.left and np.isfinite(grad).all():  # a radar without hope has no slope
        there = trials.legal(here + step * weights * grad)
        move, beams = there - here, placed.beams
        least = _FINE if placed.score >= trials.record else _ROUGH
        if np.abs(move * grad).sum() <= least * (max(placed.score, 0.0) or beams.radar_need):
            return
        trial, new_grad = trials.score_with_gradient(there, placed)
        if trial.score > placed.score:
            curvature = float(np.vdot(move, grad - new_grad))
            step = float(np.vdot(move, move / weights)) / curvature if curvature > 0 else 1.5 * step
            here, placed, grad = there, trial, new_grad
        else:
            step /= 2
