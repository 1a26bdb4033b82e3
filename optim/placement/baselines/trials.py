"""What the baselines share: the region, a budget of rate evaluations and the best one so far.

A *placement* here is one real array of positions in wavelengths, (arrays, N, axes). Without
targets there is one array, and on a rail one axis.
"""

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.errors import whole_number
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import positions_of
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from ...compiler import kernel
from ...conclusion import conclude
from ...history import Progress, standing
from ...model.problem import Problem
from ..batch_rates import merits
from ..geometry import project
from ..instance import Instance, Placement

MAX_BUDGET = 10_000_000
_GENERAL_BUDGET = 300  # the general solver takes a thousand times as long over each placement


def budget_of(scene: Scene, budget: int | None, usual: int) -> int:
    """The user's budget, or else the method's usual one if the problem is compiled."""
    if budget is not None:
        return budget
    return _GENERAL_BUDGET if uncompiled(scene.scenario) else usual


class Trials:
    """One run of a baseline.

    Attributes:
        left: the evaluations that the budget still allows.
        record: the highest merit so far.
        extent: the region's length along each coordinate, in wavelengths.
        spread: the placement with both arrays evenly spread.
    """

    def __init__(self, scene: Scene, method: str, budget: int, seed: int) -> None:
        self._progress, self._scene = Progress(method), scene
        self._general = bool(uncompiled(scene.scenario))
        self.left = whole_number("budget", budget, 1, MAX_BUDGET)
        self.rng = np.random.default_rng(whole_number("seed", seed, 0))
        self.instance = instance = Instance.of(scene)
        spread = instance.region.spread(instance.n_antennas)
        self._kind = spread.dtype
        self.spread = self.legal(
            coordinates(np.array([spread] * (2 if len(instance.angles) else 1)))
        )
        self.extent = np.array(instance.region[: self.spread.shape[-1]])
        self.record, self._score = -np.inf, 0.0
        self._best: Real | Placement = self.spread

    def legal(self, placements: Real) -> Real:
        """The nearest legal placement to one, or to each of many."""
        arrays = self._places(placements).reshape(-1, self.instance.n_antennas).copy()
        _project_each(self.instance.problem, arrays)
        return coordinates(arrays).reshape(placements.shape)

    def draw(self, count: int) -> Real:
        """Random placements: antennas drawn uniformly on the region, then pushed apart."""
        return self.legal(self.extent * self.rng.random((count, *self.spread.shape)))

    def score(self, placements: Real) -> Real:
        """The merits of legal placements; −∞ for those that the budget does not reach."""
        found, count = np.full(len(placements), -np.inf), min(len(placements), self.left)
        if self._general:
            found[:count] = [self._general_merit(each) for each in placements[:count]]
        elif count:
            found[:count] = merits(self.instance, self._places(placements[:count]))
            self._note(count, placements[found.argmax()].copy(), found.max())
        return found

    def score_with_gradient(
        self, placement: Real, near: Placement | None
    ) -> tuple[Placement, Real]:
        """A legal placement with beams started from those of ``near``, and its merit's gradient."""
        places = self._places(placement)
        placed = self.instance.place(places[0], places[-1], near and near.beams)
        self._note(1, placed, placed.merit)
        return placed, coordinates(self.instance.gradient(placed).reshape(2, -1)[: len(places)])

    def solution(self, *rivals: Solution) -> Solution:
        """The best placement with tightly converged beams, judged; or a rival that is better."""
        best = self._best
        if not isinstance(best, Placement):
            best = self.instance.place(self._places(best)[0], self._places(best)[-1])
        best, progress = self.instance.tightened(best), self._progress
        found = conclude(self._scene, best, progress.method, progress.began)
        return progress.finished(max((found, *rivals), key=standing))

    def _general_merit(self, placement: Real) -> float:
        """The general solver's score. It may be negative, so infeasible ones go far below any."""
        from ...general.fixed import general_beams

        arrays = positions_of(self._scene.scenario, self._places(placement))
        report = general_beams(self._scene, arrays[0], arrays[-1], quick=True).report
        merit = report.score if report.feasible else -1e100 * max(report.violations.values())
        self._note(1, placement.copy(), merit, report.score)
        return merit

    def _places(self, placements: Real) -> Places:
        return np.ascontiguousarray(placements).view(self._kind)[..., 0]

    def _note(
        self, count: int, placement: Real | Placement, merit: float, score: float | None = None
    ) -> None:
        self.left -= count
        if merit > self.record:
            self._best, self.record = placement, merit
            self._score = max(merit, 0.0) if score is None else score
        self._progress.count(count)
        self._progress.record(self._score)


def coordinates(places: Places) -> Real:
    """Places with their x, or x and y, along a last axis."""
    return places[..., None].view(float)


@kernel
def _project_each(problem: Problem, arrays: Real) -> None:
    for b in range(len(arrays)):
        placed = project(arrays[b], problem)
        for n in range(len(placed)):
            arrays[b, n] = placed[n]
