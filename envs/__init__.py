"""Gymnasium environments, their reference policies and an episode runner."""

from functools import partial as _partial
from typing import Any as _Any

from ma_dfrc.registration import entry_points as _entry_points
from ma_dfrc.tasks import TASKS as _TASKS

from .env import CovertDFRCEnv
from .episodes import Episode, run_episode
from .layout import ChannelLayout, Layout
from .pilot_belief import Pilots
from .reference.expert import expert
from .reference.planning import planner
from .reference.scripts import greedy, random_policy, still
from .reference.zero_forcing import zero_forcing
from .state import Drift, State
from .vector import CovertDFRCVectorEnv
from .wrappers import AbsolutePositions

__all__ = [
    "AbsolutePositions",
    "ChannelLayout",
    "CovertDFRCEnv",
    "CovertDFRCVectorEnv",
    "Drift",
    "Episode",
    "Layout",
    "Pilots",
    "State",
    "expert",
    "greedy",
    "planner",
    "random_policy",
    "run_episode",
    "still",
    "zero_forcing",
]


def __getattr__(name: str) -> _Any:
    """An id's entry point, such as ``CovertDFRCHeldEnv``: one of the two forms, with its task."""
    for env_id, task in _TASKS.items():
        single, vector = _entry_points(env_id)
        if name in (single, vector):
            form: _Any = CovertDFRCEnv if name == single else CovertDFRCVectorEnv
            maker: _Any = _partial(form, task=task)
            maker.metadata = form.metadata  # where Gymnasium looks for the render modes
            return maker
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
