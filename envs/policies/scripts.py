"""The scripted policies. Each is a function from an observation to an action."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.errors import InputError

from .._engine.controls import NULL_DEPTH_SPAN_DB, RADAR_POWER_SPAN_DB
from ..base import simulator_of
from ..layout import Layout
from ..observations import columns
from ..rules import PilotRules, Rules, TrackingRules

Actions = NDArray[np.float32]
Policy = Callable[[Any], Actions]
Features = dict[str, Any]

# Greedy's constants were tuned on validation scenes.
_DAMPING = 0.55  # of each climb, since all antennas climb at once
_ARRIVED = 0.1  # wavelengths
_WORTHWHILE = 0.01  # bit/s/Hz
_UNSETTLED = 0.12  # bit/s/Hz left to climb, summed over the antennas
_LAST_CLIMBS = 3  # moves kept for the end, after the way back to the best placement
_PAYBACK_STEPS = 7  # within which a move must pay in a drifting scene
_DIP = 0.5  # bit/s/Hz lost on each step between two peaks
_RADAR_MARGIN_DB = 0.3
_COVERT_MARGIN_DB = 2.0
_SAFE_RADAR_POWER = 0.4
_DEEP_NULL = 0.25
_RISKY_MOVE = 0.15  # wavelengths
_SURVEY_STEPS = 3
_RESETTLING = 0.3  # bit/s/Hz that it costs to learn the channel anew after a change of place
_JOURNEY = 2.0  # bit/s/Hz lost on each further step of the way


def random_policy(env: Any, *, seed: int | None = None) -> Policy:
    """Uniform actions, for one observation or a batch."""
    size = simulator_of(env).world.batch.actions.shape[1]
    return partial(_random_action, np.random.default_rng(seed), size)


def _random_action(rng: np.random.Generator, size: int, observation: Any) -> Actions:
    return rng.uniform(-1.0, 1.0, (*np.shape(observation)[:-1], size)).astype(np.float32)


def greedy(env: Any) -> Policy:
    """A scripted policy without memory of its own, for one profile observation or a batch.

    It climbs, follows the goal, and returns to the best placement in time. It stands still on held
    beams, and sets the controls by feedback from the margins. In a drifting scene it moves where
    the forecast says that a move pays for itself. With pilots it surveys first.
    """
    simulator = simulator_of(env)
    layout, rules = simulator.observer.layout, simulator.world.rules
    if layout is None:
        raise InputError("observation: the greedy policy needs observation='profile'")
    return partial(_greedy_action, layout, rules)


def _greedy_action(layout: Layout, rules: Rules, observation: Any) -> Actions:
    observation = np.asarray(observation)
    if observation.shape[-1:] != (layout.size,):
        raise InputError(f"observation: expected {layout.size} values, got {observation.shape}")
    seen = layout.named(observation)
    if isinstance(rules, TrackingRules):
        moves = _track(seen, rules)
    elif "way_gain" in seen:
        moves = _follow_plans(seen, isinstance(rules, PilotRules))
    else:
        moves = _place(seen, rules) * seen["solve_next"]
    if layout.controls:
        moves = _with_controls(seen, rules, moves)
    return np.clip(moves, -1, 1).astype(np.float32)


def _unsquash(values: Any, scale: float = columns.GAIN_SCALE) -> Any:
    return scale * values / np.maximum(1 - np.abs(values), 1e-7)


def _count(values: Any, scale: float = columns.DISTANCE_SCALE) -> Any:
    return np.rint(_unsquash(values, scale))


def _moves_left(seen: Features) -> Any:
    return _count(seen["moves_left"], columns.TIME_SCALE)


def _climb(seen: Features) -> Any:
    """Transmit antennas all climb. Receive antennas would undo each other, so one moves."""
    alone = seen["near_move"] * seen["near_lead"] * (seen["near_gain"] > _WORTHWHILE / 5)
    return np.where(seen["is_receive"] > 0, alone, _DAMPING * seen["climb_move"])


def _place(seen: Features, rules: Rules) -> Any:
    """Moves in a scene that stands still."""
    transmit, climb = seen["is_receive"] == 0, _climb(seen)
    left, slack = _moves_left(seen), _count(seen["best_slack"])
    gain, best_gain = _unsquash(seen["goal_gain"]), _unsquash(seen["best_gain"])
    arrived = _ARRIVED / rules.max_move_wavelengths
    in_time = _count(seen["goal_steps"]) < left - 2 * bool(rules.controls)

    better = in_time & (gain > best_gain * transmit + _WORTHWHILE)
    exploring = slack > _LAST_CLIMBS + 1
    unclimbed = np.sum(seen["climb_gain"] * transmit, axis=-1, keepdims=True)
    settling = (unclimbed > _UNSETTLED) & (unclimbed > np.maximum(gain, best_gain)) & transmit
    travelling = (better | exploring & transmit) & ~settling
    away = np.max(np.abs(seen["best_move"]), axis=-1, keepdims=True) > min(arrived, 0.5)
    returning = away & (best_gain > _WORTHWHILE) & (slack >= 0) & ~exploring & ~better[..., :1]

    onwards = travelling & (np.abs(seen["goal_move"]) > min(arrived, 0.5))
    return np.where(returning, seen["best_move"], np.where(onwards, seen["goal_move"], climb))


def _follow_plans(seen: Features, learning: bool) -> Any:
    """Survey if there are pilots. Then head for the goal whenever that pays, and else climb."""
    steps, left = _count(seen["goal_steps"]), _moves_left(seen)
    toll = _JOURNEY * np.maximum(steps - 1, 0) + (_RESETTLING if learning else _WORTHWHILE)
    pays = (_unsquash(seen["goal_gain"]) * (left - steps + 1) > toll) & (steps <= left)
    early = (_count(seen["moves_made"]) < _SURVEY_STEPS) & (left > 2 * _SURVEY_STEPS)
    axes = []
    for axis in ("", "_y") if "goal_move_y" in seen else ("",):
        moves = np.where(pays, seen[f"goal_move{axis}"], _DAMPING * seen[f"climb_move{axis}"])
        moves = np.where(early, seen["survey_move"], moves) if learning else moves
        axes.append(np.where(seen["is_receive"] > 0, seen[f"near_move{axis}"], moves))
    return np.stack(axes, axis=-1).reshape(*steps.shape[:-1], -1)


def _track(seen: Features, rules: Rules) -> Any:
    """Climb where that pays; the one antenna with the most to earn heads for a nearby peak."""
    cost = rules.move_cost * rules.max_move_wavelengths
    horizon = np.minimum(_moves_left(seen), _PAYBACK_STEPS)
    gain = _unsquash(seen["climb_gain"])
    climb = _DAMPING * seen["climb_move"] * (horizon * gain > cost * np.abs(seen["climb_move"]))
    way = np.abs(_unsquash(seen["ahead_near_distance"], columns.DISTANCE_SCALE))
    extra = np.maximum(_unsquash(seen["ahead_near_gain"]) - gain, 0)
    earnings = (way > 0.5) * (extra * (horizon - way) - (cost + _DIP) * way)
    leads = (earnings > 0) & (earnings == earnings.max(axis=-1, keepdims=True))
    return np.where(leads, seen["ahead_near_move"], climb)


def _with_controls(seen: Features, rules: Rules, moves: Any) -> Any:
    """Append controls that hold small margins at rest, and safe ones during a long move."""
    moves = moves * (_moves_left(seen) > 1)
    longest = np.max(np.abs(moves), axis=-1, keepdims=True) * rules.max_move_wavelengths
    risk = np.minimum(longest / _RISKY_MOVE, 1.0)
    radar, covert = (
        _unsquash(seen[name], columns.MARGIN_SCALE) for name in ("radar_margin", "covert_margin")
    )
    # The divergence goes with the square of the leak.
    depth = seen["null_depth"] + (_COVERT_MARGIN_DB - covert) / (2 * NULL_DEPTH_SPAN_DB)
    # Where deep nulls still leak, as they do under angle errors, more radar power gives cover.
    leaking = (covert < _COVERT_MARGIN_DB / 2) & (seen["null_depth"] > _DEEP_NULL)
    cover = np.where(leaking, _COVERT_MARGIN_DB - covert, (depth - 1) * NULL_DEPTH_SPAN_DB)
    shortfall = np.maximum(_RADAR_MARGIN_DB - radar, cover)
    power = seen["radar_power"] + shortfall / RADAR_POWER_SPAN_DB
    safe_power = np.maximum(power + 0.1, _SAFE_RADAR_POWER)
    controls = power + risk * (safe_power - power), depth + risk * (1 - depth)
    settled = (_moves_left(seen) <= 1) & (np.minimum(radar, covert) >= 0)  # no last gamble
    power, depth = (
        np.where(settled, seen[name], control)
        for name, control in zip(rules.controls, controls, strict=True)
    )
    return np.concatenate([moves, power, depth], axis=-1)
