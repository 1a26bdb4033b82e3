"""The environment in which a study's policies play."""

from __future__ import annotations

import copy
from collections.abc import Mapping
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.documents import Document
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.sampling import split_generator
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet

from .method import NotApplicable

EnvChoice = str | EnvSpec | gymnasium.Env | None

PLAIN_ID, COLLUDING_ID = ENV_IDS[:2]


class Arena:
    """Makes a new environment for each episode, so that none inherits another's state.

    With no environment chosen it is ``CovertDFRC-v0``, or its colluding form where the scene's
    wardens collude. It travels as a spec, so workers need no registration.
    """

    def __init__(self, env: EnvChoice) -> None:
        self.spec = None if env is None else _spec_of(env)
        self.drifts = False

    def make(self, scenario: Scenario, **options: Any) -> Any:
        """The environment under exactly these settings."""
        spec = self.spec or (COLLUDING_ID if scenario.colluding else PLAIN_ID)
        try:
            return _make(spec, scenario.to_dict() | options)
        except InputError as error:
            raise NotApplicable(str(error)) from None

    def settle(
        self, scenario: Scenario | None, given: SceneSet | None, count: int, seed: int
    ) -> tuple[Scenario, SceneSet | None]:
        """The settings and scenes of a study, once the chosen environment has had its say.

        Its own defaults fill in the fields that ``scenario`` does not set, and its own scene
        source, if it has one, is drawn with the test streams.
        """
        if self.spec is None:
            return scenario or (given.scenario if given else Scenario()), given
        fields = scenario.model_dump(exclude_unset=not given) if scenario else {}
        env = _make(self.spec, fields | ({"scenes": given} if given else {})).unwrapped
        source = self.spec.kwargs.pop("scenes", None)
        if source is not None and not given:
            given = SceneSet(_draw(env, seed + index) for index in range(count))
        self.drifts = _drifts(env)
        return env.scenario, given

    def last_scene(self, scene: Scene, seed: int) -> Scene:
        """The scene at the end of an episode: the same one, unless it drifts."""
        if not self.drifts:
            return scene
        env = self.make(scene.scenario)
        env.reset(seed=seed, options={"scene": scene})
        while not any(stand_still(env)[2:4]):
            pass
        return env.unwrapped.scene

    def describe(self) -> Document | None:
        """The id, arguments and wrappers, as JSON types."""
        if self.spec is None:
            return None
        wrappers = [[each.name, _described(each.kwargs)] for each in self.spec.additional_wrappers]
        kwargs = _described(self.spec.kwargs)
        return {"id": self.spec.id, "kwargs": kwargs, "wrappers": wrappers, "drifts": self.drifts}


def stand_still(env: Any) -> tuple[Any, ...]:
    """One step without a move."""
    return env.step(np.zeros(env.action_space.shape, env.action_space.dtype))


def _spec_of(env: EnvChoice) -> EnvSpec:
    if isinstance(env, str):
        module, _, name = env.rpartition(":")
        try:
            if module:
                __import__(module)
            env = gymnasium.spec(name)
        except ImportError as error:
            raise InputError(f"env: cannot import {module!r}: {error}") from None
        except gymnasium.error.Error:
            raise InputError(unknown_name("environment", name, ENV_IDS)) from None
    spec = env.spec if isinstance(env, gymnasium.Env) else env
    if not isinstance(spec, EnvSpec):
        raise InputError("env: expected an id, or an environment that gymnasium.make built")
    spec = copy.copy(spec)
    spec.kwargs, spec.disable_env_checker = dict(spec.kwargs), True
    return spec


def _make(spec: EnvSpec | str, arguments: Mapping[str, Any]) -> Any:
    name = spec if isinstance(spec, str) else spec.id
    try:
        env = gymnasium.make(spec, disable_env_checker=True, **arguments)
    except InputError:
        raise
    except (TypeError, ValueError, gymnasium.error.Error) as error:
        raise InputError(f"env: cannot make {name}: {error}") from error
    if not isinstance(getattr(env.unwrapped, "scenario", None), Scenario):
        raise InputError(f"env: {name} is not an ma-dfrc environment")
    return env


def _drifts(env: Any) -> bool:
    env.reset(seed=0)
    first = env.scene
    stand_still(env)
    return bool(env.scene != first)


def _draw(env: Any, seed: int) -> Scene:
    env.np_random = split_generator(seed, "test")
    env.reset()
    return env.scene


def _described(value: Any) -> Any:
    if isinstance(value, Scenario):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _described(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if isinstance(value, str | int | float | None):
        return value
    return getattr(value, "__qualname__", type(value).__qualname__)
