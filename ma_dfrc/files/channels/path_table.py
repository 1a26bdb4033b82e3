"""Tables with one row for each path, ray or sample, as text or in a workbook."""

import re
from array import array
from decimal import Decimal
from difflib import get_close_matches
from typing import Any

import numpy as np

from ...arrays import Indices
from ...errors import InputError
from ...scene_set import SceneSet
from ..containers.delimited import Table, find_table, parse_number
from ..storage import naming
from .labels import Labels, plain_name
from .links import check_counts
from .path_columns import Columns, scenes_from
from .reading import Reading
from .stated_settings import FIELDS, settings_in_text, take_settings
from .vocabulary import Form, needed, out_of_range, quantities, role

_EXPECTED = "user, angle_deg, and either gain_db, phase_deg or gain_re, gain_im"
_LABELS = ("user", "scene")
_NO_LABEL = ("", "nan", "na", "n/a", "null", "total", "sum", "mean", "average")


def parse_workbook(sheets: dict[str, str], reading: Reading) -> SceneSet:
    """The scenes of the one sheet that holds a table."""
    scores = {
        name: _rate(table.columns) if (table := find_table(text, _rate)) else (False, 0)
        for name, text in sheets.items()
    }
    complete = [name for name in sheets if scores[name][0]]
    if len(complete) > 1:
        raise InputError(
            f"the sheets {', '.join(map(repr, complete)):.200} each hold paths; keep one, or join "
            "them with a column 'scene'"
        )
    best = max(sheets, key=scores.__getitem__, default="")
    others = "\n".join(text for name, text in sheets.items() if name != best)
    take_settings(reading, settings_in_text(others))
    with naming(f"sheet {best!r}"):
        return parse_path_table(sheets.get(best, ""), reading)


def parse_path_table(text: str, reading: Reading) -> SceneSet:
    """The scenes of a delimited text."""
    table = find_table(text, _rate)
    if table is None:
        raise InputError(f"line 1: no header found; a path table has the columns {_EXPECTED}")
    title = text.split("\n", table.header_line - 1)[:-1] + re.findall(r"\n[#%].*", text)
    take_settings(reading, settings_in_text("\n".join(title)))
    meanings = quantities(table.columns)
    form = needed(meanings.values(), reading.prefers_rays)
    others = [name for name in table.columns if meanings.get(name) not in form]
    _check_header(table, form, others)
    columns, labels = _read_rows(table, form)
    for each in labels:
        if len(each.names) == 1:
            take_settings(reading, settings_in_text(f"{each.column}\t{each.names[0]}"))
        elif each.column in FIELDS.values() and each.column not in reading.chosen:
            reading.doubt(f"{each.column} differs from row to row; set it, which overrules these")
    return scenes_from(columns, form, labels, others, reading)


def _read_rows(table: Table, form: Form) -> tuple[Columns, list[Labels]]:
    user = min((c for c in table.columns if role(c) == "user"), key=lambda name: name != "user")
    meanings = quantities(table.columns)
    strict = {k for k, name in enumerate(table.columns) if name == user or role(name) == "scene"}
    numbers: dict[int, tuple[str, Any]] = {}
    names: dict[int, tuple[dict[str, int], Any]] = {}  # each distinct cell's number, and each row's
    for place, column in sorted(enumerate(table.columns), key=lambda pair: pair[1] != user):
        if meaning := meanings.get(column):
            numbers[place] = meaning, [] if meaning == "gain" else array("d")
        elif column and role(column) != "path":
            names[place] = {}, array("q")
    lines = array("q")
    check_counts(1, 1, table.text.count("\n"))
    for line, cells in table.rows():
        for place, (seen, rows) in names.items():
            # A measurement differs in every row, and is not worth keeping.
            if len(seen) < 1000 + 0.9 * len(rows) or place in strict:
                rows.append(seen.setdefault(cells[place], len(seen)))
        for place, (meaning, values) in numbers.items():
            name, cell = table.columns[place], cells[place]
            try:
                values.append(parse_number(cell, name, line, meaning == "gain"))
            except InputError:
                if meaning in form:
                    raise
                values.append(np.nan)
        lines.append(line)
    if not lines:
        raise InputError(f"line {table.header_line}: no paths below the header")

    columns = {meaning: np.array(values) for meaning, values in numbers.values()}
    for name in form:
        for row in np.flatnonzero(out_of_range(name, columns[name]))[:1]:
            value = columns[name][row]
            raise InputError(f"line {lines[row]}: {name} is {value:g}, which is out of range")
    return columns, [
        _labels(table.columns[place], [*seen], np.array(rows), lines if place in strict else None)
        for place, (seen, rows) in names.items()
        if len(rows) == len(lines)
    ]


def _labels(column: str, cells: list[str], rows: Indices, lines: Any) -> Labels:
    """In order of value if all names are numbers, else of appearance. With ``lines``, no gaps."""
    plain = list(map(plain_name, cells))
    for index, cell in enumerate(cells if lines else ()):
        if plain[index] in _NO_LABEL or cell.startswith("#"):
            hint = "; mend or compute that cell, or start a comment with '# '" * ("#" in cell)
            line = lines[np.argmax(rows == index)]
            raise InputError(f"line {line}: {column} is {cell or 'empty':.40}{hint}")
    names: list[Any] = list(dict.fromkeys(plain))
    names = sorted(names) if all(isinstance(name, Decimal) for name in names) else names
    ranks = {name: rank for rank, name in enumerate(names)}
    return Labels(column, role(column), names, np.array([ranks[name] for name in plain])[rows])


def _rate(columns: list[str]) -> tuple[bool, int]:
    """Whether a header is complete, and how many of its names we know."""
    known = quantities(columns).values()
    labels = sum(role(name) in _LABELS for name in columns)
    return not _missing(columns, needed(known, False)), len(known) + labels


def _missing(columns: list[str], form: Form) -> list[str]:
    given = {*quantities(columns).values(), *map(role, columns)}
    return [name for name in ("user", *form) if name not in given]


def _check_header(table: Table, form: Form, others: list[str]) -> None:
    where, meanings = f"line {table.header_line}", quantities(table.columns)
    if missing := _missing(table.columns, form):
        if form[0].startswith("position"):
            missing = [name.replace("gain", "channel") for name in missing]
        close = get_close_matches(missing[0], others, n=1)
        guess = f" (is it {close[0]!r}?)" if close else ""
        raise InputError(f"{where}: missing column {missing[0]!r}{guess}; expected {_EXPECTED}")
    known = [meanings.get(c, c) for c in table.columns if c in meanings or role(c) in _LABELS]
    for name in (each for each in known if known.count(each) > 1):
        raise InputError(f"{where}: two columns are named {name}")
