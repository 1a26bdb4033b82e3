"""The statistics of one point: each method's means, and every paired difference."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.solution import Status

from ..rows import BOUND, NOT_APPLICABLE, Row
from .statistics import Estimate, difference, mean_interval, ratio

ORACLE, PLANNER = "oracle", "planner"

_COMPARED = ("covert_rate", "score", "episode_return", "episode_cost")
_AVERAGED = (*_COMPARED, "dep", "chance", "violation_share")


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """One method at one point, over all scenes and over its training seeds.

    A figure is ``None`` unless every run has it: a mean without the hard scenes would flatter.

    Attributes:
        point: the scenario fields that the point sets.
        method: the method's or agent's name.
        scenes: how many there are; in an unfinished run, how many every method has finished.
        applies: false if the method cannot run at this point; ``message`` says why.
        covert_rate: in bit/s/Hz. Infeasible and failed scenes count as zero.
        share_of_oracle: the mean score over the oracle's, if that never failed and it is a rate.
        feasible: how many of its ``runs`` have a feasible design.
        failed: how many of them ended in a failure.
        dep: the best detector's error probability, if every design is feasible.
        episode_return: for a policy that finished every episode; so are ``episode_cost`` and
            ``violation_share``, the share of its steps that break a constraint.
        seconds: the median time to reach a design.
        seconds_per_decision: the same for each step of a policy.
        message: why the method does not apply, or else its first failure.
        share_of_planner: the mean return over the planner's, if that played and earned any.
        share_of_oracle_return: the mean return over that of the oracle's score at every step,
            where the scene stands still and the reward is the built-in one.
        chance: under hardware errors, that the radar and covertness constraints hold together;
            the mean over all designs, feasible or not.
        score: the scenario's objective. If it is a rate, infeasible and failed scenes count as
            zero. Any other has no value there, and so no mean.
        training_seeds: how many policies share the name.
        metrics: each metric, if every design is feasible.
        unmeasured: for each metric, on how many feasible designs it had no finite value.
        own: whether the user brought it.
        bound: whether it is the proven bound, which has rates and no designs.
    """

    point: Mapping[str, Any]
    method: str
    scenes: int
    applies: bool
    covert_rate: Estimate | None
    share_of_oracle: Estimate | None
    feasible: int
    failed: int
    dep: Estimate | None
    episode_return: Estimate | None
    seconds: float | None
    seconds_per_decision: float | None
    message: str
    share_of_planner: Estimate | None = None
    share_of_oracle_return: Estimate | None = None
    chance: Estimate | None = None
    score: Estimate | None = None
    episode_cost: Estimate | None = None
    violation_share: Estimate | None = None
    training_seeds: int = 1
    metrics: Mapping[str, Estimate | None] = field(default_factory=dict)
    unmeasured: Mapping[str, int] = field(default_factory=dict)
    own: bool = False
    bound: bool = False

    @property
    def runs(self) -> int:
        """Scenes times training seeds."""
        return self.scenes * self.training_seeds

    @property
    def misses(self) -> bool:
        """Whether it had to give a design, and one is not feasible."""
        return self.applies and not self.bound and self.feasible < self.runs

    @property
    def label(self) -> str:
        """Its name in a table or a plot."""
        return f"proven {self.method}" if self.bound and self.method == BOUND else self.method


@dataclass(frozen=True, slots=True, kw_only=True)
class Difference:
    """``method`` minus ``baseline``, on the scenes where both have the figure.

    Only two policies differ in return and in cost.
    """

    point: Mapping[str, Any]
    method: str
    baseline: str
    covert_rate: Estimate
    episode_return: Estimate | None
    score: Estimate | None = None
    episode_cost: Estimate | None = None
    metrics: Mapping[str, Estimate | None] = field(default_factory=dict)


class _Column:
    """What the statistics need of one method's rows: a few numbers for each seed and scene."""

    def __init__(self, seeds: int, scenes: int, metrics: Sequence[str], is_a_rate: bool) -> None:
        self.runs, self.feasible, self.message = seeds * scenes, 0, ""
        names = (*_AVERAGED, "seconds", "decisions")
        self.fields: dict[str, Real] = {name: np.full((seeds, scenes), np.nan) for name in names}
        self.metrics = {name: np.full((seeds, scenes), np.nan) for name in metrics}
        self._feasible_only = ("dep",) if is_a_rate else ("dep", "score")
        self.statuses: Counter[str] = Counter()
        self._added: Counter[int] = Counter()

    def add(self, row: Row) -> None:
        seed = row.training_seed or 0
        place = seed, self._added[seed]
        self._added[seed] += 1
        self.statuses[row.status] += 1
        self.feasible += row.feasible
        for name, values in self.fields.items():
            if row.feasible or name not in self._feasible_only:
                values[place] = getattr(row, name)
        if row.feasible:
            for name, values in self.metrics.items():
                values[place] = row.metrics.get(name)
        if row.status in (Status.FAILED, NOT_APPLICABLE):
            self.message = self.message or row.message

    @property
    def applies(self) -> bool:
        return self.statuses[NOT_APPLICABLE] < self.runs

    @property
    def failed(self) -> int:
        return self.statuses[Status.FAILED] + self.statuses[NOT_APPLICABLE] if self.applies else 0


