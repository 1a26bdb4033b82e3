"""The observations that an environment can give by name."""

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.tasks import Task

from .._engine.setting import Dynamics
from .channel import ChannelObserver
from .observer import Observations as Observations
from .observer import Observer as Observer
from .observers import PilotObserver, PlanObserver, ProfileObserver
from .observers import RawObserver as RawObserver
from .view import LocalObserver as LocalObserver

OBSERVERS: dict[str, type[Observer]] = {
    "profile": ProfileObserver,
    "raw": RawObserver,
    "channel": ChannelObserver,
    "local": LocalObserver,
}
_ADVISES_ON = {"profile": "moves", "local": "strides"}


def observer_for(name: str, task: Task, dynamics: Dynamics) -> type[Observer]:
    """The observer of this name, in the form that suits the environment."""
    if name not in OBSERVERS:
        raise InputError(unknown_name("observation", name, OBSERVERS))
    if task.action != (advised := _ADVISES_ON.get(name, task.action)):
        raise InputError(
            f"observation: {name!r} suggests {advised}, and {task.name} takes none; use "
            f"{task.observation!r}"
        )
    if name == "profile" and (dynamics.hidden or dynamics.axes == 2):
        return PlanObserver
    if name == "raw" and dynamics.hidden:
        return PilotObserver
    return OBSERVERS[name]
