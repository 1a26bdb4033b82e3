"""The version of every format that we write, and the upgrade of old documents as they are opened.

A writer stamps the newest version, and a reader sees only that: it passes what it has parsed
through ``upgraded``. To change a format, raise its number in ``NEWEST``, add a step from the
version before to ``_STEPS``, and pin a sample of that version in the tests.
"""

from collections.abc import Callable, Mapping
from typing import Any

from ..errors import InputError
from ..tasks import TASKS, Task, combined

Document = dict[str, Any]

NEWEST = {
    "scenario": 3,
    "scenes": 4,
    "design": 2,
    "solution": 4,
    "run": 4,
    "figures": 1,
    "leaderboard": 2,
    "agent": 4,
    "training": 2,
    "checkpoint": 1,
    "demonstrations": 2,
}

_PREFIX = "ma-dfrc/"


def stamp(kind: str) -> Document:
    """The first two keys of every document we write."""
    return {"format": _PREFIX + kind, "format_version": NEWEST[kind]}


def kind_of(document: Mapping[str, Any]) -> str | None:
    """What a stamped document holds; ``None`` for one made elsewhere."""
    name = document.get("format")
    ours = isinstance(name, str) and name.startswith(_PREFIX)
    return str(name).removeprefix(_PREFIX) if ours else None


def upgraded(document: Document, kind: str) -> Document:
    """A stamped document as the newest version has it. Another kind, or a later one, is refused.

    ``format_version`` stays that of the file, which tells whether its folder can be resumed.
    """
    if kind_of(document) != kind:
        found = document.get("format")
        raise InputError(f"format: expected {_PREFIX + kind!r}, got {found!r:.60}")
    return upgraded_part(document, kind, checked_version(document.get("format_version"), kind))


def upgraded_part(document: Document, part: str, version: int) -> Document:
    """The same for what has no stamp of its own, such as a ``"record"`` of a run of ``version``."""
    for (name, before), step in _STEPS.items():
        if name == part and version <= before:
            document = step(document)
    return document


def upgraded_model(document: Document, usual: str, *others: str) -> tuple[str, Document]:
    """Which of the kinds a file holds, and its document. One written by hand needs no stamp."""
    kind = found if (found := kind_of(document)) in others else usual
    return kind, upgraded({"format": _PREFIX + usual, "format_version": 1} | document, kind)


def checked_version(found: object, kind: str) -> int:
    """A version of a format, if this release knows it."""
    if isinstance(found, float) and found.is_integer():
        found = int(found)
    if isinstance(found, bool) or not isinstance(found, int) or found < 1:
        raise InputError(f"format_version: expected a whole number from 1, got {found!r:.60}")
    if found > NEWEST[kind]:
        raise InputError(
            f"format_version: {found} is newer than this release reads ({NEWEST[kind]}); "
            "upgrade ma-dfrc"
        )
    return found


def _adding(**entries: Any) -> Callable[[Document], Document]:
    """The step to a version that has more keys, with what their absence meant."""
    return lambda document: entries | document


def _with_task(run: Document) -> Document:
    """Version 3 named an environment and two of its facts. Another project's has its own reward."""
    run, settings = {"left_out": {}, "through": {}, "metrics": {}} | run, run.get("settings")
    if not (isinstance(settings, dict) and (env := settings.get("env"))):
        return run
    kwargs = {name: v for name, v in env["kwargs"].items() if not name.startswith("observation")}
    task = combined(TASKS.get(env["id"], Task()), kwargs.get("combine", ()))
    task = task._replace(drifts=env["drifts"], port_spacing_wavelengths=env.get("port_spacing"))
    if kwargs.get("reward") or env["id"] not in TASKS:
        task = task._replace(reward="own")
    kwargs.pop("scenario", None)
    return run | {"settings": settings | {"env": env | {"task": task._asdict(), "changed": kwargs}}}


def _with_whole_row(record: Document) -> Document:
    """Version 3 kept a row's later fields apart. Without them, its score is its covert rate."""
    more = record.get("more", {"score": record["row"]["covert_rate"]})
    return {key: v for key, v in record.items() if key != "more"} | {"row": record["row"] | more}


_FIRST_SUITE = [
    {
        "id": f"CovertDFRC{name}-v0",
        "name": name or "Default",
        "yardstick": yardstick,
        "floors": ["random"],
        "reward": "final" if name == "Ports" else "score",
    }
    for name, yardstick in (
        *(("", "planner"), ("Colluding", "planner"), ("Held", "expert"), ("Joint", "expert")),
        *(("Tracking", "planner"), ("Pilot", "expert"), ("Plane", "expert")),
        *(("Ports", "search"), ("Walk", "expert")),
    )
]

_STEPS: dict[tuple[str, int], Callable[[Document], Document]] = {
    ("scenes", 3): _adding(time_series=False),
    ("solution", 2): _adding(history_seconds=[], history_evaluations=[]),
    ("solution", 3): _adding(relaxed=False),
    ("run", 3): _with_task,
    ("record", 3): _with_whole_row,
    ("leaderboard", 1): _adding(tasks=_FIRST_SUITE),
}
"""The step from each version to the next, oldest first.

A version needs none if it lacks only scenario or network fields, whose defaults never change.
"""
