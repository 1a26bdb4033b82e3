"""The position search: sweeps on cheap scores, a ranking by the true one, then a polish."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice
from numbers import Real as Number
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.errors import InputError
from ma_dfrc.scene import Scene

from ..history import Progress
from .candidates import BASIN, receive_candidate, replacements, transmit_candidates
from .instance import Instance, Placement, by_score, pinsker_instance
from .lighting import beams_light_targets, lighting_moves
from .polish import polish
from .scarcity import (
    echoes_overlap,
    illuminating_placements,
    least_power_receiver,
    nulls_are_scarce,
    shared_nulls,
)

MAX_EFFORT = 1000
_LEAST_POLISHED, _MOST_POLISHED, _REPLACEMENTS = 2, 8, 24  # at an effort of 1
_EXCHANGES = 4  # a backstop: few searches gain from a second
_OTHER_STARTS = 2  # of the exchanges in ordinary ISAC, where the best-ranked start often misleads
_ROUGH, _FINE = (1e-3, 20), (1e-6, 40)  # tolerance and iterations, to compare peaks and to end
# Targets of uncertain angle. With more, the scan of all their combinations is most of a solve. The
# search then compares placements at the model's points, and scans only for its result.
_MOST_SCANNED = 2
_GAIN = 1e-5  # the least relative gain that counts as another peak, and not as a finer polish


def search_placement(
    scene: Scene, *, effort: float = 1.0, start: tuple[Real, Real] | None = None
) -> Placement:
    """The search without its verdict, in wavelengths: for planners that call it on every step.

    Args:
        start: transmit and receive positions to begin from, such as the last plan.
    """
    check_effort(effort)
    run = _Search(Instance.of(scene), effort, Progress("search"))
    return run.improve(run.spread() if start is None else run.place(*start))


def best_placement(
    scene: Scene, rivals: Sequence[Placement], effort: float, progress: Progress
) -> Placement:
    """The search, which also polishes these rivals if they might win."""
    exact = run = _Search(Instance.of(scene), effort, progress)
    if unscanned := np.count_nonzero(exact.instance.problem.angle_error) > _MOST_SCANNED:
        problem = exact.instance.problem._replace(scans=False)
        run = exact._replace(instance=exact.instance._replace(problem=problem))
    if scene.scenario.covertness == "dep":
        cautious = _Search(pinsker_instance(scene), effort, progress)
        start = run.instance.tightened(cautious.improve(cautious.spread()))
    else:
        start = run.spread()
    best = run.improve(start, rivals)
    return exact.instance.place(*best) if unscanned else best


class _Search(NamedTuple):
    """The stages of one search. docs/optimizers.md has them as pseudocode."""

    instance: Instance
    effort: float
    progress: Progress

    def improve(self, start: Placement, rivals: Sequence[Placement] = ()) -> Placement:
        """The best placement found. ``rivals`` are polished too, if they might win."""
        effort = self.effort

        def record(score: float) -> None:
            self.progress.record(max(score, 0.0))

        record(start.score)
        ranked = sorted([start, *self._candidates(start)], key=by_score, reverse=True)
        best, gain = ranked[0], 0.0  # the most that a polish has added so far
        record(best.score)
        peaks = islice(_distinct(ranked), math.ceil(_MOST_POLISHED * effort))
        for turn, placement in enumerate([*peaks, *rivals]):
            if turn < _LEAST_POLISHED * effort or placement.score + 2 * gain >= best.score:
                polished = self._polish(placement, _ROUGH)
                gain = max(gain, polished.score - placement.score)
                best = max(best, polished, key=by_score)
                record(best.score)
        if effort < 1:
            return best
        starts = [best]
        if beams_light_targets(self.instance):
            starts += islice(_distinct(ranked), 1, 1 + math.ceil(_OTHER_STARTS * effort))
        for placement in starts:
            for exchanged in self._exchanges(placement):
                best = max(best, exchanged, key=by_score)
                record(best.score)
        polished = self._polish(best, _FINE)
        # In a narrow valley SLSQP stops early, and then gains from a fresh Hessian.
        gained = polished.score > best.score + _GAIN * abs(best.score)
        return self._polish(polished, _FINE) if gained else polished

    def spread(self) -> Placement:
        """Both arrays spread evenly."""
        places = self.instance.region.spread(self.instance.n_antennas)
        return self.place(places, places)

    def place(self, tx: Places, rx: Places) -> Placement:
        """The nearest legal placement, with its beams."""
        return self._solved(self.instance.legal(tx), self.instance.legal(rx))

    def _solved(self, tx: Places, rx: Places) -> Placement:
        self.progress.count()
        return self.instance.place(tx, rx)

    def _polish(self, start: Placement, precision: tuple[float, int]) -> Placement:
        return polish(self.instance, start, *precision, self.progress)

    def _candidates(self, start: Placement) -> list[Placement]:
        """What the sweeps find. From an effort of 1, a scene with too few antennas gets more."""
        instance, effort = self.instance, self.effort
        rx, found = receive_candidate(instance, start.rx, effort), []
        if effort >= 1 and echoes_overlap(instance, rx):
            rx = least_power_receiver(instance, rx, effort)
            found += illuminating_placements(instance, start.tx, rx, effort)
        found += transmit_candidates(instance, start.tx, rx, effort)
        if effort >= 1 and nulls_are_scarce(instance):
            found += shared_nulls(instance, found, effort)
        return [self._solved(tx, rx) for tx in found]

    def _exchanges(self, current: Placement) -> Iterator[Placement]:
        """Move one antenna at a time to another peak, while that gains."""
        for _ in range(_EXCHANGES):
            exchanged = self._best_replacement(current)
            if exchanged.score <= current.score + _GAIN * abs(current.score):
                return
            yield (current := exchanged)

    def _best_replacement(self, best: Placement) -> Placement:
        """The true score can prefer a neighbour of the ranking's optimum, where no sweep stops."""
        if beams_light_targets(self.instance):
            moved, polishes = lighting_moves(self.instance, best, self.effort), 1
        else:
            count = math.ceil(_REPLACEMENTS * self.effort)
            moved, polishes = replacements(self.instance, best.tx, best.rx, count), _LEAST_POLISHED
        ranked = sorted((self._solved(tx, best.rx) for tx in moved), key=by_score, reverse=True)
        leading = ranked[: math.ceil(polishes * self.effort)]
        return max((self._polish(each, _ROUGH) for each in leading), key=by_score, default=best)


def _distinct(placements: list[Placement]) -> Iterator[Placement]:
    """The first placement in each basin."""
    seen = np.empty((0, len(placements[0].tx)))
    for placement in placements:
        if np.all(np.abs(seen - placement.tx).max(axis=1) > BASIN):
            seen = np.vstack([seen, placement.tx])
            yield placement


def check_effort(effort: object) -> None:
    """Refuse an effort out of range."""
    if isinstance(effort, bool) or not (
        isinstance(effort, Number) and 0 < float(effort) <= MAX_EFFORT
    ):
        raise InputError(f"effort: expected a number above 0, at most {MAX_EFFORT}, got {effort!r}")
