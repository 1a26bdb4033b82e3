"""The local observation: what the ranking rate would gain at each place that a step can reach."""

import math

import numpy as np
from gymnasium.spaces import Box

from ma_dfrc.errors import InputError
from ma_dfrc.optim.compiler import inline, kernel
from ma_dfrc.optim.model.belief import Belief
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.placement.efficiency import radar_efficiency
from ma_dfrc.optim.placement.ranking import (
    moved_rates,
    rank_placement,
    transmit_rows,
    transmit_table,
)
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from .._engine.batch import RX, TX, WAIT, Batch
from .._engine.setting import Dynamics
from .._engine.world import World
from ..layout import squash
from ..local import Offers, Striding
from .columns import RATE_SCALE
from .observer import Observations, Observer

_MOST, _BLOCKED = 16.0, -1.25


class LocalObserver(Observer):
    """The view from each antenna that moves next, and then the score and the clock."""

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        assert isinstance(world.mover, Striding)
        _check_objective(world.scenario)
        _, antennas, places = world.mover.offers.places.shape
        view = [(_BLOCKED, _MOST)] * (places if world.mover.gait.in_turn else 2 * antennas)
        low, high = np.array([*view, (-1, 1), (0, 1)], np.float32).T
        self.size, self.space = len(low), Box(low, high)

    def check(self, scene: Scene) -> None:
        _check_objective(scene.scenario)

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        assert isinstance(world.mover, Striding)
        own = world.known, world.mover.offers, world.mover.gait.in_turn
        world.call(_observe, world.problem, world.dynamics, *own, out, first, stop)


def _check_objective(scenario: Scenario) -> None:
    if scenario.objective != "sum_rate" and "objective" in uncompiled(scenario):
        raise InputError(
            "objective: the local observation cannot rank places for it; use 'sum_rate', "
            "'min_rate' or 'power', or observation='channel'"
        )


@inline
def _seen(gain: float) -> float:
    """The root lets small gains show beside large ones. How much a loss is matters little."""
    return min(4 * math.sqrt(gain), _MOST) if gain >= 0 else -min(math.sqrt(-gain), 1.0)


@kernel
def _observe(
    problem: Problem,
    dynamics: Dynamics,
    known: Batch,
    offers: Offers,
    with_own_place: bool,
    observations: Observations,
    first: int,
    stop: int,
) -> None:
    movers, points = offers.places.shape[1:]
    rates, own = np.empty((movers, movers * points)), points // 2
    for b in range(first, stop):
        if known.orders[b] == WAIT:
            continue
        users, angles, out, at = known.n_users[b], known.angles[b], observations[b], 0
        belief = Belief(known.channels[b, :users], known.covariance[b, :users])
        rows = transmit_rows(problem, belief, angles, known.positions[b, TX])
        efficiency = radar_efficiency(problem, angles, known.positions[b, RX])
        ranking = rank_placement(problem, rows, users, efficiency)
        gains, cosines = known.gains[b, :users], known.cosines[b, :users]
        table = transmit_table(problem, gains, cosines, angles, offers.places[b].ravel())
        moved_rates(problem, ranking, table, offers.first[b], rates)
        for i in range(movers):
            for p in range(points):
                if p != own or with_own_place:
                    gain = rates[i, i * points + p] - rates[i, i * points + own]
                    out[at], at = _seen(gain) if offers.free[b, i, p] else _BLOCKED, at + 1
        out[at] = squash(known.known_score[b] / users, RATE_SCALE)
        out[at + 1] = max(1 - known.time[b] / dynamics.episode_steps, 0.0)
