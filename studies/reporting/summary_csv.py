"""``summary.csv`` and ``differences.csv``: the statistics with every digit."""

from collections.abc import Iterable, Iterator
from typing import Any

from ..cases import Cases
from .spreadsheet import csv_line
from .summary import Difference, Summary

_LATER_ESTIMATES = ("share_of_planner", "share_of_oracle_return", "chance")
_ESTIMATES = ("covert_rate", "share_of_oracle", "dep", "episode_return", *_LATER_ESTIMATES)
_SUMMARY_COLUMNS = (
    "method",
    "scenes",
    "applies",
    "covert_rate",
    "share_of_oracle",
    "feasible",
    "failed",
    "dep",
    "episode_return",
    "seconds",
    "seconds_per_decision",
    "message",
    *_LATER_ESTIMATES,
)
_DIFFERENCE_COLUMNS = ("method", "baseline", "covert_rate", "episode_return")


def summary_csv(cases: Cases, summaries: Iterable[Summary]) -> Iterator[bytes]:
    """One line for each point and method."""
    return _lines(cases, summaries, cases.reported(_SUMMARY_COLUMNS))


def differences_csv(cases: Cases, differences: Iterable[Difference]) -> Iterator[bytes]:
    """One line for each point and ordered pair of methods."""
    return _lines(cases, differences, _DIFFERENCE_COLUMNS)


def _lines(
    cases: Cases, items: Iterable[Summary | Difference], columns: Iterable[str]
) -> Iterator[bytes]:
    yield csv_line(
        [*cases.varied, *(heading for column in columns for heading in _headings(column))]
    )
    for item in items:
        figures = (cell for column in columns for cell in _cells(item, column))
        yield csv_line([*cases.values_at(item.point).values(), *figures])


def _headings(column: str) -> list[str]:
    return [column, f"{column}_low", f"{column}_high"] if column in _ESTIMATES else [column]


def _cells(item: Summary | Difference, column: str) -> list[Any]:
    value = getattr(item, column)
    if column not in _ESTIMATES:
        return [value]
    if value is None or (isinstance(item, Summary) and not item.applies):
        return [None] * 3
    return [value.mean, value.low, value.high]
