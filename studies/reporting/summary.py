"""The statistics of one point: each method's means, and every paired difference."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.solution import Status

from ..methods.players import PLANNER
from ..rows import NOT_APPLICABLE, Row
from .statistics import Estimate, PairedMeans, mean_interval

ORACLE = "oracle"


@dataclass(frozen=True, slots=True, kw_only=True)
class Summary:
    """One method at one point, over all scenes.

    Attributes:
        point: the scenario fields that the point sets.
        method: the method's or agent's name.
        scenes: how many scenes there are.
        applies: false if the method cannot run at this point; ``message`` says why.
        covert_rate: in bit/s/Hz. Infeasible and failed scenes count as zero.
        share_of_oracle: that mean over the oracle's, if the oracle ran.
        feasible: how many scenes have a feasible design.
        failed: how many scenes ended in a failure.
        dep: the best detector's error probability, over the feasible designs.
        episode_return: for a policy that finished every episode.
        seconds: the median time to reach a design.
        seconds_per_decision: the same for each step of a policy.
        message: why the method does not apply, or else its first failure.
        share_of_planner: the mean return over the planner's, if that played and earned any.
        share_of_oracle_return: the mean return over that of the oracle's rate at every step,
            where the scene stands still and the reward is the built-in one.
        chance: under hardware errors, that the radar and covertness constraints hold together;
            the mean over all designs, feasible or not.
    """

    point: Mapping[str, Any]
    method: str
    scenes: int
    applies: bool
    covert_rate: Estimate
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


@dataclass(frozen=True, slots=True, kw_only=True)
class Difference:
    """``method`` minus ``baseline`` on the same scenes. Only two policies differ in return."""

    point: Mapping[str, Any]
    method: str
    baseline: str
    covert_rate: Estimate
    episode_return: Estimate | None


class _Column:
    """What the statistics need of one method's rows: a few numbers a scene."""

    def __init__(self, scenes: int) -> None:
        self.rates, self.deps, self.chances = np.full((3, scenes), np.nan)
        self.returns, self.seconds, self.decisions = np.full((3, scenes), np.nan)
        self.feasible = 0
        self.statuses: Counter[str] = Counter()
        self.message = ""

    def add(self, row: Row) -> None:
        scene = self.statuses.total()
        self.statuses[row.status] += 1
        self.rates[scene] = row.covert_rate
        self.deps[scene] = row.dep if row.feasible else None
        self.chances[scene] = row.chance
        self.feasible += row.feasible
        self.returns[scene] = row.episode_return
        self.seconds[scene] = row.seconds
        self.decisions[scene] = row.decisions
        if row.status in (Status.FAILED, NOT_APPLICABLE):
            self.message = self.message or row.message

    @property
    def applies(self) -> bool:
        return self.statuses[NOT_APPLICABLE] < len(self.rates)

    @property
    def failed(self) -> int:
        return self.statuses[Status.FAILED] + self.statuses[NOT_APPLICABLE] if self.applies else 0


def summarise(
    point: Mapping[str, Any],
    methods: Sequence[str],
    scenes: int,
    rows: Iterable[Row],
    paid_the_rate: bool = False,
) -> tuple[list[Summary], list[Difference]]:
    """The statistics of one point's rows, which come in the order of their scenes.

    Args:
        paid_the_rate: whether a step can earn the oracle's rate, and no more.
    """
    columns = {method: _Column(scenes) for method in methods}
    for row in rows:
        columns[row.method].add(row)
    players = [method for method in methods if not np.isnan(columns[method].returns).any()]
    means = PairedMeans(
        [column.rates for column in columns.values()] + [columns[name].returns for name in players]
    )
    rate = {method: series for series, method in enumerate(methods)}
    returns = {method: series for series, method in enumerate(players, start=len(methods))}

    def share_of_planner(method: str) -> Estimate | None:
        played = {method, PLANNER} <= returns.keys() and columns[PLANNER].returns.mean() > 0
        return means.ratio(returns[method], returns[PLANNER]) if played else None

    def share_of_oracle_return(method: str) -> Estimate | None:
        if not (paid_the_rate and method in returns and ORACLE in rate):
            return None
        column = columns[method]
        return PairedMeans([column.returns, column.decisions * columns[ORACLE].rates]).ratio(0, 1)

    def summary(method: str, column: _Column) -> Summary:
        has_share = column.applies and ORACLE in rate
        return Summary(
            point=point,
            method=method,
            scenes=scenes,
            applies=column.applies,
            covert_rate=means.mean(rate[method]),
            share_of_oracle=means.ratio(rate[method], rate[ORACLE]) if has_share else None,
            feasible=column.feasible,
            failed=column.failed,
            dep=known_mean(column.deps),
            episode_return=means.mean(returns[method]) if method in returns else None,
            seconds=_median(column.seconds),
            seconds_per_decision=_median(column.seconds / column.decisions),
            message=column.message,
            share_of_planner=share_of_planner(method),
            share_of_oracle_return=share_of_oracle_return(method),
            chance=known_mean(column.chances),
        )

    def difference(method: str, baseline: str) -> Difference:
        played = method in returns and baseline in returns
        return Difference(
            point=point,
            method=method,
            baseline=baseline,
            covert_rate=means.difference(rate[method], rate[baseline]),
            episode_return=means.difference(returns[method], returns[baseline]) if played else None,
        )

    applying = [method for method in methods if columns[method].applies]
    return (
        [summary(method, column) for method, column in columns.items()],
        [difference(*pair) for pair in permutations(applying, 2)],
    )


def known_mean(values: Real | Sequence[float | None]) -> Estimate | None:
    """The mean over the scenes that have a value, if any has."""
    known = _known(np.array(values, float))
    return mean_interval(known) if len(known) else None


def _known(values: Real) -> Real:
    return values[~np.isnan(values)]


def _median(values: Real) -> float | None:
    known = _known(values)
    return float(np.median(known)) if len(known) else None
