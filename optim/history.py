"""A solver's record of its own run: the history that it returns, and word of a long solve."""

import logging
import math
import time
from dataclasses import replace
from itertools import accumulate

from ma_dfrc.solution import Solution, Status

_QUIET_S = 5.0  # between two messages: about as long as one waits without wondering


class Progress:
    """One run of a method. An *evaluation* is one solve of the beams, or one pass of ``bcd``."""

    def __init__(self, method: str) -> None:
        self.method, self.evaluations = method, 0
        self.began = self._last_message = time.perf_counter()
        self._points: list[tuple[float, float, int]] = []

    def count(self, evaluations: int = 1) -> None:
        """Add to the evaluations, and log them every few seconds."""
        self.evaluations += evaluations
        if (now := time.perf_counter()) - self._last_message >= _QUIET_S:
            self._last_message = now
            best = f", best score {self._points[-1][0]:.4g}" if self._points else ""
            message = "ma-dfrc: %s is at evaluation %d after %.0f s%s"
            logger = logging.getLogger("ma_dfrc.progress")
            logger.warning(message, self.method, self.evaluations, now - self.began, best)

    def record(self, score: float) -> None:
        """Add the best score so far to the history."""
        self._points.append((float(score), time.perf_counter() - self.began, self.evaluations))

    def include(self, stage: Solution) -> None:
        """Add the history of another method that has just ended, as a stage of this one."""
        offset = time.perf_counter() - stage.seconds - self.began
        points = zip(stage.history, stage.history_seconds, stage.history_evaluations, strict=False)
        self._points += [(score, offset + at, self.evaluations + n) for score, at, n in points]
        self.evaluations += max(stage.history_evaluations, default=1)

    def attached(self, solution: Solution, **changes: object) -> Solution:
        """The solution under this method's name, with the history as it stands."""
        untimed = solution.history, (), ()
        scores, seconds, evaluations = zip(*self._points, strict=True) if self._points else untimed
        return restated(
            solution,
            method=self.method,
            history=scores,
            history_seconds=seconds,
            history_evaluations=evaluations,
            seconds=time.perf_counter() - self.began,
            **changes,
        )

    def finished(self, solution: Solution, **changes: object) -> Solution:
        """The same, with a history that rises to the judge's score.

        Under random errors a solver's own scores are beliefs, which can be above the judge's.
        """
        final = solution.report.score
        self.record(final)
        scores = accumulate((score for score, _, _ in self._points), _higher)
        self._points = [
            (min(score, final), at, n)
            for score, (_, at, n) in zip(scores, self._points, strict=True)
        ]
        return self.attached(solution, **changes)


def restated(solution: Solution, **changes: object) -> Solution:
    """A copy with other fields but the same problem and design, so the report is not recomputed."""
    copy = replace(solution, **changes)  # type: ignore[arg-type]
    copy.__dict__["report"] = solution.report
    return copy


def solution_score(solution: Solution) -> float:
    """The key by which solutions are compared: any that is solved beats all that are not."""
    return solution.report.score if solution.status is Status.SOLVED else -math.inf


def _higher(before: float, score: float) -> float:
    """A user's own objective scores NaN until a design is feasible."""
    return before if before > score else score
