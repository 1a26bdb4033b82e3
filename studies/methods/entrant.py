"""A user's policy as it enters a study."""

import os
import re
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import gymnasium

from ma_dfrc.errors import InputError
from ma_dfrc.functions import resolved

Wrap = Callable[[gymnasium.Env[Any, Any]], gymnasium.Env[Any, Any]]


@dataclass(frozen=True)
class Entrant:
    """A policy, with its training seeds and the wrappers that it needs: one line of a table.

    The task is the bare environment, and every score comes from that. So entrants with discrete,
    ``Dict`` or absolute-position actions can share a table.

    Attributes:
        policies: a list with one policy for each training seed, or a single policy. Each is a
            function from an observation to an action, an SB3 model, a torch module, the path of a
            saved agent, or the name of one of these as ``"module:name"``.
        env: the environment that they were trained on, whose wrappers and observation are copied
            around the study's task; or a function that wraps an environment, such as
            ``ma_dfrc.envs.AbsolutePositions``. By default it is the study's ``env``.
    """

    policies: Any
    _: KW_ONLY
    env: gymnasium.Env[Any, Any] | Wrap | None = None

    def __post_init__(self) -> None:
        several = isinstance(self.policies, list | tuple)
        policies = tuple(map(named, self.policies if several else [self.policies]))
        if inner := next((each for each in policies if isinstance(each, Entrant)), None):
            if len(policies) > 1 or (inner.env is not None and self.env is not None):
                raise InputError("policies: an Entrant brings its own training seeds and wrappers")
            policies = inner.policies
            object.__setattr__(self, "env", inner.env or self.env)
        object.__setattr__(self, "policies", policies)
        if not self.policies:
            raise InputError("policies: expected one for each training seed, got none")
        if not (isinstance(self.env, gymnasium.Env | None) or callable(self.env)):
            raise InputError(
                "env: expected an environment that gymnasium.make built, or a function that wraps "
                f"one; got {type(self.env).__name__}"
            )


def is_name(agent: Any) -> bool:
    """Whether it is ``"module:name"``, and not a path."""
    text = isinstance(agent, str) and not os.path.exists(agent)
    return text and re.fullmatch(r"[\w.]+:[\w.]+", agent) is not None


def named(agent: Any) -> Any:
    """What ``"module:name"`` names, a path as text, or anything else as it is."""
    if isinstance(agent, os.PathLike):
        return os.fspath(agent)
    return resolved("agents", agent) if is_name(agent) else agent
