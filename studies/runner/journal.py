"""``records.jsonl``: one line for each finished task, only ever appended to.

It is the run's one source of truth. A line that is cut short or damaged does not count, so its
task runs again.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ma_dfrc.files.encoding import encode_array, encode_design, encode_scene
from ma_dfrc.files.versions import NEWEST, Document, upgraded_part
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status

from ..rows import NOT_APPLICABLE, Row

_MISSING = -1
_FIELDS = tuple(field.name for field in fields(Row))
HISTORY_AXES = ("history_seconds", "history_evaluations")
_DECODER = json.JSONDecoder()


class Record(NamedTuple):
    """A task's row, its whole line for the journal, and the seconds it took, judging included."""

    task: int
    row: Row
    line: bytes
    cost: float = 0.0


def make_record(
    task: int, row: Row, solution: Solution | None = None, asked: Scene | None = None
) -> Record:
    """The scene is kept only where the design is judged on another than the one ``asked``."""
    figures = {name: value for name in _FIELDS if (value := getattr(row, name)) not in (None, {})}
    document: Document = {"task": task, "row": figures}
    if solution:
        document["design"] = encode_design(solution.design)
        document["history"] = encode_array(solution.history)
        for axis in HISTORY_AXES:
            if values := getattr(solution, axis):
                document[axis] = encode_array(np.round(values, 6))
        if solution.scene is not asked and solution.scene != asked:
            document["scene"] = encode_scene(solution.scene)
    return Record(task, row, json.dumps(document, separators=(",", ":")).encode() + b"\n")


class Journal:
    """The file, and where in it each task's line starts: eight bytes of memory a task."""

    def __init__(self, path: Path, size: int, version: int) -> None:
        self.path, self._version = path, version
        self._offsets = np.full(size, _MISSING, dtype=np.int64)
        self._end = 0
        if path.exists():
            self._scan()

    @property
    def size(self) -> int:
        """The number of tasks in the run."""
        return len(self._offsets)

    @property
    def done(self) -> int:
        """The number of tasks with a record."""
        return int(np.count_nonzero(self._offsets != _MISSING))

    def missing(self) -> Iterator[int]:
        """The tasks without a record, in order."""
        return (task for task in range(self.size) if self._offsets[task] == _MISSING)

    def finished(self) -> Iterator[int]:
        """The tasks with a record, in order."""
        return (task for task in range(self.size) if self._offsets[task] != _MISSING)

    def forget_failures(self) -> None:
        """Count rows without a result as missing. A task's later line takes its earlier's place."""
        for task, row in zip(self.finished(), self.rows(self.finished()), strict=True):
            if row.status in (Status.FAILED, NOT_APPLICABLE):
                self._offsets[task] = _MISSING

    def drop_torn_line(self) -> None:
        """Cut the file back to its last whole line, so that appending starts a new one."""
        with self.path.open("ab") as file:
            file.truncate(self._end)

    def append(self, records: list[Record]) -> None:
        """Hand the records to the operating system, where they outlive this process."""
        append_to(self.path, b"".join(record.line for record in records))
        for record in records:
            self._offsets[record.task] = self._end
            self._end += len(record.line)

    def rows(self, tasks: Iterable[int]) -> Iterator[Row]:
        """The rows of those tasks that have one."""
        for line in self._lines(tasks):
            if self._version < NEWEST["run"]:
                yield _row_of(self._parsed(line)["row"])
            else:  # the design is left unparsed
                yield _row_of(_DECODER.raw_decode(line, line.index("{", line.index('"row"')))[0])

    def document(self, task: int) -> Document:
        """A finished task's whole record."""
        (line,) = self._lines([task])
        return self._parsed(line)

    def _parsed(self, line: str | bytes) -> Document:
        return upgraded_part(json.loads(line), "record", self._version)

    def _lines(self, tasks: Iterable[int]) -> Iterator[str]:
        with self.path.open("rb") as file:
            for task in tasks:
                if (offset := int(self._offsets[task])) != _MISSING:
                    file.seek(offset)
                    yield file.readline().decode("utf-8-sig")

    def _scan(self) -> None:
        with self.path.open("rb") as file:
            for line in file:
                if not line.endswith(b"\n"):
                    break
                with suppress(ValueError, KeyError, TypeError, AttributeError):
                    record = self._parsed(line)
                    if _row_of(record["row"]) and 0 <= record["task"] < self.size:
                        self._offsets[int(record["task"])] = self._end
                self._end += len(line)


def append_to(path: Path, data: bytes) -> None:
    """Append to a file. An error, such as a full disk, names the file."""
    try:
        with path.open("ab") as file:
            file.write(data)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _row_of(row: Document) -> Row:
    if row.get("user_rates"):
        row["user_rates"] = tuple(row["user_rates"])
    return Row(**row)
