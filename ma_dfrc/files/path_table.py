"""Path tables: one row per path, with its user, angle and gain."""

import re
import unicodedata
from array import array
from collections.abc import Iterable
from decimal import Decimal
from difflib import get_close_matches

import numpy as np
from numpy.typing import NDArray

from .. import limits, plausibility
from ..errors import InputError
from .path_list import ANGLE_FORMS, GAIN_FORMS, PathList, first_form, from_columns, out_of_range
from .table import Table, find_table, parse_number

_LABELS: tuple[str, ...] = ("scene", "user")
_KNOWN = {*_LABELS, *(name for form in ANGLE_FORMS + GAIN_FORMS for name in form)}
_EXPECTED = "user, angle_deg, and either gain_db, phase_deg or gain_re, gain_im"
_NUMERAL = re.compile(r"[+-]?[0-9]{1,40}([.,][0-9]{0,40})?(e[+-]?[0-9]{1,2})?")
_NO_VALUE = ("", "nan", "na", "n/a", "null")


class _Labels:
    """A column of names, where ``1`` is ``1.0`` and ``Alice`` is ``ALICE``."""

    def __init__(self, column: str) -> None:
        self._column = column
        self._by_cell: dict[str, int] = {}
        self._by_name: dict[Decimal | str, int] = {}
        self._rows = array("q")

    def add(self, cell: str, line: int) -> None:
        if cell not in self._by_cell:
            name = self._name(cell, line)
            self._by_cell[cell] = self._by_name.setdefault(name, len(self._by_name))
        self._rows.append(self._by_cell[cell])

    def ranks(self) -> NDArray[np.int64]:
        """Each row's place: by value if all names are numbers, else by first appearance."""
        rows, names = np.array(self._rows), list(self._by_name)
        if all(isinstance(name, Decimal) for name in names):
            return np.argsort(np.argsort(np.array(names)))[rows]
        return rows

    def _name(self, cell: str, line: int) -> Decimal | str:
        name = " ".join(unicodedata.normalize("NFC", cell).split())
        # Under a guessed code page, folding other letters could merge two names.
        name = name.lower() if name.isascii() else name
        if name in _NO_VALUE:
            raise InputError(f"line {line}: {self._column} is {cell or 'empty'}")
        if name.startswith("#"):
            raise InputError(
                f"line {line}: {self._column} is {cell!r:.40}; a comment starts with '# ', "
                "and a name cannot start with '#'"
            )
        return Decimal(name.replace(",", ".")) if _NUMERAL.fullmatch(name) else name


def parse_path_table(text: str, source: str) -> PathList:
    """The paths of a delimited text."""
    table = find_table(text, _KNOWN, lambda columns: not _missing(columns))
    if table is None:
        raise InputError(f"line 1: no header found; a path table has the columns {_EXPECTED}")
    _check_header(table, source)
    labels = {name: _Labels(name) for name in _LABELS if name in table.columns}
    numbers = {name: array("d") for name in _number_columns(table.columns)}
    place = {name: table.columns.index(name) for name in [*labels, *numbers]}
    lines = array("q")
    for line, cells in table.rows():
        for name, label in labels.items():
            label.add(cells[place[name]], line)
        for name, values in numbers.items():
            values.append(parse_number(cells[place[name]], name, line))
        lines.append(line)
        if len(lines) > limits.MAX_SET_PATHS:
            raise InputError(f"line {line}: over the limit of {limits.MAX_SET_PATHS} paths")
    if not lines:
        raise InputError(f"line {table.header_line}: no paths below the header")
    _check_last_number(text, lines[-1])

    columns = {name: np.array(values) for name, values in numbers.items()}
    for name, column in columns.items():
        for row in np.flatnonzero(out_of_range(name, column))[:1]:
            raise InputError(f"line {lines[row]}: {name} is {column[row]:g}, which is out of range")
    users = labels["user"].ranks()
    scenes = labels["scene"].ranks() if "scene" in labels else np.zeros_like(users)
    return from_columns(scenes, users, columns)


def _number_columns(columns: list[str]) -> tuple[str, ...]:
    # With no gain column at all, ask for the usual pair.
    has_gain = any(name in columns for form in GAIN_FORMS for name in form)
    gain = first_form(GAIN_FORMS, columns) if has_gain else ("gain_db", "phase_deg")
    return first_form(ANGLE_FORMS, columns) + gain


def _missing(columns: list[str]) -> list[str]:
    return [name for name in ("user", *_number_columns(columns)) if name not in columns]


def _check_header(table: Table, source: str) -> None:
    where = f"line {table.header_line}"
    others = [name for name in table.columns if name not in _KNOWN]
    if missing := _missing(table.columns):
        raise InputError(
            f"{where}: missing column {', '.join(_with_guesses(missing, others))}; "
            f"a path table has {_EXPECTED}"
        )
    for name in sorted(_KNOWN):
        if table.columns.count(name) > 1:
            raise InputError(f"{where}: two columns are named {name}")
    if "scene" not in table.columns:
        for name in get_close_matches("scene", others, n=1):
            plausibility.warn(
                f"{source}, {where}: column {name!r} is ignored and all rows form one scene; "
                "did you mean 'scene'?"
            )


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
