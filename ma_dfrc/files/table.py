"""Delimited text as people save it: finding the header, the rows and the numbers."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ..errors import InputError

_TITLE_LINES = 1000
_WIDEST = 1000
_SYNONYMS = {"degree": "deg", "degrees": "deg", "radians": "rad", "real": "re", "imag": "im"}
_NUMBER_SIGNS = str.maketrans({",": ".", "−": "-", "–": "-", "．": ".", "－": "-"})


@dataclass(frozen=True)
class Table:
    """A text's header. ``columns`` are its names in the form ``angle_deg``."""

    text: str
    delimiter: str
    header_line: int
    columns: list[str]

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Line number and trimmed cells of each row, without blanks, comments or more headers."""
        width = max(index for index, name in enumerate(self.columns, 1) if name)
        below = islice(io.StringIO(self.text), self.header_line, None)
        reader = _reader((_without_comment(line) for line in below), self.delimiter)
        line = self.header_line + 1
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                if any(cells) and not self._is_heading(cells):
                    _check_width(line, cells, width)
                    yield line, cells
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {line}: {error}; is a quote left open?") from None

    def _is_heading(self, cells: list[str]) -> bool:
        """Whether a row repeats the header, or the units that the header has already given."""
        if any(cell[-1:].isdigit() for cell in cells):
            return False
        pairs = zip(self.columns, map(column_name, cells), strict=False)
        return all(not word or f"_{name}".endswith(f"_{word}") for name, word in pairs)


def find_table(
    text: str, known: Collection[str], is_complete: Callable[[list[str]], bool]
) -> Table | None:
    """The table under the last complete header before the data, or else the nearest miss."""

    def score(table: Table) -> tuple[bool, int]:
        return is_complete(table.columns), sum(name in known for name in table.columns)

    best = None
    for number, line in enumerate(islice(io.StringIO(text), _TITLE_LINES), 1):
        table = max(_readings(text, line, number), key=score, default=None)
        if table and score(table) >= (score(best) if best else (False, 1)):
            best = table
        elif best and score(best)[0] and re.search(r"\d", _without_comment(line)):
            break
    return best


def _readings(text: str, line: str, number: int) -> Iterator[Table]:
    """The line as a header, under each delimiter."""
    # Spaces separate columns only where nothing else could; a title may list them in prose.
    for delimiter in ",;\t|" if re.search("[,;]", line) else "\t| ":
        with suppress(csv.Error):
            cells = next(_reader([line.lstrip("#%")], delimiter))
            yield Table(text, delimiter, number, [column_name(cell) for cell in cells[:_WIDEST]])


def column_name(cell: str) -> str:
    """``Angle (°)``, ``ANGLE-DEG`` and ``angleDeg`` all become ``angle_deg``."""
    plain = unicodedata.normalize("NFKC", cell.replace("°", " deg")).casefold()
    words = [_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", plain)]
    return re.sub(r"^(angle|phase|gain)(?=(deg|rad|db|re|im)$)", r"\1_", "_".join(words))


def parse_number(cell: str, column: str, line: int) -> float:
    """A finite number, with a decimal point or comma.

    No column holds thousands, so a comma is never read as a thousands separator.
    """
    try:
        value = float(cell if cell.isascii() and "," not in cell else cell.translate(_NUMBER_SIGNS))
    except ValueError:
        problem = f"is {cell!r:.40}, not a number" if cell else "is empty"
        raise InputError(f"line {line}: {column} {problem}") from None
    if not math.isfinite(value) or "_" in cell:
        raise InputError(f"line {line}: {column} is {cell!r:.40}, not a finite number")
    return value


def _reader(lines: Iterator[str] | list[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _without_comment(line: str) -> str:
    return "" if line.startswith(("# ", "% ", "##", "#\n", "%\n")) else line


def _check_width(line: int, cells: list[str], named: int) -> None:
    if len(cells) < named:
        raise InputError(
            f"line {line}: {len(cells)} of the header's {named} columns; "
            "is a value missing, or the file truncated?"
        )
    if any(cells[named:]):
        raise InputError(
            f"line {line}: {len(cells)} values under {named} column names; "
            "with decimal commas, separate columns by semicolons or tabs"
        )
