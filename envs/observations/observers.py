"""The writers of the profile and raw observations: their sizes, memories and kernels."""

import math
from typing import Any

import numpy as np

from ma_dfrc.errors import InputError
from ma_dfrc.optim.algebra import aligned_zeros
from ma_dfrc.optim.placement.ranking import table_rows
from ma_dfrc.scene import Scene

from .._engine.batch import carry_over
from .._engine.estimating import PilotFilter
from .._engine.world import World
from ..layout import Layout
from . import columns
from .memory import TRAIL_LENGTH, Memory
from .observer import Observations, Observer
from .plans import BEAM_GLOBALS, PILOT_FEATURES, PLAN_GLOBALS, PLANE_FEATURES, Plans, observe_plans
from .profile import observe
from .raw import observe_raw
from .survey import plan_surveys

# Grid points a wavelength: enough to find each peak. The default regions then fill whole vectors.
_RAIL_DENSITY, _PLANE_DENSITY = 9, 5.75


class _Remembering(Observer):
    """An observer that keeps tables and a history for each episode."""

    layout: Layout

    def __init__(self, world: World, layout: Layout) -> None:
        self.layout, self.size = layout, layout.size
        self._problem, self._n_users = world.problem, world.known.gains.shape[1]
        self._memory = self._empty_memory(world)
        self.n_places = len(self._memory.grid) * (1 + world.dynamics.drifts)

    def prepare(self, world: World) -> None:
        n_users, same = world.known.gains.shape[1], world.problem is self._problem
        if n_users > self._n_users or not same:
            self._problem, self._n_users = world.problem, n_users
            smaller, self._memory = self._memory, self._empty_memory(world)
            if same:
                carry_over(smaller, self._memory)

    def _empty_memory(self, world: World) -> Any:
        raise NotImplementedError


class ProfileObserver(_Remembering):
    """One row of suggested moves for each antenna, from the ranking rate along the rail."""

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        features = columns.STATE_FEATURES + columns.PROFILE_FEATURES
        if world.dynamics.drifts:
            features += tuple(f"ahead_{name}" for name in columns.PROFILE_FEATURES)
        count, controls = world.scenario.n_antennas, world.rules.controls
        super().__init__(world, Layout(count, features, columns.GLOBAL_FEATURES, controls))

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        world.call(
            observe, world.problem, world.dynamics, world.known, self._memory, out, first, stop
        )

    def _empty_memory(self, world: World) -> Memory:
        count, n_antennas, length = world.count, world.scenario.n_antennas, world.region.width
        points = 32 * max(math.ceil(length * _RAIL_DENSITY / 32), 1)
        tx_size = 2 * table_rows(world.problem, self._n_users) * points
        rx_size = 2 * world.scenario.n_targets * points
        world.footprint.reserve("tables", 8 * (tx_size + rx_size + (4 + TRAIL_LENGTH) * n_antennas))
        return Memory(
            grid=np.linspace(0.0, length, points),
            tx_tables=aligned_zeros(count * tx_size).reshape(count, tx_size),
            rx_tables=aligned_zeros(count * rx_size).reshape(count, rx_size),
            best=np.zeros((count, 2, n_antennas)),
            best_score=np.zeros(count),
            goal=np.zeros((count, 2, n_antennas)),
            goal_score=np.zeros((count, 2)),
            trail=np.zeros((count, TRAIL_LENGTH, n_antennas)),
        )


class PlanObserver(_Remembering):
    """Each antenna's move towards a few suggested placements, on a plane or under a belief."""

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        dynamics, count, controls = world.dynamics, world.scenario.n_antennas, world.rules.controls
        features = PILOT_FEATURES if dynamics.hidden else PLANE_FEATURES
        beams = BEAM_GLOBALS if dynamics.controlled or dynamics.hold_steps > 1 else ()
        super().__init__(world, Layout(count, features, PLAN_GLOBALS + beams, controls))

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        problem, dynamics, known, plans = world.problem, world.dynamics, world.known, self._memory
        if isinstance(world.estimator, PilotFilter):
            limits, into = (problem.spacing, dynamics.max_move), (plans.deviations, plans.surveys)
            world.call(plan_surveys, world.estimator.soundings, known, *limits, *into, first, stop)
        world.call(observe_plans, problem, dynamics, known, plans, out, first, stop)

    def _empty_memory(self, world: World) -> Plans:
        count, scenario, estimator = world.count, world.scenario, world.estimator
        grid, surveyed = world.region.grid(_PLANE_DENSITY), 0
        if isinstance(estimator, PilotFilter):
            grid = estimator.soundings.prior.grid
            surveyed = len(grid)
        size = 2 * (table_rows(world.problem, self._n_users) + scenario.n_targets) * len(grid)
        world.footprint.reserve("tables", 8 * (size + surveyed))
        goals = np.zeros((count, scenario.n_antennas), grid.dtype)
        width = len(self.layout.antenna_features)
        tables = aligned_zeros(count * size).reshape(count, size)
        return Plans(width, grid, tables, goals, np.zeros((count, surveyed)), goals.copy())


class RawObserver(Observer):
    """Positions, paths, channels and targets as they are, only scaled."""

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        n_antennas, n_targets = world.scenario.n_antennas, world.scenario.n_targets
        self._shape, axes = (n_users, n_paths, n_targets), world.dynamics.axes
        drift = n_users * n_paths + n_targets if world.dynamics.drifts else 0
        self.size = 2 * n_antennas * (axes + n_users) + (2 + axes) * n_users * n_paths
        self.size += n_targets + drift + 7

    def check(self, scene: Scene) -> None:
        n_users, n_paths, n_targets = self._shape
        users, paths = scene.path_gains.shape
        if users > n_users or paths > n_paths or scene.scenario.n_targets != n_targets:
            raise InputError(
                f"scene: {users} users, {paths} paths and {scene.scenario.n_targets} targets do "
                f"not fit this raw observation, made for {n_users}, {n_paths} and {n_targets}; "
                "make the environment with scenes=[scene]"
            )

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        world.call(observe_raw, world.problem, world.dynamics, world.known, out, first, stop)


class PilotObserver(Observer):
    """Positions and this step's pilots, only scaled: for a memory of one's own."""

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        self._n_users, n_antennas = n_users, world.scenario.n_antennas
        self.size = 2 * n_antennas * (1 + n_users) + n_users + 1

    def check(self, scene: Scene) -> None:
        if scene.scenario.n_users > self._n_users:
            raise InputError(
                f"scene: {scene.scenario.n_users} users do not fit this raw observation, made for "
                f"{self._n_users}; make the environment with scenes=[scene]"
            )

    def write(self, world: World, out: Observations, first: int, stop: int) -> None:
        assert isinstance(world.estimator, PilotFilter)
        known, share, count = world.known, slice(first, stop), stop - first
        amplitudes = known.amplitudes[share]
        pilots = world.estimator.soundings.pilots[share] * (amplitudes > 0)[..., None]
        pilots = pilots.view(float).reshape(count, -1)
        snr_db = 20 * np.log10(np.maximum(amplitudes, 1e-15))
        parts = [
            2 * known.positions[share].reshape(count, -1) / (world.region.width or 1.0) - 1,
            pilots / (np.abs(pilots) + 1),
            snr_db / (np.abs(snr_db) + 20),
            np.maximum(1 - known.time[share, None] / world.dynamics.episode_steps, 0),
        ]
        out[share] = np.concatenate(parts, axis=1)
