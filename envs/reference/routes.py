"""The search for an episode's routes: kicks and climbs on the ranking, then the true return."""

import math
from collections.abc import Sequence

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim.placement.instance import Instance, Placement
from ma_dfrc.optim.placement.polish import polish
from ma_dfrc.optim.placement.ranking import table_rows, transmit_table

from .viterbi import Forecast, chase, improve

MAX_TABLE_BYTES = 2**30

# Tuned on validation scenes.
_COARSE, _FINE = 8, 24  # grid points a wavelength: to compare routes, and to finish the best
_KICKED, _KICK_SIZE = 0.3, 1.5  # the share of the antennas, and wavelengths
_KICKS = 24
_PARENTS = 4  # the best routes, from which kicks start
_KEPT = 2  # the best routes, which the next plan tries again


class RouteSearch:
    """Plans over the steps of ``instances``, from ``here`` or any place that can follow from it.

    Args:
        instances: the scene of each step; the same object if it stands still.
        here: both rails' positions before the first of those steps, (2, N).
        goal: a good placement, wherever it lies.
        penalty: what a violation of 1 costs.
    """

    def __init__(
        self,
        instances: Sequence[Instance],
        here: Real,
        goal: Placement,
        reach: float,
        move_cost: float,
        penalty: float,
    ) -> None:
        self._instances, self._problem, self._goal = instances, instances[0].problem, goal
        self._reach, self._move_cost, self._penalty = reach, move_cost, penalty
        self._coarse, self._fine = (self._forecast(here[0], n) for n in (_COARSE, _FINE))
        self._kept: list[Real] = []
        self._rng = np.random.default_rng(0)

    def plan(self, done: int, here: Real) -> Real:
        """Both rails' positions from step ``done`` on, (T + 1 − done, 2, N).

        The first plan is thorough. Later ones only mend the best routes of the one before.
        """
        instances = self._instances[done:]
        steps = len(instances)
        direct, standing, receiving = (
            self._chase(start, np.tile(end, (steps + 1, 1)))
            for start, end in [
                (here[0], self._goal.tx),
                (here[1], here[1]),
                (here[1], self._goal.rx),
            ]
        )
        transmit = self._transmit_route(done, here[0], direct)
        rewards: dict[tuple[int, bytes], float] = {}

        def earnings(plan: Real) -> float:
            total = -self._move_cost * float(np.abs(np.diff(plan, axis=0)).sum())
            for instance, positions in zip(instances, plan[1:], strict=True):
                if (key := (id(instance), positions.tobytes())) not in rewards:
                    rewards[key] = self._reward(instance.place(positions[0], positions[1]))
                total += rewards[key]
            return total

        pairs = (transmit, standing), (transmit, receiving), (direct, receiving)
        best = max((np.stack(pair, axis=1) for pair in pairs), key=earnings)
        return max(best, *self._settled(instances[-1], best), key=earnings)

    def _transmit_route(self, done: int, here: Real, direct: Real) -> Real:
        """The best route by the ranking."""
        coarse = _after(self._coarse, done)
        pool: list[tuple[float, Real]] = []

        def climb(aims: Real, first: int = 0) -> None:
            route = self._chase(here, aims)
            score = improve(self._problem, coarse, route, self._goal.rx, first)
            if all(abs(score - other) > 1e-6 for other, _ in pool):
                pool.append((score, route))
                pool.sort(key=lambda entry: -entry[0])

        climb(np.tile(here, (len(direct), 1)))
        for aims in self._kept or [direct]:
            climb(aims[-len(direct) :])
        if not self._kept:
            for _ in range(_KICKS):
                parent = pool[int(self._rng.random() ** 2 * min(len(pool), _PARENTS))][1]
                climb(*self._kicked(parent))
        self._kept = [route for _, route in pool[:_KEPT]]
        route = pool[0][1].copy()
        improve(self._problem, _after(self._fine, done), route, self._goal.rx, 0)
        return route

    def _kicked(self, route: Real) -> tuple[Real, int]:
        """Aims with some antennas thrown aside from some step on, and an antenna that was not."""
        rng, aims = self._rng, route.copy()
        thrown = np.less(rng.random(route.shape[1]), _KICKED)
        thrown[rng.integers(len(thrown))] = True
        begin = 0 if rng.random() < 0.6 else int(0.6 * len(route) * rng.random())
        aims[begin:, thrown] += rng.normal(0, _KICK_SIZE * max(self._reach, 1), thrown.sum())
        return aims, int(thrown.argmin())

    def _settled(self, instance: Instance, plan: Real) -> list[Real]:
        """The plan with one rail or both coming to rest off the grid, on the true score's peak."""
        summit = polish(instance, instance.place(plan[-1, 0], plan[-1, 1]), 1e-3, 20)
        rails = []
        for route, peak in zip(plan.swapaxes(0, 1), (summit.tx, summit.rx), strict=True):
            rails.append(self._chase(route[0], np.where(route == route[-1], peak, route)))
        return [np.stack([rails[0], rx], axis=1) for rx in (plan[:, 1], rails[1])]

    def _reward(self, placement: Placement) -> float:
        beams = placement.beams
        return (
            beams.score if beams.feasible else -self._penalty * (1 + math.log10(beams.radar_need))
        )

    def _chase(self, here: Real, aims: Real) -> Real:
        return chase(self._problem, here, aims, self._reach)

    def _forecast(self, here: Real, density: int) -> Forecast:
        """The scenes on the grid points that some antenna can get to."""
        instances, problem = self._instances, self._problem
        stride = math.ceil(self._reach * density)
        pitch, span = self._reach / stride, stride * len(instances) + 1
        last = int(problem.region / pitch + 1e-9)
        near = [np.arange(max(i - span, 0), min(i + span, last) + 1) for i in np.rint(here / pitch)]
        grid = np.minimum(pitch * np.unique(np.concatenate(near)), problem.region)
        scenes = instances[:1] if instances[0] is instances[-1] else instances
        size = 16 * len(scenes) * table_rows(problem, len(scenes[0].gains)) * len(grid)
        if size > MAX_TABLE_BYTES:
            raise InputError(
                f"env: the planner's tables for this many users on this rail need "
                f"{size / 2**30:.1f} GiB; the limit is {MAX_TABLE_BYTES // 2**30} GiB"
            )
        rows = [
            (
                s.gains,
                s.cosines,
                s.angles,
                transmit_table(problem, s.gains, s.cosines, s.angles, grid),
            )
            for s in scenes
        ]
        gains, cosines, angles, tables = map(np.array, zip(*rows, strict=True))
        return Forecast(gains, cosines, angles, tables, grid, stride, self._reach, self._move_cost)


def _after(forecast: Forecast, done: int) -> Forecast:
    """The forecast without the steps that are done."""
    first = min(done, len(forecast.tables) - 1)
    timed = ("gains", "cosines", "angles", "tables")
    return forecast._replace(**{name: getattr(forecast, name)[first:] for name in timed})
