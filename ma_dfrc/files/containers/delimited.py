"""Delimited text as people save it: finding the header, the rows and the numbers."""

import cmath
import csv
import io
import re
import unicodedata
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from ...errors import InputError

_TITLE_LINES = 1000
_WIDEST, _LONGEST = 1000, 100_000  # a header's columns and characters
_SYNONYMS = {"degree": "deg", "degrees": "deg", "radians": "rad", "real": "re", "imag": "im"}
_NUMBER_SIGNS = str.maketrans({",": ".", "−": "-", "–": "-", "．": ".", "－": "-", "∞": "inf"})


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
        reader = _reader(map(_without_comment, below), self.delimiter)
        line, last_cells = self.header_line + 1, deque[str](maxlen=20)
        try:
            for row in reader:
                cells = [cell.strip() for cell in row]
                if any(cells) and not self._is_heading(cells):
                    _check_width(line, cells, width)
                    last_cells.append(cells[width - 1])
                    yield line, cells
                line = self.header_line + reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"line {line}: {error}; is a quote left open?") from None
        if self.text[-1].strip() and _is_cut(list(last_cells)):
            raise InputError(
                f"line {line - 1}: the last number is shorter than those above and has no line "
                "end, so the file looks truncated; if it is whole, end it with a line break"
            )

    def _is_heading(self, cells: list[str]) -> bool:
        """Whether a row repeats the header, or the units that the header has already given."""
        if any(cell[-1:].isdigit() for cell in cells):
            return False
        pairs = zip(self.columns, map(column_name, cells), strict=False)
        return all(name.endswith(word) for name, word in pairs)


def find_table(text: str, rate: Callable[[list[str]], tuple[bool, int]]) -> Table | None:
    """The table under the last complete header before the data, or else the nearest miss.

    ``rate`` says whether some columns are complete, and how many of them are known.
    """

    def score(table: Table) -> tuple[bool, int]:
        return rate(table.columns)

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
            cells = next(_reader([line.lstrip("#%")[:_LONGEST]], delimiter))
            yield Table(text, delimiter, number, [column_name(cell) for cell in cells[:_WIDEST]])


def column_name(cell: str) -> str:
    """``Angle (°)``, ``ANGLE-DEG`` and ``angle_degrees`` all become ``angle_deg``."""
    plain = unicodedata.normalize("NFKC", cell.replace("°", " deg")).casefold()
    words = [_SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", plain)]
    return "_".join(words)


def parse_number(cell: str, column: str, line: int, is_complex: bool = False) -> Any:
    """A finite number, with a decimal point or comma. Only decibels may be minus infinity.

    No column holds thousands, so a comma is never read as a thousands separator. A complex number
    is written as MATLAB, Python or a spreadsheet writes it.
    """
    text = cell if cell.isascii() and "," not in cell else cell.translate(_NUMBER_SIGNS)
    try:
        value = _complex(text) if is_complex else float(text)
    except ValueError:
        problem = f"is {cell!r:.40}, not a number" if cell else "is empty"
        raise InputError(f"line {line}: {column} {problem}") from None
    if "_" in cell or not (cmath.isfinite(value) or (column[-2:] == "db" and value == -cmath.inf)):
        raise InputError(f"line {line}: {column} is {cell!r:.40}, not a finite number")
    return value


def _complex(text: str) -> complex:
    if not re.search("[ij]", text, re.IGNORECASE):  # brackets would mean a pair, or a negative
        return float(text)
    joined = re.sub(r"\s*([+-])\s*", r"\1", text).replace("+-", "-")
    return complex(re.sub(r"\s*\*?(i|im)(?=\)?$)", "j", joined, flags=re.IGNORECASE))


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _without_comment(line: str) -> str:
    return "" if line.startswith(("# ", "% ", "##", "#\n", "%\n")) else line


def _is_cut(numbers: list[str]) -> bool:
    """Whether the last number stops short of the decimals, or exponent, that all above it have."""
    if len(numbers) < 6 or (numbers[-1].lstrip("-")[:1] == "0" and "e" in numbers[-2].lower()):
        return False  # a larger value is written without an exponent
    # Past eight decimals, numbers that are written in full differ in length.
    *above, last = (len(re.sub(r"^[^.,]*|(?<=\d{8})\d+", "", number)) for number in numbers)
    is_numeric = all(number[-1:].isdigit() for number in numbers[:-1])
    return is_numeric and len(set(above)) == 1 and above[0] > max(3, last)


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
