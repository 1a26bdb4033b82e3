"""Reference policies that see only the observation. Each is a function from it to an action."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.envs.base import simulator_of
from ma_dfrc.envs.kernels import columns
from ma_dfrc.envs.kernels.controls import NULL_DEPTH_SPAN_DB, RADAR_POWER_SPAN_DB
from ma_dfrc.envs.layout import Layout
from ma_dfrc.envs.rules import Rules, TrackingRules
from ma_dfrc.errors import InputError

Actions = NDArray[np.float32]
Policy = Callable[[Any], Actions]
Features = dict[str, Any]

P = dict(
    damp=0.6,
    reserve=2,
    settle=0.05,
    tol=0.01,
    near=0.2,
    cl=1.0,
    rm=0.5,
    cm=1.0,
    h=4.0,
    td=1.0,
    pre="",
    mode=0,
)


def random_policy(env: Any, *, seed: int | None = None) -> Policy:
    """Uniform actions, for one observation or a batch."""
    size = simulator_of(env).world.batch.actions.shape[1]
    return partial(_random_action, np.random.default_rng(seed), size)


def _random_action(rng: np.random.Generator, size: int, observation: Any) -> Actions:
    return rng.uniform(-1.0, 1.0, (*np.shape(observation)[:-1], size)).astype(np.float32)


def greedy(env: Any) -> Policy:
    """A scripted policy on the profile observation, for one observation or a batch."""
    simulator = simulator_of(env)
    if simulator.observer.layout is None:
        raise InputError("observation: the greedy policy needs observation='profile'")
    return partial(_greedy_action, simulator.observer.layout, simulator.world.rules)


def _greedy_action(layout: Layout, rules: Rules, observation: Any) -> Actions:
    observation = np.asarray(observation)
    if observation.shape[-1:] != (layout.size,):
        raise InputError(f"observation: expected {layout.size} values, got {observation.shape}")
    seen = layout.named(observation)
    moves = _track(seen, rules) if isinstance(rules, TrackingRules) else _place(seen, rules)
    parts = [moves * seen["solve_next"], *(_controls(seen) if layout.controls else ())]
    return np.clip(np.concatenate(parts, axis=-1), -1, 1).astype(np.float32)


def _unsquash(values: Any, scale: float) -> Any:
    return scale * values / np.maximum(1 - np.abs(values), 1e-7)


def _place(seen: Features, rules: Rules) -> Any:
    left = np.rint(_unsquash(seen["moves_left"], columns.TIME_SCALE))
    slack = np.rint(_unsquash(seen["best_slack"], columns.DISTANCE_SCALE))
    steps = np.rint(_unsquash(seen["goal_steps"], columns.DISTANCE_SCALE))
    gain, best_gain = (_unsquash(seen[n], columns.GAIN_SCALE) for n in ("goal_gain", "best_gain"))
    receive = seen["is_receive"] > 0
    climb = P["damp"] * seen["climb_move"]
    travel = np.where(
        np.abs(seen["goal_move"]) * rules.max_move_wavelengths > P["near"],
        seen["goal_move"],
        climb * P["cl"],
    )
    better = (gain > best_gain + P["tol"]) & (steps <= left - 1)
    explore = (slack > P["reserve"] + 2) & ~receive
    go = np.where(receive, (gain > P["tol"]) & (steps < left), better | explore)
    unsettled = np.sum(seen["climb_gain"] * ~receive, axis=-1, keepdims=True)
    settle = (
        (unsettled > P["settle"]) & (best_gain < unsettled) & (gain < unsettled) & (P["mode"] > 0)
    )
    go &= ~settle
    back = (best_gain > P["tol"]) & (slack >= 0) & (slack <= P["reserve"] + 2) & (left > slack)
    back &= np.max(np.abs(seen["best_move"]), axis=-1, keepdims=True) > 0.1
    back &= ~better[..., :1]
    return np.where(back, seen["best_move"], np.where(go, travel, climb))


def _track(seen: Features, rules: Rules) -> Any:
    pre = P["pre"]
    move, gain = seen[pre + "climb_move"], _unsquash(seen[pre + "climb_gain"], columns.GAIN_SCALE)
    pays = P["h"] * gain > rules.move_cost * rules.max_move_wavelengths * np.abs(move)
    return P["td"] * move * pays


def _controls(seen: Features) -> tuple[Any, Any]:
    radar, covert = (
        _unsquash(seen[n], columns.MARGIN_SCALE) for n in ("radar_margin", "covert_margin")
    )
    return (
        seen["radar_power"] + (P["rm"] - radar) / RADAR_POWER_SPAN_DB,
        seen["null_depth"] + (P["cm"] - covert) / NULL_DEPTH_SPAN_DB,
    )
