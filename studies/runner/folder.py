"""A run's folder: claiming it for one process, and opening what it holds."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import entry, read_json
from ma_dfrc.files.encoding import (
    decode_design,
    decode_scenario,
    decode_scene,
    decode_scene_set,
    encode_scene_set,
)
from ma_dfrc.files.storage import naming, write_atomically
from ma_dfrc.files.versions import Document
from ma_dfrc.functions import as_stored
from ma_dfrc.manifests import MANIFEST, claim_folder, read_manifest, write_json
from ma_dfrc.solution import Solution, Status
from ma_dfrc.tasks import Task, stored_task

from ..cases import Cases
from ..points import show_point
from ..reporting.spreadsheet import csv_line
from ..rows import Row
from .journal import HISTORY_AXES, Journal, Record, append_to
from .tasks import Plan

RESULTS = "results.csv"
JOURNAL = "records.jsonl"
SCENES = "scenes.json"

_NOTES = ("left_out", "through", "metrics")  # what a manifest says beside the settings
_AS_ASKED = ("objective", "constraints", "covertness")  # a file has only the functions' names
_ROW_COLUMNS = tuple(field.name for field in fields(Row) if field.name not in ("point", "metrics"))


class RunFolder:
    """The settings, cases and journal of one run. ``results.csv`` is a view of the journal.

    Attributes:
        methods: the name of each method that runs: once for each of its training seeds.
        has_training_seeds: whether any policy comes with several.
    """

    def __init__(self, path: Path, manifest: Document, cases: Cases) -> None:
        self.path, self.cases, self.manifest = path, cases, manifest
        self.settings = manifest["settings"]
        self.methods = [entry(each, "name", str) for each in entry(self.settings, "methods", list)]
        size = len(cases.points) * cases.count * len(self.methods)
        self.journal = Journal(path / JOURNAL, size, manifest["format_version"])
        self._columns = cases.reported(_ROW_COLUMNS)
        self.has_training_seeds = len(set(self.methods)) < len(self.methods)
        if not self.has_training_seeds:
            self._columns.remove("training_seed")

    @property
    def record(self) -> Task:
        """Of the task that policies played."""
        return stored_task((self.settings["env"] or {}).get("task", {}))

    @property
    def subject(self) -> str:
        """The task, the arguments that make it another than its id's, and the scenes."""
        cases, env = self.cases, self.settings["env"]
        scenes = (
            f"{cases.count:,} {'given' if cases.given else 'test'} scene{'s' * (cases.count > 1)}"
        )
        if cases.owner:
            scenes = f"{cases.count:,} of the {cases.owner}'s own scenes"
        if not env:
            return scenes
        changed = {name: v for name, v in env["changed"].items() if name not in cases.varied}
        return f"{env['id']}{f' ({show_point(changed)})' * bool(changed)}, {scenes}"

    @property
    def metrics(self) -> dict[str, str]:
        """What ``Metrics.describe`` gave for the metrics that the rows hold."""
        return self.manifest["metrics"]

    def note(self, **entries: Document) -> None:
        """Change what the manifest says beside the settings."""
        if any(self.manifest.get(name) != value for name, value in entries.items()):
            self.manifest.update(entries)
            write_json(self.path / MANIFEST, self.manifest)

    def task(self, point: int, index: int, method: int) -> int:
        """The inverse of ``Plan.locate``."""
        return (point * self.cases.count + index) * len(self.methods) + method

    def append(self, records: list[Record]) -> None:
        """Keep finished tasks, in the order they come."""
        self.journal.append(records)
        with suppress(PermissionError):  # Excel holds it open, and the end of the run rewrites it
            append_to(self.path / RESULTS, b"".join(self._line(record.row) for record in records))

    def solution(self, task: int, row: Row) -> Solution | None:
        """The stored design of a task's row, if it has one, on the scene that judged it."""
        record = self.journal.document(task)
        if "design" not in record:
            return None
        scene = self.cases.scene_at(row.point, row.scene - self.cases.first_label)
        if "scene" in record:
            asked, scene = scene.scenario, decode_scene(record["scene"])
            posed = {name: getattr(asked, name) for name in _AS_ASKED}
            scene = scene.with_scenario(scene.scenario.replace(**posed))
        method = self.settings["methods"][task % len(self.methods)]
        return Solution(
            status=Status(row.status),
            message=row.message,
            method=row.method,
            scene=scene,
            design=decode_design(record["design"]),
            relaxed=method.get("optimizer") == "upper-bound",
            seconds=row.seconds or 0.0,
            **{name: tuple(record.get(name, ())) for name in ("history", *HISTORY_AXES)},
        )

    def rewrite_results(self) -> None:
        """Write ``results.csv`` afresh from the journal, in the order of the tasks."""
        header = csv_line(["point", *self.cases.varied, *self._columns, *self._metric_columns()])
        rows = self.journal.rows(range(self.journal.size))
        write_atomically(self.path / RESULTS, chain([header], map(self._line, rows)))

    def _metric_columns(self) -> list[str]:
        return [name for name in self.metrics if name not in self._columns]

    def _line(self, row: Row) -> bytes:
        figures = (getattr(row, column) for column in self._columns)
        metrics = map(row.metrics.get, self._metric_columns())
        values = self.cases.values_at(self.cases.points[row.point]).values()
        return csv_line([row.point, *values, *figures, *metrics])


@contextmanager
def claim(path: Path, plan: Plan) -> Iterator[RunFolder]:
    """A new or empty folder, or one of this very plan, locked while this process uses it."""
    created = datetime.now(UTC).isoformat(timespec="seconds")
    notes = dict(zip(_NOTES, (plan.left_out, plan.through(), plan.metrics.describe()), strict=True))
    with claim_folder(path, "run", plan.settings(), created=created, **notes):
        if plan.cases.given and not (path / SCENES).exists():
            write_atomically(path / SCENES, json.dumps(encode_scene_set(plan.cases.given)))
        folder = RunFolder(path, read_manifest(path, "run", *_NOTES), plan.cases)
        folder.journal.drop_torn_line()
        yield folder


def open_folder(path: Path) -> RunFolder:
    """A run for reading."""
    if not (path / MANIFEST).is_file():
        raise InputError(f"{path}: holds no run, since it has no {MANIFEST}")
    manifest = read_manifest(path, "run", *_NOTES)
    settings = manifest["settings"]
    with naming(path):
        scenes = entry(settings, "scenes", dict)
        cases = Cases(
            points=[as_stored(point) for point in entry(settings, "points", list)],
            scenario=decode_scenario(settings),
            count=entry(scenes, "count", int),
            seed=entry(scenes, "seed", int),
            given=decode_scene_set(read_json(path / SCENES)) if "sha256" in scenes else None,
            owner=scenes.get("owner"),
        )
        return RunFolder(path, manifest, cases)


def file_stem(name: str) -> str:
    """A user's name as part of a file's. One that any file system could confuse gets a digest."""
    safe = re.sub(r"[^a-z0-9_-]+", "-", name.lower())[:40]
    return name if safe == name else f"{safe}-{hashlib.sha256(name.encode()).hexdigest()[:6]}"
