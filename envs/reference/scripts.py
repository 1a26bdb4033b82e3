"""The scripted policies. Each is a function from an observation to an action."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.errors import InputError

from .._engine.setting import Dynamics
from ..base import simulator_of
from ..layout import MARGIN_SCALE, ChannelLayout, Layout
from ..local import Striding
from ..observations import LocalObserver, columns
from .channel_scripts import ChannelScript
from .feedback import Feedback

Actions = NDArray[np.float32]
Policy = Callable[[Any], Any]
"""A function from an observation, or a batch of them, to the action."""

Features = dict[str, Any]

# Greedy's constants were tuned on validation scenes. Gains and losses are in bit/s/Hz.
_STEP_SIZE = 0.55  # the share of its Newton step that an antenna takes, since all move at once
_ARRIVED = 0.1  # wavelengths from a goal, within which the gradient leads better
_LEAST_GAIN = 0.01  # for which an antenna travels
_CONVERGED = 0.12  # the gain left to local ascent, over all antennas, below which it may stop
_FINAL_ASCENT = 3  # moves kept for the end, after the way back to the best placement
_PAYBACK_STEPS = 7  # within which a move must earn its cost in a drifting scene
_VALLEY_LOSS = 0.5  # on each step of one antenna between two peaks
_TRAVEL_LOSS = 2.0  # on each step but the last of the whole array's way to a goal
_ESTIMATION_LOSS = 0.3  # until pilots have measured the channel at new places
_SURVEY_STEPS = 3  # spent on pilots at the start
_FEEDBACK = Feedback(0.3, 2.0, 0.15, 0.4, 0.1, 0.0)


def random_policy(env: Any, *, seed: int | None = None) -> Policy:
    """Uniform actions, for one observation or a batch. Under masks, among the open ones."""
    world, rng = simulator_of(env).world, np.random.default_rng(seed)
    if world.mover.masks is not None:
        return partial(_random_open, rng, env.unwrapped)
    return partial(_random_action, rng, world.known.actions.shape[1])


def _random_action(rng: np.random.Generator, size: int, observation: Any) -> Actions:
    return rng.uniform(-1.0, 1.0, (*np.shape(observation)[:-1], size)).astype(np.float32)


def _random_open(rng: np.random.Generator, env: Any, observation: Any) -> Any:
    free = env.action_masks()
    return np.argmax(free + rng.random(free.shape), axis=-1)


def still(env: Any) -> Policy:
    """No antenna ever moves, for one observation or a batch. Any controls are at their safest."""
    simulator = simulator_of(env)
    simulator.check_script("still")
    if isinstance(mover := simulator.world.mover, Striding) and mover.gait.in_turn:
        return partial(_repeated, np.int64(mover.gait.reach))
    action = np.zeros(simulator.world.known.actions.shape[1], np.float32)
    action[len(action) - len(simulator.world.rules.controls) :] = 1
    return partial(_repeated, action)


def _repeated(action: Any, observation: Any) -> Any:
    return np.full(np.shape(observation)[:-1] + action.shape, action)[()]


def greedy(env: Any) -> Policy:
    """A scripted policy without memory of its own, for one observation or a batch.

    On the profile observation it does local ascent, follows the goal, and returns to the best
    placement in time. It stands still on held beams, and sets the controls by feedback from the
    margins. In a drifting scene it moves where the forecast says that a move pays for itself. With
    pilots it surveys first.

    On the channel observation of Ports it takes the port with the best ranking rate. On that of
    Walk or Pilot it takes the best placement within one move, with a bonus for unknown places.
    On the local observation it takes the best place in view.
    """
    simulator = simulator_of(env)
    layout, world = simulator.observer.layout, simulator.world
    simulator.check_script("greedy")
    dynamics = world.dynamics
    if isinstance(layout, Layout):
        return partial(_checked, layout.size, partial(_greedy_action, layout, dynamics))
    if isinstance(world.mover, Striding) and isinstance(simulator.observer, LocalObserver):
        script = _best_place if world.mover.gait.in_turn else _best_sides
        return partial(_checked, simulator.observer.size, script)
    solved_afresh = not dynamics.controlled and dynamics.hold_steps == 1
    if isinstance(layout, ChannelLayout) and (layout.ports or layout.hidden) and solved_afresh:
        return partial(_checked, layout.size, ChannelScript(world, layout))
    needed = "profile" if simulator.task.action == "moves" else simulator.task.observation
    raise InputError(f"observation: the greedy policy needs observation={needed!r}")


def _checked(size: int, script: Policy, observation: Any) -> Any:
    observation = np.asarray(observation)
    if observation.shape[-1:] != (size,):
        raise InputError(f"observation: expected {size} values, got {observation.shape}")
    return script(observation)


def _best_place(observation: Any) -> Any:
    return observation[..., :-2].argmax(axis=-1)


def _best_sides(observation: Any) -> Actions:
    """Each antenna takes a whole stride to its better side, if that gains."""
    left, right = observation[..., 0:-2:2], observation[..., 1:-2:2]
    return (np.sign(right - left) * (np.maximum(left, right) > 0)).astype(np.float32)


def _greedy_action(layout: Layout, dynamics: Dynamics, observation: Any) -> Actions:
    seen = layout.named(observation)
    if dynamics.hidden or dynamics.axes == 2:
        moves = _follow_plans(seen, dynamics)
    elif dynamics.drifts:
        moves = _track(seen, dynamics)
    else:
        moves = _place(seen, dynamics)
    if dynamics.hold_steps > 1:
        moves = moves * seen["solve_next"]
    if dynamics.controlled:
        moves = _with_controls(seen, dynamics, moves)
    return np.clip(moves, -1, 1).astype(np.float32)


def _unsquash(values: Any, scale: float = columns.GAIN_SCALE) -> Any:
    return scale * values / np.maximum(1 - np.abs(values), 1e-7)


def _count(values: Any, scale: float = columns.DISTANCE_SCALE) -> Any:
    return np.rint(_unsquash(values, scale))


def _moves_left(seen: Features) -> Any:
    return _count(seen["moves_left"], columns.TIME_SCALE)


def _local_ascent(seen: Features) -> Any:
    """Transmit antennas all climb. Receive antennas would undo each other, so one moves."""
    alone = seen["near_move"] * seen["near_lead"] * (seen["near_gain"] > _LEAST_GAIN / 5)
    return np.where(seen["is_receive"] > 0, alone, _STEP_SIZE * seen["climb_move"])


def _place(seen: Features, dynamics: Dynamics) -> Any:
    """In a still scene: climb, travel on to the goal, and return to the best placement in time."""
    transmit, left, slack = seen["is_receive"] == 0, _moves_left(seen), _count(seen["best_slack"])
    gain, best_gain = _unsquash(seen["goal_gain"]), _unsquash(seen["best_gain"])
    arrived = min(_ARRIVED / dynamics.max_move, 0.5)  # in moves
    in_time = _count(seen["goal_steps"]) < left - 2 * dynamics.controlled  # feedback takes two

    better = in_time & (gain > best_gain * transmit + _LEAST_GAIN)
    exploring = slack > _FINAL_ASCENT + 1
    unclimbed = np.sum(seen["climb_gain"] * transmit, axis=-1, keepdims=True)
    climbing = (unclimbed > _CONVERGED) & (unclimbed > np.maximum(gain, best_gain)) & transmit
    travelling = (better | exploring & transmit) & ~climbing & (np.abs(seen["goal_move"]) > arrived)
    away = np.max(np.abs(seen["best_move"]), axis=-1, keepdims=True) > arrived
    returning = away & (best_gain > _LEAST_GAIN) & (slack >= 0) & ~exploring & ~better[..., :1]

    onwards = np.where(travelling, seen["goal_move"], _local_ascent(seen))
    return np.where(returning, seen["best_move"], onwards)


def _follow_plans(seen: Features, dynamics: Dynamics) -> Any:
    """Survey if there are pilots. Then head for the goal whenever that pays, and else climb."""
    steps, left = _count(seen["goal_steps"]), _moves_left(seen)
    least = _ESTIMATION_LOSS if dynamics.hidden else _LEAST_GAIN
    loss = _TRAVEL_LOSS * np.maximum(steps - 1, 0) + least
    pays = (_unsquash(seen["goal_gain"]) * (left - steps + 1) > loss) & (steps <= left)
    early = (_count(seen["moves_made"]) < _SURVEY_STEPS) & (left > 2 * _SURVEY_STEPS)
    axes = []
    for axis in ("", "_y")[: dynamics.axes]:
        moves = np.where(pays, seen[f"goal_move{axis}"], _STEP_SIZE * seen[f"climb_move{axis}"])
        moves = np.where(early, seen["survey_move"], moves) if dynamics.hidden else moves
        axes.append(np.where(seen["is_receive"] > 0, seen[f"near_move{axis}"], moves))
    return np.stack(axes, axis=-1).reshape(*steps.shape[:-1], -1)


def _track(seen: Features, dynamics: Dynamics) -> Any:
    """Climb where that pays; the one antenna with the most to earn heads for a nearby peak."""
    cost = dynamics.move_cost * dynamics.max_move
    horizon = np.minimum(_moves_left(seen), _PAYBACK_STEPS)
    gain = _unsquash(seen["climb_gain"])
    climb = _STEP_SIZE * seen["climb_move"] * (horizon * gain > cost * np.abs(seen["climb_move"]))
    way = np.abs(_unsquash(seen["ahead_near_distance"], columns.DISTANCE_SCALE))
    extra = np.maximum(_unsquash(seen["ahead_near_gain"]) - gain, 0)
    earnings = (way > 0.5) * (extra * (horizon - way) - (cost + _VALLEY_LOSS) * way)
    leads = (earnings > 0) & (earnings == earnings.max(axis=-1, keepdims=True))
    return np.where(leads, seen["ahead_near_move"], climb)


def _with_controls(seen: Features, dynamics: Dynamics, moves: Any) -> Any:
    last = seen["radar_power"], seen["null_depth"]
    margins_db = [_unsquash(seen[f"{name}_margin"], MARGIN_SCALE) for name in ("radar", "covert")]
    return _FEEDBACK.action(moves, dynamics.max_move, last, margins_db, _moves_left(seen) <= 1)
