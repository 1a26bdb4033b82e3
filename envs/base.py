"""The attributes that the single and the vector form of an environment have in common."""

import dataclasses
from typing import Any

from gymnasium import Env
from gymnasium.envs.registration import EnvSpec

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario
from ma_dfrc.tasks import Task

from ._engine.simulator import Simulator
from .arguments import argument_names
from .layout import ChannelLayout, Layout
from .rules import Rules, cannot_set

RENDERING = {"render_modes": ["rgb_array"], "render_fps": 4}


class EnvBase:
    """An environment, single or vector."""

    _simulator: Simulator
    _spec: EnvSpec | None = None

    @property
    def task(self) -> Task:
        """What is true of this environment's task, under the arguments that it was made with."""
        return self._simulator.task

    @property
    def scenario(self) -> Scenario:
        """The settings under which fresh scenes are drawn."""
        return self._simulator.source.scenario

    @property
    def rules(self) -> Rules:
        """The environment's own arguments, such as ``episode_steps``. They are frozen."""
        return self._simulator.world.rules

    @property
    def layout(self) -> Layout | ChannelLayout | None:
        """Where each feature lies in a profile or channel observation; else ``None``."""
        return self._simulator.observer.layout

    @property
    def spec(self) -> EnvSpec | None:
        """Gymnasium's record of how to make this environment again."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            kwargs, steps = dict(spec.kwargs), self.rules.episode_steps
            if isinstance(kwargs.get("scenario"), Scenario):  # Minari stores the record as JSON
                kwargs["scenario"] = kwargs["scenario"].to_dict()
            if self._simulator.lengthened:
                kwargs["episode_steps"] = steps
            limit = spec.max_episode_steps or (steps if isinstance(self, Env) else None)
            spec = dataclasses.replace(spec, kwargs=kwargs, max_episode_steps=limit)
        self._spec = spec

    def __setattr__(self, name: str, value: Any) -> None:
        self._refuse_argument(name)
        super().__setattr__(name, value)

    def _refuse_argument(self, name: str) -> None:
        """An attribute of an argument's name would be kept, and never read."""
        made = "_simulator" in vars(self)
        if made and name in (*argument_names(type(self.rules)), "max_episode_steps", "threads"):
            raise InputError(cannot_set(name))


def simulator_of(env: Any) -> Simulator:
    """The simulator inside one of our environments, single or vector, wrapped or not."""
    inner = getattr(env, "unwrapped", env)
    if not isinstance(inner, EnvBase):
        raise InputError(
            "env: expected an ma_dfrc environment from gymnasium.make, or its native vector form "
            f"from gymnasium.make_vec; got {type(inner).__name__}"
        )
    return inner._simulator
