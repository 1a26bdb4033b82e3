"""An environment as a Gymnasium spec, from which workers make it and manifests describe it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.functions import resolved
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.scenario import Scenario

from .entrant import is_name

EnvChoice = str | EnvSpec | gymnasium.Env

OBSERVATION_ARGUMENTS = ("observation", "observation_space", "grid_spacing_wavelengths")
_FUNCTIONS = ("scenes", "reward", "estimator", "observation", "observation_space")


def spec_of(env: EnvChoice) -> EnvSpec:
    """A copy of the spec of an environment, or of an id such as ``"module:Id"``.

    It holds the user's functions and classes themselves in place of their names.
    """
    if isinstance(env, str):
        module, _, name = env.rpartition(":")
        if module:
            resolved("env", f"{module}:__name__")
        try:
            env = gymnasium.spec(name)
        except gymnasium.error.Error:
            raise InputError(unknown_name("environment", name, ENV_IDS)) from None
    spec = env.spec if isinstance(env, gymnasium.Env) else env
    if not isinstance(spec, EnvSpec):
        raise InputError("env: expected an id, or an environment that gymnasium.make built")
    kwargs = {
        name: resolved(name, value) if name in _FUNCTIONS and is_name(value) else value
        for name, value in spec.kwargs.items()
    }
    if isinstance(kwargs.get("scenario"), Mapping) and isinstance(env, gymnasium.Env):
        posed = env.get_wrapper_attr("scenario").model_dump(include={"objective", "constraints"})
        kwargs["scenario"] = kwargs["scenario"] | posed
    ours = str(spec.entry_point).startswith("ma_dfrc.")
    entry_point = spec.entry_point if ours else resolved("env", spec.entry_point)
    spec = replace(spec, kwargs=kwargs, entry_point=entry_point)
    if spec.max_episode_steps:  # it may only record the length of the episode, which a sweep varies
        unlimited = replace(spec, max_episode_steps=None)
        made = env if isinstance(env, gymnasium.Env) else make(task_spec(unlimited), {})
        rules = getattr(made.unwrapped, "rules", None)
        return unlimited if spec.max_episode_steps == getattr(rules, "episode_steps", 0) else spec
    return spec


def changed_arguments(spec: EnvSpec) -> dict[str, Any]:
    """Those that make an environment another task than its id's, with a scenario as its fields."""
    registered = spec_of(spec.id) if spec.id in gymnasium.registry else replace(spec, kwargs={})
    usual, given = Scenario().model_dump() | _arguments(registered), _arguments(spec)
    return {
        name: value
        for name, value in given.items()
        if name not in usual or described(value, fingerprint) != described(usual[name], fingerprint)
    }


def _arguments(spec: EnvSpec) -> dict[str, Any]:
    arguments = task_spec(spec).kwargs | {"max_episode_steps": spec.max_episode_steps}
    return described(arguments.pop("scenario", None) or {}) | arguments


def task_spec(spec: EnvSpec) -> EnvSpec:
    """Without what belongs to a policy: the wrappers and the choice of observation."""
    idle = (*OBSERVATION_ARGUMENTS, "render_mode")
    kept = {name: value for name, value in spec.kwargs.items() if name not in idle}
    return replace(spec, kwargs=kept, additional_wrappers=())


def make(spec: EnvSpec, arguments: Mapping[str, Any]) -> Any:
    """``gymnasium.make``, for an environment of ours."""
    try:
        env = gymnasium.make(spec, disable_env_checker=True, **arguments)
    except InputError:
        raise
    except (TypeError, ValueError, gymnasium.error.Error) as error:
        raise InputError(f"env: cannot make {spec.id}: {error}") from error
    if not isinstance(getattr(env.unwrapped, "scenario", None), Scenario):
        raise InputError(f"env: {spec.id} is not an ma-dfrc environment")
    return env


def short_name(value: Any) -> str:
    """That of a function or class, or of an object's class."""
    return getattr(value, "__qualname__", type(value).__qualname__)


def described(value: Any, other: Callable[[Any], str] = short_name) -> Any:
    """Arguments as JSON types. ``other`` stands in for what has none, such as a function."""
    if isinstance(value, Scenario):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): described(item, other) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [described(item, other) for item in value]
    return value if isinstance(value, str | int | float | None) else other(value)
