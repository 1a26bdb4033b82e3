"""Local: the variants of the first stage in which transmit antennas move by shrinking strides."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from gymnasium.spaces import Box, Discrete, Space
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.optim.compiler import inline, kernel, leaf
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.placement.candidates import receive_candidate
from ma_dfrc.optim.placement.instance import Instance
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario

from ._engine.batch import STEP, TX, WAIT, Batch
from ._engine.moving import Mover, tick
from ._engine.setting import Dynamics, Setting, compiled_problem
from .rules import Rules, refuse_combination
from .tensors import finite_indices


class Gait(NamedTuple):
    """How the antennas stride. In a *round* each of them moves once.

    Attributes:
        in_turn: whether a step moves one antenna by whole strides, or all by a part of one.
        reach: the most strides in one move.
        rounds: of an episode, unless its length is given.
        first_move: the longest move as a share of the rail, unless it is given.
        last_stride: in wavelengths.
    """

    in_turn: bool
    reach: int
    rounds: int
    first_move: float
    last_stride: float


class LocalRules(Rules):
    """The next transmit antenna in turn moves by a whole number of strides."""

    gait: ClassVar[Gait] = Gait(True, 6, 10, 0.5, 0.05)

    @classmethod
    def checked(cls, values: Mapping[str, Any], scenario: Scenario) -> Self:
        refuse_combination(cls, "Local strides along a rail, in a known and still scene")
        defaults = {
            "episode_steps": cls.gait.rounds * (scenario.n_antennas if cls.gait.in_turn else 1),
            "max_move_wavelengths": max(cls.gait.first_move * region_of(scenario).width, 1e-6),
        }
        rules = super().checked({**defaults, **values}, scenario)
        rules.model_fields_set.intersection_update(values)  # so that a time limit can lengthen it
        return rules

    def mover(self, setting: Setting) -> Mover:
        return Striding(setting, self.gait)


class LocalContinuousRules(LocalRules):
    """Every transmit antenna moves by up to one stride."""

    gait: ClassVar[Gait] = Gait(False, 1, 16, 0.04, 0.05)


class Offers(NamedTuple):
    """Where each episode's next step can take the A antennas that it moves.

    Attributes:
        first: the first of those antennas, (B,).
        stride: (B,).
        places: whole strides from each one, in ascending order with its own amid, (B, A, P).
        free: whether it may stand there.
    """

    first: NDArray[np.int64]
    stride: Real
    places: Real
    free: NDArray[np.bool_]


class Striding(Mover):
    """Antennas may pass each other, and keep their numbers. A blocked one stays where it is."""

    def __init__(self, setting: Setting, gait: Gait) -> None:
        super().__init__(setting)
        count, self.gait = setting.count, gait
        shape = count, 1 if gait.in_turn else len(self.start), 2 * gait.reach + 1
        places, free = np.zeros(shape), np.ones(shape, bool)
        self.offers = Offers(np.zeros(count, np.int64), np.zeros(count), places, free)
        self.masks = free[:, 0] if gait.in_turn else None

    def starting(self, scenario: Scenario) -> Real:
        return np.array([self.start, _good_receiver(scenario)])

    def action_space(self, n_others: int) -> Space[Any]:
        _, antennas, places = self.offers.places.shape
        return Discrete(places) if self.gait.in_turn else Box(-1.0, 1.0, (antennas,), np.float32)

    def checked(self, actions: Any, shape: tuple[int, ...]) -> Any:
        if self.gait.in_turn:
            return finite_indices(actions, shape, "a place", self.offers.places.shape[2])
        return super().checked(actions, shape)

    def move(self, batch: Batch, first: int, stop: int) -> None:
        setting, own = self._setting, (self.gait, self.offers)
        setting.call(_stride, setting.problem, setting.dynamics, batch, *own, first, stop)


@lru_cache(maxsize=256)
def _good_receiver(scenario: Scenario) -> Real:
    """Receive places that keep the echoes apart. No user's channel enters."""
    count, angles = scenario.n_antennas, np.radians(scenario.target_angles_deg)
    no_users = np.zeros((1, 1), complex), np.zeros((1, 1))
    instance = Instance(compiled_problem(scenario), *no_users, angles, count)
    return receive_candidate(instance, instance.region.spread(count), 1.0)


@leaf
def _is_free(problem: Problem, tx: Real, n: int, place: float) -> bool:
    """Whether antenna n may stand at this place. Both limits allow for rounding."""
    for other in range(len(tx)):
        if other != n and abs(place - tx[other]) < problem.spacing * (1 - 1e-9):
            return False
    return bool(-1e-9 * problem.region <= place <= (1 + 1e-9) * problem.region)


@inline
def _stride_at(gait: Gait, dynamics: Dynamics, round_steps: int, time: int) -> float:
    """The stride of the step after ``time``. Its root shrinks evenly from round to round."""
    last_round = max((dynamics.episode_steps - 1) // round_steps, 1)
    longest, done = dynamics.max_move / gait.reach, min(time // round_steps / last_round, 1.0)
    shortest = min(gait.last_stride, longest)
    return ((1 - done) * math.sqrt(longest) + done * math.sqrt(shortest)) ** 2


@kernel
def _stride(
    problem: Problem,
    dynamics: Dynamics,
    batch: Batch,
    gait: Gait,
    offers: Offers,
    first: int,
    stop: int,
) -> None:
    movers, reach = offers.places.shape[1], gait.reach
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        tx, batch.moved[b] = batch.positions[b, TX], 0.0
        for i in range(movers if batch.orders[b] == STEP else 0):
            n, action = offers.first[b] + i, batch.actions[b, i]
            strides = action - reach if gait.in_turn else min(max(action, -1.0), 1.0)
            place = tx[n] + strides * offers.stride[b]
            if _is_free(problem, tx, n, place):
                batch.moved[b] += abs(place - tx[n])
                tx[n] = min(max(place, 0.0), problem.region)
        tick(dynamics, batch, b)
        offers.first[b] = batch.time[b] * movers % len(tx)
        offers.stride[b] = _stride_at(gait, dynamics, len(tx) // movers, batch.time[b])
        for i in range(movers):
            n = offers.first[b] + i
            for p in range(2 * reach + 1):
                place = offers.places[b, i, p] = tx[n] + (p - reach) * offers.stride[b]
                offers.free[b, i, p] = p == reach or _is_free(problem, tx, n, place)
