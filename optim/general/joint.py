"""The best positions and beams, for any objective and constraints.

The baselines and the compiled search propose placements. The true problem ranks them at fixed
positions, and the best few are polished with the antennas free. The same is then done for the
neighbours of the best, for as long as that gains.
"""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ma_dfrc.arrays import Places
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.physics.region import places_of, positions_of, region_of
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge

from ..history import Progress
from ..placement.candidates import distinct_best, landscape, replacements, search_grid
from ..placement.fixed_arrays import fpa, sparse
from ..placement.instance import Instance
from ..placement.ports import general_choice, ports_of
from ..placement.stages import search_placement
from ..placement.sweeps import RATE, explore
from .evolution import evolved
from .fixed import compiled_guess, final_beams, finish, fitted, rough_beams
from .local import LocalSolver, Optimum, by_score
from .moves import DENSITY, Estimate, allowed, neighbours, repaired, swept, widest
from .programme import Point, Programme
from .proposals import outermost, similar_problems, within_windows
from .traits import traits_of

# The work at an effort of 1. docs/performance.md holds it against many more starts.
_POLISHED, _NEIGHBOURS, _REPLACEMENTS, _SEEDS, _PROFILES = 3, 4, 12, 24, 600
_ROUNDS, _WORTH_A_ROUND = 4, 2e-3  # the relative gain after which another is made


def general_search(scene: Scene, *, effort: float = 1.0, starts: Iterable[Design] = ()) -> Solution:
    """Place both arrays anywhere in their regions.

    It is never below ``fpa``, ``sparse``, ``gas`` or a feasible one of ``starts``.

    Args:
        effort: scales the compiled searches, and the numbers of placements tried and polished.
    """
    search, starts = _Search(scene, effort), list(starts)
    for baseline in (fpa, sparse):
        with suppress(InputError):  # a user's function may be undefined at its placement
            starts.append(baseline(scene).design)
    greedy = general_choice(search.programme, ports_of(scene.scenario, None), None)
    with suppress(InputError):
        starts.append(final_beams(search.programme, greedy)[0])  # that of gas
    search.propose(starts)
    for turn in range(_ROUNDS):
        before = search.best
        search.exchange(first=not turn)
        if before.feasible and search.best.value - before.value <= _WORTH_A_ROUND * abs(
            before.value
        ):
            break
    tight = LocalSolver(search.programme, move=True)
    design, message = finish(tight, search.kept(tight.optimise(search.best.point)), starts)
    return search.progress.finished(judge(scene, design, "search", message=message))


class _Search:
    """The stages of one search, and its best optimum so far."""

    def __init__(self, scene: Scene, effort: float) -> None:
        self.progress, self._effort, scenario = Progress("search"), effort, scene.scenario
        self.programme, self._grid = Programme(scene), region_of(scenario).grid(DENSITY)
        self._widest = widest(self.programme)
        self.programme, self.best = fitted(self.programme, self._widest)
        self._guide = scene  # the similar problem whose placement does best

    def kept(self, optimum: Optimum) -> Optimum:
        """The optimum, once it has been counted and compared with the best."""
        self.best = max(self.best, optimum, key=by_score)
        self.progress.count()
        if self.best.feasible:
            self.progress.record(self.best.value)
        return optimum

    def propose(self, starts: list[Design]) -> None:
        """Try the starts, and the best placements of similar problems."""
        programme, ends = self.programme, outermost(self.programme.scenario)
        given = self._solved(map(programme.point, starts))
        similar = [programme.scene.with_scenario(each) for each in similar_problems(programme)]
        placements = [search_placement(each, effort=self._effort)[:2] for each in similar]
        estimate, (_, best_rx) = Estimate(programme, self.best), self._best_places()
        found = self._solved(
            self._guesses(estimate, [(tx, each) for each in (rx, ends, best_rx)])[0]
            for tx, rx in [*placements, (ends, ends)]
        )
        self._guide = max(zip(found, similar, strict=False), key=lambda pair: by_score(pair[0]))[1]
        self._polish([*found, *given], _POLISHED)

    def exchange(self, first: bool) -> None:
        """Try the placements near the best, and at first also those that others would miss."""
        programme, grid, count = self.programme, self._grid, self._scaled(_NEIGHBOURS)
        estimate, instance = Estimate(programme, self.best), Instance.of(self._guide)
        tx, rx = map(instance.legal, self._best_places())
        arrays = replacements(instance, tx, rx, self._scaled(_REPLACEMENTS))
        if first and traits_of(programme).on_places.any():
            arrays += self._confined(instance, tx)
        near = list(neighbours(estimate, grid, self._scaled(_SEEDS)))
        points = [*self._guesses(estimate, [(each, rx) for each in arrays])[:count], *near[:count]]
        points += [swept(estimate, grid, array) for array in range(1 + bool(len(instance.angles)))]
        self._polish(self._solved(points), _POLISHED)
        descendants = evolved(estimate, near, self._effort) if first else []
        self._polish(self._solved(descendants), len(descendants))

    def _confined(self, instance: Instance, tx: Places) -> list[Places]:
        """Transmit arrays that the compiled search finds within the limits on positions."""
        spread = instance.region.own(places_of(self.programme.scenario, self._widest[0]))
        nearest = self._guide.with_scenario(self.programme.similar)
        scenes = [nearest] if nearest.scenario == self._guide.scenario else [nearest, self._guide]
        found = [each for scene in scenes for each in within_windows(scene, spread, self._effort)]
        if len(grid := allowed(self.programme, search_grid(instance), 0)):
            rng, profiles = np.random.default_rng(0), self._scaled(_PROFILES)
            explored = explore(landscape(instance, RATE, grid), tx, profiles, rng)
            found += distinct_best([explored], self._scaled(_REPLACEMENTS))
        return found

    def _guesses(self, estimate: Estimate, placements: list[tuple[Places, Places]]) -> list[Point]:
        """Within the limits on positions, with the compiled solver's signals; the best first."""
        programme = self.programme
        positions_m = (positions_of(programme.scenario, np.array(each)) for each in placements)
        points = [
            compiled_guess(programme, repaired(programme, each, [self._grid] * 2))
            for each in positions_m
        ]
        return sorted(points, key=lambda point: -estimate(programme.designs(point))[0])

    def _solved(self, points: Iterable[Point]) -> list[Optimum]:
        return [self.kept(rough_beams(self.programme, point)) for point in points]

    def _polish(self, optima: list[Optimum], count: int) -> None:
        solver = LocalSolver(self.programme, move=True).rough()
        for optimum in sorted(optima, key=by_score, reverse=True)[: self._scaled(count)]:
            self.kept(solver.optimise(optimum.point))

    def _best_places(self) -> Places:
        scenario = self.programme.scenario
        return region_of(scenario).own(places_of(scenario, self.best.point.positions_m))

    def _scaled(self, count: int) -> int:
        return math.ceil(count * self._effort)
