"""Tables with one row for each path, ray or sample, as text or in a workbook."""

import re
from array import array
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

import numpy as np

from ... import limits
from ...errors import InputError
from ..containers.delimited import Table, find_table, parse_number
from ..path_list import PathList
from ..storage import naming
from .labels import Labels, Name, plain_name
from .path_columns import Columns, form_for, paths_from
from .reading import Reading
from .stray_settings import settings_in_text, warn_of_settings
from .vocabulary import Form, needed, out_of_range, quantities, role

_EXPECTED = "user, angle_deg, and either gain_db, phase_deg or gain_re, gain_im"
_NO_VALUE = ("", "nan", "na", "n/a", "null")


class _LabelColumn:
    """Collects a column's cells. One that decides a row's user or scene must have no gaps."""

    def __init__(self, column: str, is_strict: bool) -> None:
        self._column, self._is_strict = column, is_strict
        self._by_cell: dict[str, int] = {}
        self._by_name: dict[Name, int] = {}
        self._rows = array("q")

    def add(self, cell: str, line: int) -> None:
        if cell not in self._by_cell:
            if not self._is_strict and len(self._by_cell) > 1000 + 0.9 * len(self._rows):
                return  # a measurement, which differs in every row
            name = plain_name(cell)
            if self._is_strict:
                self._check(name, cell, line)
            self._by_cell[cell] = self._by_name.setdefault(name, len(self._by_name))
        self._rows.append(self._by_cell[cell])

    def labels(self) -> Labels:
        """In order of value if all names are numbers, else of first appearance."""
        rows, names = np.array(self._rows), list(self._by_name)
        if all(isinstance(name, Decimal) for name in names):
            rows, names = np.argsort(np.argsort(np.array(names)))[rows], sorted(names)
        return Labels(self._column, role(self._column), names, rows)

    def _check(self, name: Name, cell: str, line: int) -> None:
        if name in _NO_VALUE:
            raise InputError(f"line {line}: {self._column} is {cell or 'empty'}")
        if cell.startswith("#"):
            raise InputError(
                f"line {line}: {self._column} is {cell!r:.40}; a comment starts with '# ', "
                "and a name cannot start with '#'"
            )


def parse_workbook(sheets: dict[str, str], reading: Reading) -> PathList:
    """The paths of the one sheet that holds a table."""
    scores = {
        name: _rate(table.columns) if (table := find_table(text, _rate)) else (False, 0)
        for name, text in sheets.items()
    }
    if not scores:
        raise InputError("the workbook has no sheet of cells")
    complete = [name for name in sheets if scores[name][0]]
    if len(complete) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, complete)):.200} each hold paths; keep one, or join "
            "them with a column 'scene'"
        )
    best = max(sheets, key=scores.__getitem__)
    others = "\n".join(text for name, text in sheets.items() if name != best)
    warn_of_settings(settings_in_text(others), reading)
    with naming(f"sheet {best!r}"):
        return parse_path_table(sheets[best], reading)


def parse_path_table(text: str, reading: Reading) -> PathList:
    """The paths of a delimited text."""
    table = find_table(text, _rate)
    if table is None:
        raise InputError(f"line 1: no header found; a path table has the columns {_EXPECTED}")
    form = form_for(quantities(table.columns).values(), reading)
    _check_header(table, form)
    columns, labels = _read_rows(table, form)
    title = text.split("\n", table.header_line - 1)[:-1] + re.findall(r"\n[#%].*", text)
    in_columns = [(each.column, list(map(str, each.names[:99]))) for each in labels]
    warn_of_settings(settings_in_text("\n".join(title)) + in_columns, reading)
    return paths_from(columns, form, labels, reading)


def _read_rows(table: Table, form: Form) -> tuple[Columns, list[Labels]]:
    user = min((c for c in table.columns if role(c) == "user"), key=lambda name: name != "user")
    meanings = quantities(table.columns)
    numbers: dict[int, tuple[str, Any]] = {}
    names: dict[int, _LabelColumn] = {}
    for place, column in sorted(enumerate(table.columns), key=lambda pair: pair[1] != user):
        if meaning := meanings.get(column):
            numbers[place] = meaning, [] if meaning == "gain" else array("d")
        elif column and role(column) != "path":
            names[place] = _LabelColumn(column, column == user or role(column) == "scene")
    lines = array("q")
    for line, cells in table.rows():
        for place, collected in names.items():
            collected.add(cells[place], line)
        for place, (meaning, values) in numbers.items():
            try:
                values.append(
                    parse_number(cells[place], table.columns[place], line, meaning == "gain")
                )
            except InputError:
                if meaning in form:
                    raise
                values.append(np.nan)
        lines.append(line)
        if len(lines) > limits.MAX_SET_PATHS:
            raise InputError(f"line {line}: over the limit of {limits.MAX_SET_PATHS} paths")
    if not lines:
        raise InputError(f"line {table.header_line}: no paths below the header")
    _check_last_number(table.text, lines[-1])

    columns = {meaning: np.array(values) for meaning, values in numbers.values()}
    for name in form:
        for row in np.flatnonzero(out_of_range(name, columns[name]))[:1]:
            value = columns[name][row]
            raise InputError(f"line {lines[row]}: {name} is {value:g}, which is out of range")
    labels = (collected.labels() for collected in names.values())
    return columns, [each for each in labels if len(each.ranks) == len(lines)]


def _rate(columns: list[str]) -> tuple[bool, int]:
    """Whether a header is complete, and how many of its names we know."""
    known = quantities(columns).values()
    labels = sum(role(name) in ("user", "scene") for name in columns)
    return not _missing(columns, needed(known, False)), len(known) + labels


def _missing(columns: list[str], form: Form) -> list[str]:
    given = {*quantities(columns).values(), *map(role, columns)}
    return [name for name in ("user", *form) if name not in given]


def _check_header(table: Table, form: Form) -> None:
    where, meanings = f"line {table.header_line}", quantities(table.columns)
    if missing := _missing(table.columns, form):
        if form[0].startswith("position"):
            missing = [name.replace("gain", "channel") for name in missing]
        others = [name for name in table.columns if meanings.get(name) not in form]
        raise InputError(
            f"{where}: missing column {', '.join(_with_guesses(missing, others))}; "
            f"a path table has {_EXPECTED}"
        )
    known = [
        meanings.get(c, c) for c in table.columns if c in meanings or role(c) in ("user", "scene")
    ]
    for name in known:
        if known.count(name) > 1:
            raise InputError(f"{where}: two columns are named {name}")


def _with_guesses(missing: Iterable[str], others: list[str]) -> Iterable[str]:
    for name in missing:
        close = get_close_matches(name, others, n=1)
        yield f"{name!r} (is it {close[0]!r}?)" if close else repr(name)


def _check_last_number(text: str, line: int) -> None:
    """Refuse a file cut inside its last number, which shows where the rows have fixed decimals."""
    *before, last = text[-4096:].split("\n")[-6:]
    endings = [re.search(r"\d[.,](\d{3,})$", row) for row in before]
    decimals = {len(found[1]) if found else 0 for found in endings}
    if len(before) < 5 or len(decimals) > 1 or 0 in decimals or not last[-1:].strip():
        return
    if not re.search(rf"[.,]\d{{{decimals.pop()},}}$|[eE][+-]?\d+$", last):
        raise InputError(
            f"line {line}: the last number is shorter than those above and has no line end, so "
            "the file looks truncated; if it is whole, end it with a line break"
        )
