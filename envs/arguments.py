"""The arguments of ``gymnasium.make``: whose each one is, and what they make of an id's task."""

import inspect
from collections.abc import Mapping, Sequence
from pkgutil import resolve_name
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ma_dfrc.errors import InputError, unknown_name, whole_number
from ma_dfrc.scenario import Scenario
from ma_dfrc.tasks import Task, combined

from .reference.refusals import refusal
from .rules import Rules, joined

_SHARED = ("scenario", "scenes", "combine", "reward", "estimator", "observation")


class UnknownArgumentError(InputError, TypeError):
    """In Python's own class and words, by which libraries find out what an environment takes."""


def rules_of(task: Task) -> type[Rules]:
    """The class that holds a task's own arguments."""
    return joined(*(resolve_name(f"ma_dfrc.envs.{name}") for name in task.rules))


def argument_names(rules: type[Rules]) -> list[str]:
    """The arguments of an environment with these rules, but for Gymnasium's own attributes."""
    return [*rules.model_fields, *Scenario.model_fields, *_SHARED]


def sorted_settings(
    settings: Mapping[str, Any], task: Task
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The environment's own arguments, and the scenario's fields."""
    rules, fixed = rules_of(task), task.fixed
    known = [*argument_names(rules), "observation_space", "render_mode"]
    for name, value in settings.items():
        if name not in known:
            hint = unknown_name("argument", name, known).removeprefix("unknown")
            raise UnknownArgumentError(f"got an unexpected keyword{hint}")
        if name in fixed and value != fixed[name]:
            raise InputError(f"{name}: this environment always has {name}={fixed[name]}")
    own = {name: value for name, value in settings.items() if name in rules.model_fields}
    return own, {name: value for name, value in settings.items() if name not in own} | dict(fixed)


def has_default_region(scenario: Any) -> bool:
    """Whether the argument ``scenario`` leaves the region to the task."""
    name = "region_wavelengths"
    default = Scenario.model_fields[name].default
    given = (
        scenario.get(name, default)
        if isinstance(scenario, Mapping)
        else getattr(scenario, name, default)
    )
    return np.array_equal(given, default)


def limit_of_make() -> tuple[int | None, bool]:
    """The ``max_episode_steps`` of the ``gymnasium.make`` under way, and whether it is demanded.

    ``make`` hands it only to a ``TimeLimit`` around the finished environment, so it has to be read
    from that call. The limit of a spec is no demand: it may record an earlier environment's length.
    """
    frame = inspect.currentframe()
    while frame and frame.f_code is not gymnasium.make.__code__:
        frame = frame.f_back
    if frame is None:
        return None, False
    spec, limit = frame.f_locals["id"], frame.f_locals["max_episode_steps"]
    if limit is None:
        return frame.f_locals["env_spec"].max_episode_steps, not isinstance(spec, EnvSpec)
    return limit, True


def checked_limit(limit: Any) -> int | None:
    """``max_episode_steps``, of which ``None`` and −1 both mean that there is no limit."""
    return None if limit in (None, -1) else whole_number("max_episode_steps", limit)


def task_as_made(
    task: Task, combine: str | Sequence[str], rules: Rules, scenario: Scenario, own_reward: bool
) -> Task:
    """The record of an id, brought in line with the arguments that its environment got."""
    names = [combine] if isinstance(combine, str) else list(combine)
    task = combined(task, [*names, "Colluding"] if scenario.colluding else names)
    task = task._replace(**rules.facts(scenario), reward="own" if own_reward else task.reward)
    candidates = dict.fromkeys([*task.scripts, "planner"])
    scripts = tuple(name for name in candidates if not refusal(name, task, scenario))
    best_script = next((name for name in ("planner", "expert") if name in scripts), None)
    by_optimizer = task.yardstick not in candidates and not own_reward
    return task._replace(scripts=scripts, yardstick=task.yardstick if by_optimizer else best_script)
