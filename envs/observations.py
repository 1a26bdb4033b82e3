"""The observations that an environment can give. Each writes float32 values within [−1, 1]."""

import math
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.envs.kernels import columns, state
from ma_dfrc.envs.kernels.calls import direct
from ma_dfrc.envs.kernels.memory import TRAIL_LENGTH, Memory
from ma_dfrc.envs.kernels.observe import observe
from ma_dfrc.envs.layout import Layout
from ma_dfrc.envs.world import World, check_memory
from ma_dfrc.errors import InputError
from ma_dfrc.optim.kernels.problem import Problem
from ma_dfrc.optim.kernels.ranking import table_rows
from ma_dfrc.scene import Scene

Observations = NDArray[np.float32]

_POINTS_PER_WAVELENGTH = 9

_observe = direct(observe)


class Observer(Protocol):
    """Turns a world into observations of a fixed size.

    It is built from the world and the most users and paths that the scenes are known to have.
    """

    size: int
    layout: Layout | None

    def __init__(self, world: World, n_users: int, n_paths: int) -> None: ...

    def check(self, scene: Scene) -> None:
        """Raise ``InputError`` if the scene does not fit the observation."""

    def prepare(self, world: World) -> None:
        """Get ready for scenes that have just been loaded."""

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        """Fill the rows ``first`` to ``stop − 1`` whose episodes have orders."""


class ProfileObserver:
    """One row of candidate moves for each antenna, from the ranking rate along the rail."""

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        ahead = columns.PROFILE_FEATURES if world.dynamics.forecast_steps else ()
        features = columns.STATE_FEATURES + columns.PROFILE_FEATURES
        layout = Layout(
            n_antennas=world.scenario.n_antennas,
            antenna_features=features + tuple(f"ahead_{name}" for name in ahead),
            global_features=columns.GLOBAL_FEATURES,
            controls=world.rules.controls,
        )
        self.layout: Layout | None = layout
        self.size = layout.size
        self._problem: Problem = world.problem
        self._n_users = n_users
        self._memory = _empty_memory(world, n_users)

    def check(self, scene: Scene) -> None:
        """Any scene fits."""

    def prepare(self, world: World) -> None:
        n_users = world.batch.gains.shape[1]
        if world.problem is not self._problem:
            self._memory = _empty_memory(world, n_users)
        elif n_users > self._n_users:
            tables = _empty_memory(world, n_users).tx_tables
            tables[:, : self._memory.tx_tables.shape[1]] = self._memory.tx_tables
            self._memory = self._memory._replace(tx_tables=tables)
        else:
            return
        self._problem, self._n_users = world.problem, n_users

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        _observe(world.problem, world.dynamics, world.batch, self._memory, out, first, stop)


def _empty_memory(world: World, n_users: int) -> Memory:
    count, n_antennas, region = world.count, world.scenario.n_antennas, world.problem.region
    points = 32 * max(math.ceil(region * _POINTS_PER_WAVELENGTH / 32), 1)
    tx_size = 2 * table_rows(world.problem, n_users) * points
    rx_size = 2 * world.scenario.n_targets * points
    check_memory(count, 8 * (tx_size + rx_size + 2 * TRAIL_LENGTH * n_antennas))
    return Memory(
        grid=np.linspace(0.0, region, points),
        tx_tables=np.zeros((count, tx_size)),
        rx_tables=np.zeros((count, rx_size)),
        best=np.zeros((count, 2, n_antennas)),
        best_score=np.zeros(count),
        goal=np.zeros((count, 2, n_antennas)),
        goal_score=np.zeros((count, 2)),
        trail=np.zeros((count, TRAIL_LENGTH, n_antennas)),
    )


class RawObserver:
    """Positions, paths, channels and targets as they are, only scaled."""

    layout: Layout | None = None

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        n_antennas, n_targets = world.scenario.n_antennas, world.scenario.n_targets
        self._shape = n_users, n_paths, n_targets
        drift = n_users * n_paths + n_targets if world.dynamics.forecast_steps else 0
        self.size = 2 * n_antennas * (1 + n_users) + 3 * n_users * n_paths + n_targets + drift + 7

    def check(self, scene: Scene) -> None:
        n_users, n_paths, n_targets = self._shape
        users, paths = scene.path_gains.shape
        if users > n_users or paths > n_paths or scene.scenario.n_targets != n_targets:
            raise InputError(
                f"scene: {users} users, {paths} paths and {scene.scenario.n_targets} targets do "
                f"not fit this raw observation, made for {n_users}, {n_paths} and {n_targets}; "
                "make the environment with scenes=[scene]"
            )

    def prepare(self, world: World) -> None:
        world.make_room(*self._shape[:2])

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        chosen = first + np.flatnonzero(world.batch.orders[first:stop] != state.WAIT)
        if len(chosen):
            episodes = state.Batch._make(array[chosen] for array in world.batch)
            parts = _raw_scene(episodes, world) + _raw_status(episodes.status, world.dynamics)
            out[chosen] = np.concatenate([part.reshape(len(chosen), -1) for part in parts], axis=1)


def _raw_scene(episodes: state.Batch, world: World) -> list[Real]:
    time = episodes.status[:, state.TIME, None]
    gains = episodes.gains * np.exp(2j * np.pi * time[..., None] * episodes.doppler)
    phases = episodes.cosines[..., None] * episodes.positions[:, state.TX, None, None]
    channels = np.einsum("bkl,bkln->bkn", gains, np.exp(2j * np.pi * phases))
    snr = np.sum(np.abs(gains) ** 2, axis=(1, 2), keepdims=True) / gains.shape[1] + 1e-30
    angles = episodes.angles + time * episodes.turning
    parts = [
        2 * episodes.positions / (world.problem.region or 1.0) - 1,
        _squash((gains * np.sqrt(gains.shape[2] / snr)).view(float), 1.0),
        episodes.cosines,
        _squash(np.ascontiguousarray(channels / np.sqrt(snr)).view(float), 1.0),
        np.cos(angles),
        _squash(10 * np.log10(snr), 20.0),
    ]
    if world.dynamics.forecast_steps:
        parts += [
            _squash(episodes.doppler, 0.02),
            _squash(episodes.turning * np.sin(angles), 0.002),
        ]
    return parts


def _raw_status(status: Real, dynamics: state.Dynamics) -> list[Real]:
    time, period = status[:, state.TIME], max(dynamics.hold_steps, 1)
    ratios = np.clip(status[:, [state.RADAR_RATIO, state.LEAK_RATIO]], 1e-30, 1e30)
    return [
        np.maximum(1 - time / dynamics.episode_steps, 0.0),
        time % period / period,
        _squash(10 * np.log10(ratios) * [1, -1], columns.MARGIN_SCALE),
        status[:, [state.RADAR_POWER, state.NULL_DEPTH]],
    ]


def _squash(values: Real, scale: float) -> Real:
    return values / (np.abs(values) + scale)


OBSERVERS: dict[str, type[Observer]] = {"profile": ProfileObserver, "raw": RawObserver}
