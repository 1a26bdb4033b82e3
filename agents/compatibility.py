"""Whether an agent can play an environment."""

import warnings
from types import SimpleNamespace
from typing import Any

from gymnasium import Space

from ma_dfrc.envs import Layout
from ma_dfrc.envs.acting import check_spaces, rescaled
from ma_dfrc.errors import InputError, InputWarning
from ma_dfrc.registration import ENV_IDS

from .agent import Agent

_ONE_GAME = {"CovertDFRC-v0", "CovertDFRCColluding-v0"}


def check_fit(agent: Any, env: Any) -> None:
    """Raise ``InputError``, saying why, unless the agent takes this environment's spaces.

    Args:
        agent: an ``Agent``, an SB3 model or policy, or anything else with ``predict``. What
            declares no spaces passes.
        env: a Gymnasium environment, single or vector.
    """
    if not isinstance(agent, Agent):
        return check_spaces(agent, env)
    if rescaled(env.observation_space, env.unwrapped.observation_space):
        raise InputError("the agent needs the environment's own observation, not a wrapper's")
    blueprint, layout = agent._blueprint, getattr(env.unwrapped, "layout", None)
    trained_on, played_on = agent.training.get("env_id"), getattr(env.unwrapped.spec, "id", None)
    if (blueprint.layout is None) != (layout is None):
        needed = "raw" if blueprint.layout is None else "profile"
        raise InputError(f"the agent needs an environment made with observation={needed!r}")
    if blueprint.layout is None or layout is None:
        sizes = {"observation": blueprint.observation_size, "action": blueprint.action_size}
        spaces = {f"{name}_space": Space[Any]((size,)) for name, size in sizes.items()}
        check_spaces(SimpleNamespace(**spaces), env)
    elif difference := _difference(blueprint.layout, layout):
        raise InputError(f"the agent was trained on {trained_on}, whose {difference}")
    ids = {trained_on, played_on}
    if len(ids) == 2 and ids <= set(ENV_IDS) and ids != _ONE_GAME:
        message = f"the agent was trained on {trained_on}, but is to play {played_on}"
        warnings.warn(message, InputWarning, stacklevel=2)


def _difference(own: Layout, other: Layout) -> str:
    if own.controls != other.controls:
        ours, theirs = (" and ".join(each.controls) or "no controls" for each in (own, other))
        return f"actions set {ours}; this environment's set {theirs}"
    if (own.antenna_features, own.global_features) != (
        other.antenna_features,
        other.global_features,
    ):
        return (
            f"observation has other features: {len(own.antenna_features)} an antenna, "
            f"and this environment's {len(other.antenna_features)}"
        )
    return ""
