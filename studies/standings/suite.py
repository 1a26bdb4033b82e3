"""The tasks of the leaderboard: each id whose record names a yardstick."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ma_dfrc import tasks as records
from ma_dfrc.errors import InputError, unknown_name

SCENES = 300
"""The suite's scenes are the first so many of the test split."""

STILL = "standing-still"
FLOORS = {"random": "random", STILL: "still"}
"""Each floor's name and script. The name "still" is left for the user's own policy."""


class SuiteTask(NamedTuple):
    """An id at its defaults. A return counts as 0 at its better floor's, and 1 at its yardstick's.

    A leaderboard stores these, so that it opens the same whatever becomes of the records.
    """

    id: str
    name: str
    yardstick: str
    floors: tuple[str, ...]
    reward: str

    @property
    def references(self) -> tuple[str, ...]:
        """Who must play before any return can be normalised."""
        return (*self.floors, self.yardstick)


class Suite(NamedTuple):
    """The version in its name rises with any change to a task, a floor, a yardstick or a scene."""

    name: str
    tasks: Sequence[SuiteTask]


def _member(env_id: str, record: records.Task) -> SuiteTask:
    floors = tuple(name for name, script in FLOORS.items() if script in record.scripts)
    return SuiteTask(env_id, record.name, str(record.yardstick), floors, record.reward)


SUITE = Suite(
    "ma-dfrc-suite-v2",
    [_member(env_id, task) for env_id, task in records.TASKS.items() if task.yardstick],
)


def task_named(name: object, tasks: Sequence[SuiteTask] = SUITE.tasks) -> SuiteTask:
    """By its id or its short name."""
    text = str(name).removeprefix("ma_dfrc:").lower()
    for task in tasks:
        if text in (task.id.lower(), task.name.lower()):
            return task
    known = [each for task in tasks for each in (task.id, task.name)]
    raise InputError(f"tasks: {unknown_name('task', name, known)}")


def chosen_tasks(names: str | Iterable[str] | None) -> list[SuiteTask]:
    """In the order given; by default all."""
    if names is None:
        return list(SUITE.tasks)
    single = isinstance(names, str) or not isinstance(names, Iterable)
    if tasks := list(dict.fromkeys(map(task_named, [names] if single else names))):
        return tasks
    raise InputError("tasks: expected at least one")
