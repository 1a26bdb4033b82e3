"""``summary.csv`` and ``differences.csv``: the statistics with every digit."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any

from ..runner.folder import RunFolder
from .spreadsheet import csv_line, headings
from .summary import Difference, Summary

_NO_COLUMNS = ("point", "metrics", "unmeasured", "own", "bound")


def statistics_csv(
    run: RunFolder, kind: type[Summary | Difference], items: Iterable[Any]
) -> Iterator[bytes]:
    """One line for each item, with its fields and the run's metrics."""
    plain = {each.name for each in fields(kind) if "Estimate" not in str(each.type)}
    named = run.cases.reported(each.name for each in fields(kind) if each.name not in _NO_COLUMNS)
    columns = list(dict.fromkeys([*named, *run.metrics]))

    def cells(item: Any, column: str) -> list[Any]:
        if column in plain:
            return [getattr(item, column)]
        value = item.metrics[column] if column in item.metrics else getattr(item, column)
        shown = value and getattr(item, "applies", True)
        return [value.mean, value.low, value.high] if shown else [None] * 3

    names = (
        name for column in columns for name in ([column] if column in plain else headings(column))
    )
    yield csv_line([*run.cases.varied, *names])
    for item in items:
        figures = (cell for column in columns for cell in cells(item, column))
        yield csv_line([*run.cases.values_at(item.point).values(), *figures])
