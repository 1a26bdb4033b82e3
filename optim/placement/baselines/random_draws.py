"""Random search."""

from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .general_trials import trials_of

_BATCH = 100  # placements a call: enough to hide Python's share of the time


def sampling(scene: Scene, *, budget: int | None = None, seed: int = 0) -> Solution:
    """The best of ``budget`` random placements of both arrays."""
    trials = trials_of(scene, "sampling", budget, 2500, seed)
    while trials.left:
        trials.score(trials.draw(min(trials.left, _BATCH)))
    return trials.solution()
