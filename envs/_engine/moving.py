"""The first stage of a step: the action moves the antennas, and the scene drifts."""

import math
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space
from numpy.typing import NDArray

from ma_dfrc.arrays import Places
from ma_dfrc.optim.algebra import row_power
from ma_dfrc.optim.compiler import kernel
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.model.response import channel_rows, vector
from ma_dfrc.optim.placement.geometry import step_towards
from ma_dfrc.scenario import Scenario

from ..tensors import finite_numbers
from .batch import START, TX, WAIT, Batch, drift_scene, keep_rows
from .setting import Dynamics, Setting


class Mover:
    """A variant of this stage. It sets ``positions``, and ends each episode's move with ``tick``.

    Attributes:
        start: the transmit array's places at a reset.
        masks: which discrete actions are open to each episode, (B, A), if some can be closed.
    """

    masks: NDArray[np.bool_] | None = None

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self.start: Places = setting.region.spread(setting.scenario.n_antennas)

    def starting(self, scenario: Scenario) -> Places:
        """Both arrays' places at a reset, as (2, N), or as (N,) if they are alike."""
        return self.start

    def action_space(self, n_others: int) -> Space[Any]:
        """That of its own part of the action, followed by the entries of the later stages."""
        raise NotImplementedError

    def checked(self, actions: Any, shape: tuple[int, ...]) -> Any:
        """One action or a batch of them, as an array of this shape for ``Batch.actions``."""
        return finite_numbers("action", actions, shape)

    def check(self, scenario: Scenario) -> None:
        """Refuse a scene that would need another action space."""

    def move(self, batch: Batch, first: int, stop: int) -> None:
        """Carry out the orders of the episodes ``first`` to ``stop − 1``."""
        raise NotImplementedError


@kernel
def tick(dynamics: Dynamics, batch: Batch, b: int) -> None:
    """Advance the clock and the scene, and find the true rows at the antennas' new places."""
    gains, users, starting = batch.gains[b], batch.n_users[b], batch.orders[b] == START
    if starting:
        batch.time[b], batch.ceiling[b], batch.complete[b] = 0, 0.0, True
        for k in range(len(gains)):
            power = row_power(batch.first_gains[b], k, 0, gains.shape[1])
            batch.amplitudes[b, k] = math.sqrt(power)
    else:
        batch.time[b] += 1
    if starting or dynamics.drifts:
        drift_scene(batch, b, batch.time[b], gains, batch.angles[b])
    rows = channel_rows(gains[:users], batch.cosines[b, :users], batch.positions[b, TX])
    keep_rows(rows, batch.channels[b])


@kernel
def _slide(problem: Problem, dynamics: Dynamics, batch: Batch, first: int, stop: int) -> None:
    n_antennas, reach, axes = batch.positions.shape[2], dynamics.max_move, dynamics.axes
    arrays = 2 if len(problem.sinr_floor) else 1  # without targets nothing is received
    wanted = np.empty(n_antennas, batch.positions.dtype)
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        action, distance = batch.actions[b], 0.0
        for array in range(arrays):
            still, here = True, batch.positions[b, array]
            for n in range(n_antennas):
                at = axes * (array * n_antennas + n)
                x, y = min(max(action[at], -1.0), 1.0), min(max(action[at + axes - 1], -1.0), 1.0)
                wanted[n] = here[n] + reach * vector(here[n], x, y)
                still &= wanted[n] == here[n]
            placed = wanted if still else step_towards(wanted, here, problem, reach)
            for n in range(n_antennas):
                batch.moves[b, array, n] = placed[n] - here[n]
                distance += abs(placed[n] - here[n])
                here[n] = placed[n]
        tick(dynamics, batch, b)
        batch.moved[b] = distance


class Sliding(Mover):
    """Every antenna moves at once, as near to its part of the action as is legal."""

    def action_space(self, n_others: int) -> Box:
        n_moves = 2 * self._setting.dynamics.axes * len(self.start)
        return Box(-1.0, 1.0, (n_moves + n_others,), np.float32)

    def move(self, batch: Batch, first: int, stop: int) -> None:
        setting = self._setting
        setting.call(_slide, setting.problem, setting.dynamics, batch, first, stop)
