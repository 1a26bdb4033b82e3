"""A baseline's run on an objective or a constraint that only the general solver knows."""

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import positions_of
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge

from ...general.fixed import final_beams, fitted, quick_beams
from ...general.local import Optimum, by_score
from ...general.moves import allowed, repaired, widest
from ...general.programme import Programme
from ...history import solution_score
from .trials import Trials, coordinates

_BUDGET = 1000  # the general solver takes hundreds of times as long over each placement
_FAR = 1e100  # how far below 0 a miss of 1 scores: a user's objective may be negative too


def trials_of(
    scene: Scene,
    method: str,
    budget: int | None,
    usual: int,
    seed: int,
    ports: Places | None = None,
) -> Trials:
    """A run that keeps to any ``ports``. A compiled problem's default budget is ``usual``."""
    if uncompiled(scene.scenario):
        return GeneralTrials(scene, method, _BUDGET if budget is None else budget, seed, ports)
    return Trials(scene, method, usual if budget is None else budget, seed)


class GeneralTrials(Trials):
    """A legal placement here also keeps the user's limits on positions, where moves can do that."""

    def __init__(
        self, scene: Scene, method: str, budget: int, seed: int, ports: Places | None
    ) -> None:
        super().__init__(scene, method, budget, seed)
        programme, self._found = Programme(scene), list[Optimum]()
        self._programme, _ = fitted(programme, widest(programme))
        self._ports = ports
        for array in programme.arrays:
            places = coordinates(allowed(programme, array, ports))
            if len(places) >= self.instance.n_antennas:
                self.low[array], self.high[array] = places.min(axis=0), places.max(axis=0)

    def legal(self, placements: Real) -> Real:
        """The nearest legal placement to each of many."""
        for each in (placements := super().legal(placements)):
            positions_m = repaired(self._programme, self._positions_m(each), self._ports)
            each[:] = coordinates(self._programme.places(positions_m)[: len(each)])
        return placements

    def score(self, placements: Real) -> Real:
        """The scores of legal placements; −∞ for those that the budget does not reach."""
        scores = np.full(len(placements), -np.inf)
        for index, placement in enumerate(placements[: self.left]):
            found = quick_beams(self._programme, self._positions_m(placement))
            self._found = [max([*self._found, found], key=by_score)]
            scores[index] = found.value if found.feasible else -_FAR * min(found.excess, _FAR)
            self._note(1, placement, scores[index])
        return scores

    def solution(self, *rivals: Solution) -> Solution:
        """The best placement with tightly converged beams, judged; or a rival that is better."""
        design, message = final_beams(self._programme, self._found[0])
        found = judge(self._scene, design, self._progress.method, message=message)
        return self._progress.finished(max((found, *rivals), key=solution_score))

    def _shown(self) -> float:
        return self.record if self._found[0].feasible else self._programme.objective.if_infeasible

    def _positions_m(self, placement: Real) -> Real:
        return positions_of(self._scene.scenario, self._places(placement)[[0, -1]])
