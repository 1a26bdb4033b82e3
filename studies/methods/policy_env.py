"""The environment in which a study's policies play."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.documents import Document
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.sampling import split_generator
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import overrides
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet

from .carried_wrappers import CarriedWrapper, carry, wrapped
from .frozen import fingerprint
from .method import NotApplicable

EnvChoice = str | EnvSpec | gymnasium.Env | None

_OBSERVATION_ARGUMENTS = ("observation", "observation_space")
_PLANE_ID = "CovertDFRCPlane-v0"


class Arena:
    """Makes a new environment for each episode, so that none inherits another's state.

    With no environment chosen it is each scene's ``default_id``. It travels as a spec, so workers
    need no registration. ``options`` are further arguments of ``gymnasium.make``.
    """

    def __init__(self, env: EnvChoice, **options: Any) -> None:
        self.spec = None if env is None else _spec_of(env)
        self.drifts, self._options = False, options
        self._wrappers: list[CarriedWrapper] = []
        if self.spec and self.spec.additional_wrappers:
            original = env if isinstance(env, gymnasium.Env) else _make(self.spec, {})
            self._wrappers = carry(original, self.spec, self._bare({}))

    def make(self, scenario: Scenario, *, plain: bool = False, **options: Any) -> Any:
        """The environment under exactly these settings.

        Args:
            plain: as our policies need it: with its own observation, and no wrapper that changes
                a space.
        """
        arguments = scenario.model_dump() | self._options | options
        try:
            if self.spec is None:
                return _make(gymnasium.spec(default_id(scenario)), arguments)
            return wrapped(self._bare(arguments, plain), self._wrappers, recoding=not plain)
        except InputError as error:
            raise NotApplicable(str(error)) from None

    def settle(
        self, scenario: Scenario | None, given: SceneSet | None, count: int, seed: int
    ) -> tuple[Scenario, SceneSet | None]:
        """The settings and scenes of a study, once the chosen environment has had its say.

        Its own defaults fill in the fields that ``scenario`` does not set, and its own scene
        source, if it has one, is drawn with the test streams.
        """
        if scenario and given:
            scenario = given.scenario.replace(**overrides(scenario))
        if self.spec is None:
            return scenario or (given.scenario if given else Scenario()), given
        fields = scenario.model_dump(exclude_unset=True) if scenario else {}
        env = self._bare(fields | ({"scenes": given} if given else {})).unwrapped
        source = self.spec.kwargs.pop("scenes", None)
        if source is not None and not given:
            given = SceneSet(_draw(env, seed + index) for index in range(count))
        self.drifts = _drifts(env)
        return env.scenario, given

    def last_scene(self, scene: Scene, seed: int) -> Scene:
        """The scene at the end of an episode: the same one, unless it drifts."""
        if not self.drifts:
            return scene
        env = self.make(scene.scenario, plain=True)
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

    def digest(self) -> str | None:
        """Of what ``describe`` only names: the user's functions, and the wrappers' statistics."""
        if self.spec is None:
            return None
        arguments = [self.spec.kwargs, *(each.kwargs for each in self.spec.additional_wrappers)]
        statistics = [each.statistics() for each in self._wrappers]
        content = repr(_described([arguments, statistics], fingerprint))
        return hashlib.sha256(content.encode()).hexdigest()[:16]

    def _bare(self, arguments: Mapping[str, Any], plain: bool = False) -> Any:
        assert self.spec
        dropped = _OBSERVATION_ARGUMENTS if plain else ()
        kept = {name: value for name, value in self.spec.kwargs.items() if name not in dropped}
        return _make(replace(self.spec, kwargs=kept, additional_wrappers=()), arguments)


def default_id(scenario: Scenario) -> str:
    """Where policies play unless an environment is chosen."""
    if scenario.planar and _PLANE_ID in ENV_IDS:
        return _PLANE_ID
    return "CovertDFRCColluding-v0" if scenario.colluding else "CovertDFRC-v0"


def pays_the_rate(env: Document | None) -> bool:
    """Whether an environment, as ``Arena.describe`` gives it, rewards one fixed scene's rate."""
    return env is None or (
        env["id"] in ENV_IDS
        and not (env["drifts"] or env["wrappers"] or env["kwargs"].get("reward"))
    )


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
    return replace(spec, kwargs=dict(spec.kwargs))


def _make(spec: EnvSpec, arguments: Mapping[str, Any]) -> Any:
    try:
        env = gymnasium.make(spec, disable_env_checker=True, **arguments)
    except InputError:
        raise
    except (TypeError, ValueError, gymnasium.error.Error) as error:
        raise InputError(f"env: cannot make {spec.id}: {error}") from error
    if not isinstance(getattr(env.unwrapped, "scenario", None), Scenario):
        raise InputError(f"env: {spec.id} is not an ma-dfrc environment")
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


def _name(value: Any) -> str:
    return getattr(value, "__qualname__", type(value).__qualname__)


def _described(value: Any, other: Callable[[Any], str] = _name) -> Any:
    if isinstance(value, Scenario):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _described(item, other) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_described(item, other) for item in value]
    return value if isinstance(value, str | int | float | None) else other(value)
