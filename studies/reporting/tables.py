"""Tables of text cells, written as plain text, Markdown or LaTeX."""

import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from rich.cells import cell_len

from ma_dfrc.errors import InputError, unknown_name

from .latex import latex_text

WIDTH = 80
MAX_TEXT_ROWS = 200

_GAP = "  "
_MARKDOWN_SPECIAL = re.compile(r"[\\`*<>|$&~]|(?<![^\W_])_|_(?![^\W_])|\](?=[(\[])")


@dataclass(frozen=True)
class Table:
    """The first ``keys`` columns name a row; the others hold figures, and align right."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    keys: int = 1
    notes: Sequence[str] = field(default_factory=list)


def render(tables: Sequence[Table], format: str) -> str:
    """The tables one after another, in one of ``FORMATS``."""
    if format not in FORMATS:
        raise InputError(unknown_name("table format", format, [*FORMATS, "csv"]))
    return "\n\n".join(map(FORMATS[format], tables)) + "\n"


def _text(table: Table) -> str:
    """ASCII rules and no colour, so that a pipe or a log gets just what a terminal does."""
    rows, notes = table.rows[:MAX_TEXT_ROWS], list(table.notes)
    if len(table.rows) > len(rows):
        notes.insert(0, f"... and {len(table.rows) - len(rows)} more rows, in summary.csv.")
    lines = [table.header, *rows]
    blocks = [
        _grid([[line[column] for column in columns] for line in lines], table.keys)
        for columns in _column_groups(lines, table.keys)
    ]
    wrapped = (textwrap.fill(note, WIDTH, subsequent_indent="  ") for note in notes)
    return "\n".join([textwrap.fill(table.title, WIDTH), "\n\n".join(blocks), *wrapped])


def _column_groups(lines: Sequence[Sequence[str]], keys: int) -> Iterator[list[int]]:
    """As many columns as fit the width at a time, each group after the keys."""
    widths = _widths(lines)
    group = list(range(keys))
    for column in range(keys, len(widths)):
        needed = sum(widths[each] + len(_GAP) for each in group) + widths[column]
        if len(group) > keys and needed > WIDTH:
            yield group
            group = list(range(keys))
        group.append(column)
    yield group


def _grid(lines: Sequence[Sequence[str]], keys: int) -> str:
    widths = _widths(lines)

    def padded(column: int, text: str) -> str:
        space = " " * (widths[column] - cell_len(text))
        return text + space if column < keys else space + text

    rule = ["-" * width for width in widths]
    return "\n".join(
        _GAP.join(padded(*cell) for cell in enumerate(line))
        for line in [lines[0], rule, *lines[1:]]
    )


def _widths(lines: Sequence[Sequence[str]]) -> list[int]:
    return [max(map(cell_len, column)) for column in zip(*lines, strict=True)]


def _markdown(table: Table) -> str:
    def escaped(text: str) -> str:
        return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", " ".join(text.split()))

    def line(cells: Sequence[str]) -> str:
        return f"| {' | '.join(map(escaped, cells))} |"

    rule = ["---"] * table.keys + ["--:"] * (len(table.header) - table.keys)
    grid = "\n".join(map(line, [table.header, rule, *table.rows]))
    return "\n\n".join([escaped(table.title), grid, *map(escaped, table.notes)])


def _latex(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        # A leading [ or * would be read as an argument of the rule or line break before it.
        shield = "{}" if cells[0].startswith(("[", "*")) else ""
        text = re.sub(r"(?<![\w.])-(?=\d)", "$-$", " & ".join(map(latex_text, cells)))
        return rf"{shield}{text} \\"

    alignment = "l" * table.keys + "r" * (len(table.header) - table.keys)
    return "\n".join(
        [
            f"% {latex_text(table.title)}",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\hline",
            line(table.header),
            r"\hline",
            *map(line, table.rows),
            r"\hline",
            r"\end{tabular}",
            *(f"% {latex_text(note)}" for note in table.notes),
        ]
    )


FORMATS: dict[str, Callable[[Table], str]] = {"text": _text, "markdown": _markdown, "latex": _latex}
