"""The task of a study: the bare environment, in which every policy is scored."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import gymnasium
import numpy as np
from gymnasium.wrappers import TimeLimit

from ma_dfrc.errors import InputError
from ma_dfrc.files.storage import naming
from ma_dfrc.files.versions import Document
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.sampling import split_generator
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import overrides
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet
from ma_dfrc.tasks import Task, default_id

from .carried_wrappers import Wrappers, wrap_with
from .entrant import Wrap
from .env_specs import EnvChoice, changed_arguments, described, make, short_name, spec_of, task_spec
from .frozen import Frozen
from .method import NotApplicable


class Arena:
    """Makes a new environment for each episode, so that none inherits another's state.

    With no environment chosen it is each scene's ``default_id``. It travels as a spec, so workers
    need no registration. ``options`` are further arguments of ``gymnasium.make``.

    Attributes:
        wrappers: those of the chosen environment. They belong to the user's policies.
        task: the record of the chosen environment, once ``settle`` has made it.
        foreign: whether the user's own code takes the task's steps.
        own_scenes: whether the study's scenes come from the chosen environment.
    """

    def __init__(
        self, env: EnvChoice | None, task_wrapper: Wrap | None = None, **options: Any
    ) -> None:
        if not (task_wrapper is None or callable(task_wrapper)):
            raise InputError("task_wrapper: expected a function that wraps an environment")
        self.spec = None if env is None else task_spec(spec_of(env))
        self.wrappers, self._options = Wrappers(env), options
        self.task, self.foreign, self.own_scenes = Task(), bool(task_wrapper), False
        self._changed: dict[str, Any] = {}
        self._task_wrapper = task_wrapper and Frozen(task_wrapper)

    def make(self, scenario: Scenario, **options: Any) -> Any:
        """The task under exactly these settings, with its id's observation unless one is given."""
        try:
            return self._task(scenario, scenario.model_dump() | self._options | options)
        except InputError as error:
            raise NotApplicable(str(error)) from None

    def settle(
        self, scenario: Scenario | None, given: SceneSet | None, count: int, seed: int
    ) -> tuple[Scenario, SceneSet | None]:
        """The settings and scenes of a study, once the chosen environment has had its say.

        Its own defaults fill in the fields that ``scenario`` does not set. If it has its own
        scenes, each comes once: the first of a list, or those that the test streams draw.
        """
        from ma_dfrc.envs import CovertDFRCEnv

        if scenario and given:
            scenario = given.scenario.replace(**overrides(scenario))
        if self.spec is None:
            scenario = scenario or (given.scenario if given else Scenario())
            if self._task_wrapper:  # a faulty one is refused now
                self._task(scenario, scenario.model_dump())
            return scenario, given
        fields = scenario.model_dump(exclude_unset=True) if scenario else {}
        env = self._task(scenario, fields | ({"scenes": given} if given else {})).unwrapped
        source = self.spec.kwargs.pop("scenes", None)
        if source is not None and not given:
            given, self.own_scenes = _own_scenes(env, source, count, seed), True
        self.task, self.foreign = env.task, self.foreign or type(env).step != CovertDFRCEnv.step
        changed = changed_arguments(self.spec)
        self._changed = {name: changed[name] for name in changed if name not in {*fields, "scenes"}}
        return env.scenario, given

    def note_drift(self, scenarios: Iterable[Scenario]) -> None:
        """The task drifts if it does under any of these, as when a point brings moving targets."""
        for scenario in scenarios if self.spec and not self.task.drifts else ():
            with suppress(NotApplicable):
                if self.make(scenario).unwrapped.task.drifts:
                    self.task = self.task._replace(drifts=True)

    def last_scene(self, scene: Scene, seed: int) -> Scene:
        """The scene at the end of an episode: the same one, unless it drifts."""
        if not self.task.drifts:
            return scene
        env = self.make(scene.scenario)
        env.reset(seed=seed, options={"scene": scene})
        while not any(idle_step(env)[2:4]):
            pass
        return env.unwrapped.scene

    def describe(self) -> Document:
        """The task, as a manifest's settings hold it."""
        wrapper = self._task_wrapper and self._task_wrapper.copy()
        settings = (
            {"task_wrapper": f"{short_name(wrapper)} {fingerprint(wrapper)}"} if wrapper else {}
        )
        if self.spec is None:
            return {"env": None, **settings}
        spec = self.spec
        env = {
            "id": spec.id,
            "kwargs": described(spec.kwargs),
            "wrappers": [kind.__name__ for kind in self.wrappers.kinds],
            "changed": described(self._changed),
            "task": self.task._asdict(),
            "fingerprint": fingerprint([spec.entry_point, spec.kwargs, spec.max_episode_steps]),
        }
        return {"env": env, **settings}

    def _task(self, scenario: Scenario | None, arguments: Mapping[str, Any]) -> Any:
        spec = self.spec or gymnasium.spec(default_id(scenario or Scenario()))
        made = make(spec, arguments)
        task = made.unwrapped  # an entry point's own wrappers belong to the user's policy too
        if limit := made.spec.max_episode_steps:
            task = TimeLimit(task, limit)
        if not self._task_wrapper:
            return task
        with naming("task_wrapper"):
            wrapped = wrap_with(self._task_wrapper, task)
            if _spaces(wrapped) != _spaces(task):
                raise InputError("changes a space, so it belongs to one policy; use an Entrant")
        return wrapped


def idle_step(env: Any) -> tuple[Any, ...]:
    """One step without a move; among ports, to the first."""
    return env.step(np.zeros(env.action_space.shape, env.action_space.dtype))


def _spaces(env: Any) -> list[Any]:
    return [env.observation_space, env.action_space]


def _own_scenes(env: Any, source: Any, count: int, seed: int) -> SceneSet:
    scenes = []
    for index in range(count if callable(source) else min(count, len(source))):
        env.np_random = split_generator(seed + index, "test")
        env.reset(options=None if callable(source) else {"scene": source[index]})
        scenes.append(env.scene)
    return SceneSet(dict.fromkeys(scenes))
