"""CSV lines that keep every digit, and in which text stays text."""

import csv
import io
from collections.abc import Iterable
from typing import Any

from ..points import show_value

_FORMULA_STARTS = ("=", "+", "-", "@")
_LISTS = (list, tuple)


def headings(*estimates: str) -> list[str]:
    """An estimate has three columns: its mean, and the ends of its interval."""
    return [name + end for name in estimates for end in ("", "_low", "_high")]


def csv_line(cells: Iterable[Any]) -> bytes:
    """One line of UTF-8. ``None`` is an empty cell."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(map(_cell, cells))
    return text.getvalue().encode(errors="replace")


def _cell(value: Any) -> Any:
    if isinstance(value, _LISTS):
        return show_value(value)
    if not isinstance(value, str):
        return value
    text = " ".join(value.split())
    return "'" + text if text.startswith(_FORMULA_STARTS) else text
