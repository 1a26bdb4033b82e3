"""The tasks of the leaderboard, and the yardstick of each."""

from collections.abc import Iterable
from typing import NamedTuple

from ma_dfrc.errors import InputError, unknown_name

SUITE = "ma-dfrc-suite-v1"
"""Its version rises with any change to a task, a yardstick or the scenes."""

SCENES = 300
"""The suite's scenes are the first so many of the test split."""

FLOOR = "random"


class SuiteTask(NamedTuple):
    """An id at its defaults. A return counts as 0 at ``FLOOR``'s and as 1 at the yardstick's.

    The yardstick is the planner where there is one, and else the expert. Both know the true
    channel. Ports pays only the final score, so there it is the score of ``search``.
    """

    env_id: str
    yardstick: str

    @property
    def name(self) -> str:
        """As tables show it."""
        return self.env_id.removeprefix("CovertDFRC").rpartition("-")[0] or "Default"


TASKS = (
    SuiteTask("CovertDFRC-v0", "planner"),
    SuiteTask("CovertDFRCColluding-v0", "planner"),
    SuiteTask("CovertDFRCHeld-v0", "expert"),
    SuiteTask("CovertDFRCJoint-v0", "expert"),
    SuiteTask("CovertDFRCTracking-v0", "planner"),
    SuiteTask("CovertDFRCPilot-v0", "expert"),
    SuiteTask("CovertDFRCPlane-v0", "expert"),
    SuiteTask("CovertDFRCPorts-v0", "search"),
    SuiteTask("CovertDFRCWalk-v0", "expert"),
)


def task_named(name: object) -> SuiteTask:
    """By its id or its short name."""
    text = str(name).removeprefix("ma_dfrc:").lower()
    for task in TASKS:
        if text in (task.env_id.lower(), task.name.lower()):
            return task
    known = [each for task in TASKS for each in (task.env_id, task.name)]
    raise InputError(f"tasks: {unknown_name('task', name, known)}")


def chosen_tasks(names: str | Iterable[str] | None) -> list[SuiteTask]:
    """In the order given; by default all."""
    if names is None:
        return list(TASKS)
    single = isinstance(names, str) or not isinstance(names, Iterable)
    if tasks := list(dict.fromkeys(map(task_named, [names] if single else names))):
        return tasks
    raise InputError("tasks: expected at least one")
