"""What the baselines share: the region, a budget of rate evaluations and the best one so far.

A *placement* here is one real array of positions in wavelengths, (arrays, N, axes). Without
targets there is one array, and on a rail one axis.
"""

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.errors import whole_number
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from ...compiler import kernel
from ...conclusion import conclude
from ...history import Progress, solution_score
from ...model.problem import Problem
from ..batch_rates import quick_scores
from ..geometry import project
from ..instance import Instance, Placement

MAX_BUDGET = 10_000_000


class Trials:
    """One run of a baseline.

    Attributes:
        left: the evaluations that the budget still allows.
        record: the highest score so far.
        low, high: the corners of each array's box, in wavelengths, (arrays, 1, axes).
        spread: the placement with both arrays evenly spread.
    """

    def __init__(self, scene: Scene, method: str, budget: int, seed: int) -> None:
        self._progress, self._scene = Progress(method), scene
        self.left = whole_number("budget", budget, 1, MAX_BUDGET)
        self.rng = np.random.default_rng(whole_number("seed", seed, 0))
        self.instance = instance = Instance.of(scene)
        spread = instance.region.spread(instance.n_antennas)
        self._kind = spread.dtype
        arrays = coordinates(np.array([spread] * (2 if len(instance.angles) else 1)))
        self.spread, self.record = Trials.legal(self, arrays), -np.inf
        self.low = np.zeros_like(arrays[:, :1])
        self.high = self.low + instance.region[: arrays.shape[-1]]
        self._best: Real | Placement = self.spread

    def legal(self, placements: Real) -> Real:
        """The nearest legal placement to one, or to each of many."""
        arrays = self._places(placements).reshape(-1, self.instance.n_antennas).copy()
        _project_each(self.instance.problem, arrays)
        return coordinates(arrays).reshape(placements.shape)

    def draw(self, count: int) -> Real:
        """Random placements: antennas drawn uniformly on the region, then pushed apart."""
        shares = self.rng.random((count, *self.spread.shape))
        return self.legal(self.low + (self.high - self.low) * shares)

    def score(self, placements: Real) -> Real:
        """The scores of legal placements; −∞ for those that the budget does not reach."""
        found, count = np.full(len(placements), -np.inf), min(len(placements), self.left)
        if count:
            found[:count] = quick_scores(self.instance, self._places(placements[:count]))
            self._note(count, placements[found.argmax()].copy(), found.max())
        return found

    def score_with_gradient(
        self, placement: Real, near: Placement | None
    ) -> tuple[Placement, Real]:
        """A legal placement with beams started from those of ``near``, and its score's gradient."""
        places = self._places(placement)
        placed = self.instance.place(places[0], places[-1], near and near.beams)
        self._note(1, placed, placed.score)
        return placed, coordinates(self.instance.gradient(placed).reshape(2, -1)[: len(places)])

    def solution(self, *rivals: Solution) -> Solution:
        """The best placement with tightly converged beams, judged; or a rival that is better."""
        best = self._best
        if not isinstance(best, Placement):
            best = self.instance.place(self._places(best)[0], self._places(best)[-1])
        best, progress = self.instance.tightened(best), self._progress
        found = conclude(self._scene, best, progress.method, progress.began)
        return progress.finished(max((found, *rivals), key=solution_score))

    def _places(self, placements: Real) -> Places:
        return np.ascontiguousarray(placements).view(self._kind)[..., 0]

    def _note(self, count: int, placement: Real | Placement, score: float) -> None:
        self.left -= count
        if score > self.record:
            self._best, self.record = placement, score
        self._progress.count(count)
        self._progress.record(self._shown())

    def _shown(self) -> float:
        """The record as a report would give it."""
        return max(self.record, 0.0)


def coordinates(places: Places) -> Real:
    """Places with their x, or x and y, along a last axis."""
    return places[..., None].view(float)


@kernel
def _project_each(problem: Problem, arrays: Real) -> None:
    for b in range(len(arrays)):
        placed = project(arrays[b], problem)
        for n in range(len(placed)):
            arrays[b, n] = placed[n]