def summarise(
    point: Mapping[str, Any],
    methods: Sequence[str],
    scenes: int,
    rows: Iterable[Row],
    *,
    metrics: Sequence[str] = (),
    own: Collection[str] = (),
    score_is_a_rate: bool = True,
    paid_the_score: bool = False,
) -> tuple[list[Summary], list[Difference]]:
    """The statistics of one point's rows, which come in the order of their scenes.

    Args:
        methods: each name, once for each of its training seeds.
        own: those of the methods that the user brought.
        score_is_a_rate: whether zero is its worst value, and a share of it means anything.
        paid_the_score: whether a step can earn the oracle's score, and no more.
    """
    seeds = Counter(methods)
    columns = {name: _Column(n, scenes, metrics, score_is_a_rate) for name, n in seeds.items()}
    for row in rows:
        columns[row.method].add(row)
    # A failure counts as zero, which in the oracle would raise every share.
    oracle, planner = columns.get(ORACLE), columns.get(PLANNER)
    unknown = np.full(scenes, np.nan)
    best = oracle.fields["score"] if oracle and score_is_a_rate and not oracle.failed else unknown
    planned = planner.fields["episode_return"] if planner else unknown

    def summary(method: str, column: _Column) -> Summary:
        if column.statuses[BOUND] and column.failed:  # with zeros in it, it would be no bound
            column.fields |= dict.fromkeys(("score", "covert_rate"), unknown)
        values, returns = column.fields, column.fields["episode_return"]
        means: dict[str, Any] = {name: mean_interval(values[name]) for name in _AVERAGED}
        every_step = values["decisions"] * best if paid_the_score else unknown
        return Summary(
            point=point,
            method=method,
            own=method in own,
            bound=column.statuses[BOUND] > 0,
            scenes=scenes,
            training_seeds=seeds[method],
            applies=column.applies,
            feasible=column.feasible,
            failed=column.failed,
            message=column.message,
            seconds=_median(values["seconds"]),
            seconds_per_decision=_median(values["seconds"] / values["decisions"]),
            share_of_oracle=ratio(values["score"], best) if column.applies else None,
            share_of_planner=ratio(returns, planned),
            share_of_oracle_return=ratio(returns, every_step),
            metrics={name: mean_interval(each) for name, each in column.metrics.items()},
            unmeasured={n: column.feasible - _known(v) for n, v in column.metrics.items()},
            **means,
        )

    def paired(method: str, baseline: str) -> Difference:
        a, b = columns[method], columns[baseline]
        gaps: dict[str, Any] = {n: difference(a.fields[n], b.fields[n]) for n in _COMPARED}
        others = {name: difference(a.metrics[name], b.metrics[name]) for name in metrics}
        return Difference(point=point, method=method, baseline=baseline, metrics=others, **gaps)

    applying = [name for name, each in columns.items() if each.applies and not each.statuses[BOUND]]
    summaries = [summary(method, column) for method, column in columns.items()]
    return summaries, [paired(*pair) for pair in permutations(applying, 2)]


def labels_of(summaries: Sequence[Summary]) -> dict[str, str]:
    """Each method's label over all points, at some of which a bound may not apply."""
    return {s.method: s.method for s in summaries} | {
        s.method: s.label for s in summaries if s.bound
    }


def _known(values: Real) -> int:
    return int(np.count_nonzero(~np.isnan(values)))


def _median(values: Real) -> float | None:
    return float(np.median(values)) if 0 < _known(values) == values.size else None
