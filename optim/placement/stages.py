"""The search's stages: sweeps on estimates, a ranking by the score, exchanges and a polish."""

import math
from collections.abc import Iterator, Sequence
from numbers import Real as Number
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.errors import InputError
from ma_dfrc.scene import Scene

from ..history import Progress
from .candidates import basin_leaders, receive_candidate, replacements, transmit_candidates
from .instance import Instance, Placement, by_score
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
_OTHER_STARTS = 2  # of the exchanges, where the best-ranked start often misleads
_ROUGH, _FINE = (1e-3, 20), (1e-6, 40)  # tolerance and iterations, to compare peaks and to end
_GAIN = 1e-5  # the least relative gain that counts as another peak, and not as a finer polish


def search_placement(
    scene: Scene, *, effort: float = 1.0, start: tuple[Real, Real] | None = None
) -> Placement:
    """The search without its verdict, in wavelengths: for planners that call it on every step.

    Args:
        start: transmit and receive positions to begin from, such as the last plan.
    """
    check_effort(effort)
    stages = Stages(Instance.of(scene), effort, Progress("search"))
    return stages.improve(stages.spread() if start is None else stages.place(*start))


class Stages(NamedTuple):
    """The stages of one search. docs/optimizers.md has them as pseudocode."""

    instance: Instance
    effort: float
    progress: Progress

    @property
    def hurried(self) -> bool:
        """Whether this is a planner's search, which ends after the first polishes."""
        return self.effort < 1

    def improve(self, start: Placement, rivals: Sequence[Placement] = ()) -> Placement:
        """The best placement found. ``rivals`` are polished too, if they might win."""
        self.record(start)
        peaks = self._leading_peaks([start, *self._candidates(start)])
        best = self._best_polished(peaks, rivals)
        if self.hurried:
            return best
        for placement in [best, *self._other_starts(peaks)]:
            for exchanged in self._exchanges(placement):
                self.record(best := max(best, exchanged, key=by_score))
        return self._finely_polished(best)

    def record(self, best: Placement) -> None:
        """Add to the history, in which an infeasible placement scores 0."""
        self.progress.record(max(best.score, 0.0))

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
        """What the sweeps find. A scene with too few antennas gets more, if there is time."""
        instance, effort = self.instance, self.effort
        rx, found = receive_candidate(instance, start.rx, effort), []
        if not self.hurried and echoes_overlap(instance, rx):
            rx = least_power_receiver(instance, rx, effort)
            found += illuminating_placements(instance, start.tx, rx, effort)
        found += transmit_candidates(instance, start.tx, rx, effort)
        if not self.hurried and nulls_are_scarce(instance):
            found += shared_nulls(instance, found, effort)
        return [self._solved(tx, rx) for tx in found]

    def _leading_peaks(self, found: list[Placement]) -> list[Placement]:
        tx, scores = np.array([each.tx for each in found]), np.array([each.score for each in found])
        leaders = basin_leaders(tx, scores, math.ceil(_MOST_POLISHED * self.effort))
        return [found[i] for i in leaders]

    def _best_polished(self, peaks: list[Placement], rivals: Sequence[Placement]) -> Placement:
        """Polish the leading peaks, and then those that twice the best gain so far would lift."""
        best, gain = peaks[0], 0.0
        self.record(best)
        for turn, placement in enumerate([*peaks, *rivals]):
            if turn < _LEAST_POLISHED * self.effort or placement.score + 2 * gain >= best.score:
                polished = self._polish(placement, _ROUGH)
                gain = max(gain, polished.score - placement.score)
                self.record(best := max(best, polished, key=by_score))
        return best

    def _other_starts(self, peaks: list[Placement]) -> list[Placement]:
        """The runners-up, where the ranking does not know how the targets are lit."""
        if not beams_light_targets(self.instance):
            return []
        return peaks[1 : 1 + math.ceil(_OTHER_STARTS * self.effort)]

    def _exchanges(self, current: Placement) -> Iterator[Placement]:
        """Move one antenna at a time to another peak, while that gains."""
        for _ in range(_EXCHANGES):
            exchanged = self._best_replacement(current)
            if not _gains(exchanged, current):
                return
            yield (current := exchanged)

    def _best_replacement(self, best: Placement) -> Placement:
        """The score can prefer a neighbour of the estimate's optimum, where no sweep stops."""
        if beams_light_targets(self.instance):
            moved, polishes = lighting_moves(self.instance, best, self.effort), 1
        else:
            count = math.ceil(_REPLACEMENTS * self.effort)
            moved, polishes = replacements(self.instance, best.tx, best.rx, count), _LEAST_POLISHED
        ranked = sorted((self._solved(tx, best.rx) for tx in moved), key=by_score, reverse=True)
        leading = ranked[: math.ceil(polishes * self.effort)]
        return max((self._polish(each, _ROUGH) for each in leading), key=by_score, default=best)

    def _finely_polished(self, best: Placement) -> Placement:
        """In a narrow valley SLSQP stops early, and then gains from a fresh Hessian."""
        polished = self._polish(best, _FINE)
        return self._polish(polished, _FINE) if _gains(polished, best) else polished


def _gains(after: Placement, before: Placement) -> bool:
    return after.score > before.score + _GAIN * abs(before.score)


def check_effort(effort: object) -> None:
    """Refuse an effort out of range."""
    if isinstance(effort, bool) or not (
        isinstance(effort, Number) and 0 < float(effort) <= MAX_EFFORT
    ):
        raise InputError(f"effort: expected a number above 0, at most {MAX_EFFORT}, got {effort!r}")
