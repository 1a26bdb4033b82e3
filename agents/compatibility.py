"""Whether an agent can play an environment."""

import warnings
from operator import attrgetter
from typing import Any

from gymnasium.spaces import Discrete, flatdim

from ma_dfrc.envs import ChannelLayout, Layout
from ma_dfrc.envs.acting import check_spaces
from ma_dfrc.errors import InputError, InputWarning
from ma_dfrc.tasks import Task

from .agent import Agent

_KNOWLEDGE = ("drifts", "hidden")
_FACTS = (*_KNOWLEDGE, "held", "beams", "action")
_features = attrgetter("antenna_features", "global_features")


def check_fit(agent: Any, env: Any) -> None:
    """Raise ``InputError``, saying why, unless the agent takes this environment's spaces.

    Args:
        agent: an ``Agent``, an SB3 model or policy, or anything else with ``predict``. What
            declares no spaces passes.
        env: a Gymnasium environment, single or vector.
    """
    if not isinstance(agent, Agent):
        return check_spaces(agent, env)
    for name in ("observation", "action"):
        if _space(env, name) != _space(env.unwrapped, name):
            raise InputError(f"the agent needs the environment's own {name}, not a wrapper's")
    blueprint, layout = agent._blueprint, getattr(env.unwrapped, "layout", None)
    trained_on, task = agent.training.get("env_id"), getattr(env.unwrapped, "task", None)
    channel = blueprint.proposals is not None
    if channel or blueprint.layout:
        needed, kind = ("channel", ChannelLayout) if channel else ("profile", Layout)
        if not isinstance(layout, kind):
            raise InputError(f"the agent needs an environment made with observation={needed!r}")
        if task and (task.action == "strides" or task.beams == "action"):
            raise InputError(f"the {needed} agent cannot make the actions of {task.name}")
    else:
        sizes = blueprint.observation_size, blueprint.action_size
        spaces = _space(env, "observation"), _space(env, "action")
        picks = blueprint.output == "argmax"
        actions = f"{sizes[1]} discrete actions" if picks else f"actions of shape ({sizes[1]},)"
        if isinstance(spaces[1], Discrete) != picks or sizes != tuple(map(flatdim, spaces)):
            raise InputError(
                f"the agent has observations of shape ({sizes[0]},) and {actions}; use the "
                "environment, n_antennas and "
                f"observation={agent.training.get('observation')!r} that it was trained with"
            )
    if blueprint.layout and (difference := _difference(blueprint.layout, layout)):  # type: ignore[arg-type]
        raise InputError(f"the agent was trained on {trained_on}, whose {difference}")
    if task and not _meant_for(agent, task):
        message = f"the agent was trained on {trained_on}, but is to play {task.id or task.name}"
        warnings.warn(message, InputWarning, stacklevel=2)


def _meant_for(agent: Agent, task: Task) -> bool:
    """Whether the task is like the agent's own, or one shipped agent serves both."""
    own, channel = agent._task, agent._blueprint.proposals is not None
    kind = "channel" if channel else "profile"
    if kind in own.agents and own.agents[kind] == task.agents.get(kind):
        return True
    facts = _KNOWLEDGE if channel else _FACTS
    return all(getattr(own, fact) == getattr(task, fact) for fact in facts)


def _space(env: Any, name: str) -> Any:
    return getattr(env, f"single_{name}_space", getattr(env, f"{name}_space"))


def _difference(own: Layout, other: Layout) -> str:
    if own.controls != other.controls:
        ours, theirs = (" and ".join(each.controls) or "no controls" for each in (own, other))
        return f"actions set {ours}; this environment's set {theirs}"
    if _features(own) != _features(other):
        return (
            f"observation has other features: {len(own.antenna_features)} an antenna, "
            f"and this environment's {len(other.antenna_features)}"
        )
    return ""
