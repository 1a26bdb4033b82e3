"""The policies that imitation and datasets can follow."""

from typing import Any, Literal, get_args

from ma_dfrc.envs import expert, greedy, planner
from ma_dfrc.envs.reference.scripts import Policy
from ma_dfrc.errors import InputError, unknown_name

Teacher = Literal["expert", "greedy", "planner"]


def teacher_for(env: Any, name: Teacher, method: str | None = None) -> Policy:
    """The policy of that name. ``method`` is the solver that the expert follows."""
    if name not in get_args(Teacher):
        raise InputError(unknown_name("teacher", name, get_args(Teacher)))
    if name == "expert":
        return expert(env, method=method)
    if method is not None:
        raise InputError(f"method: only the expert follows a solver, such as {method}; not {name}")
    return planner(env) if name == "planner" else greedy(env)
