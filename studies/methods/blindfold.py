"""A policy plays a new environment, so one that reads the episode of another would play blind."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import cloudpickle
import gymnasium
from gymnasium.error import ResetNeeded

from ma_dfrc.errors import InputError

from .env_specs import make


class Blindfold(cloudpickle.Pickler):
    """Leaves out the episodes of our environments, so that reading one raises ``ResetNeeded``."""

    def reducer_override(self, value: Any) -> Any:
        kind = type(value)
        if kind.__name__ == "World" and kind.__module__.startswith("ma_dfrc."):
            return _NoEpisode, ()
        bare = isinstance(value, gymnasium.Env) and value.unwrapped is value
        if bare and hasattr(kind, "task") and value.spec:
            public = {name: each for name, each in vars(value).items() if name[0] != "_"}
            return _not_begun, (value.spec,), public
        return super().reducer_override(value)


@contextmanager
def refusing_blind_play() -> Iterator[None]:
    """Say what to pass in place of a policy or wrapper that reads another environment."""
    try:
        yield
    except ResetNeeded:
        raise InputError(
            "it reads an environment that it refers to, but a study plays a new one and shows only "
            "its observation. Name our scripts, as in methods=['expert']; pass what needs the "
            "scene in methods, as a function from a scene to a design; and give a wrapper that "
            "reads its environment as Entrant(policy, env=function that wraps one)"
        ) from None


class _NoEpisode:
    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(name) if name.startswith("__") else ResetNeeded(name)


def _not_begun(spec: Any) -> Any:
    return make(spec, {}).unwrapped
