"""A batch of episodes, for the single and vector environments alike: scenes in, designs out."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from gymnasium.error import ResetNeeded

from ma_dfrc.arrays import Real
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.optim._jit import direct
from ma_dfrc.optim.beamforming.subspace import radar_rank
from ma_dfrc.optim.problem import KL, design_of, problem_of, scene_arrays
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import from_db
from ma_dfrc.scene import Scene, quiet_scene

from ..rules import HeldRules, JointRules, Rules, TrackingRules
from .batch import START, STATUS_COLUMNS, TIME, WAIT, Batch, Dynamics, Problems, scene_at
from .step import advance

MAX_BATCH_BYTES = 16 * 2**30

_advance = direct(advance)


class World:
    """The state of ``count`` episodes that share their constraints and rails.

    Attributes:
        scenario: that of the scene which set ``problem``.
    """

    def __init__(self, scenario: Scenario, rules: Rules, count: int) -> None:
        self.rules, self.count = rules, count
        self.dynamics = _dynamics(rules)
        self._scenes: list[Scene | None] = [None] * count
        self._adopt(scenario)

    def load(
        self, episodes: Sequence[int], scenes: Sequence[Scene], rngs: Sequence[np.random.Generator]
    ) -> None:
        """Order the given episodes to start on these scenes. A refusal changes nothing."""
        scenario = scenes[0].scenario if len(episodes) == self.count else self.scenario
        for scene in scenes:
            self._check(scene.scenario, scenario)
        if _constraints(scenario) != _constraints(self.scenario):
            self._adopt(scenario)
        for b, scene, rng in zip(episodes, scenes, rngs, strict=True):
            self._load(b, scene, rng)

    def advance(self, first: int, stop: int) -> None:
        """Carry out the orders of a range of episodes."""
        _advance(self.problems, self.dynamics, self.batch, first, stop)

    def time(self, b: int) -> int:
        """The number of steps that episode b has taken."""
        return int(self.batch.status[b, TIME])

    def first_scene(self, b: int) -> Scene:
        """The scene with which episode b began: the same object until its next reset."""
        scene = self._scenes[b]
        if scene is None:
            raise ResetNeeded("call reset() first: the environment has no scene yet")
        return scene

    def scene(self, b: int, ahead: int = 0) -> Scene:
        """Episode b's scene as it is now, or will be some steps ahead."""
        scene, time = self.first_scene(b), self.time(b) + ahead
        if not (self.dynamics.forecast_steps and time):
            return scene
        n_users, n_paths = scene.path_gains.shape
        gains = scene.path_gains * np.exp(
            2j * np.pi * time * self.batch.doppler[b, :n_users, :n_paths]
        )
        targets_deg = np.minimum(np.degrees(scene_at(self.batch, b, float(time))[2]), 180.0)
        return quiet_scene(
            scene.scenario.replace(target_angles_deg=targets_deg),
            [row[:n] for row, n in zip(gains, scene.path_counts, strict=True)],
            scene.rows()[1],
        )

    def design(self, b: int) -> Design:
        """Episode b's positions and signals, in physical units."""
        tx, rx = self.batch.positions[b]
        return design_of(self.first_scene(b).scenario, tx, rx, self.batch.signals[b])

    def _check(self, scenario: Scenario, shared: Scenario) -> None:
        if scenario is self.scenario is shared:
            return
        if scenario.n_antennas != self.scenario.n_antennas:
            raise InputError(
                f"n_antennas: the scene has {scenario.n_antennas}, but the environment was made "
                f"with {self.scenario.n_antennas}; make it with scenario=scene.scenario"
            )
        if _constraints(scenario) != _constraints(shared):
            own, others = scenario.model_dump(), shared.model_dump()
            names = ", ".join(name for name in own if own[name] != others[name])
            raise InputError(
                f"scenes: those of a vector environment must share their constraints and rails, "
                f"but these differ in {names}; give scenario=, or use vectorization_mode='sync'"
            )

    def _adopt(self, scenario: Scenario) -> None:
        self.scenario, self.problem = scenario, problem_of(scenario)
        guarded = problem_of(_with_margins(scenario, self.rules))
        self.problems = Problems(self.problem, guarded, self.problem._replace(covertness=KL))
        self._start = spread_positions(scenario) / scenario.wavelength_m
        self.batch = self._empty_batch(1, 1)

    def _empty_batch(self, n_users: int, n_paths: int) -> Batch:
        count, n_antennas, n_targets = self.count, self.scenario.n_antennas, self.scenario.n_targets
        ranks = (radar_rank(problem, n_antennas) for problem in self.problems)
        n_signals = n_users + max(n_targets, *ranks)
        check_memory(count, 32 * n_users * n_paths + 16 * n_signals * n_antennas)
        return Batch(
            orders=np.full(count, WAIT, np.int64),
            actions=np.zeros((count, 2 * n_antennas + len(self.rules.controls))),
            n_users=np.zeros(count, np.int64),
            gains=np.zeros((count, n_users, n_paths), complex),
            cosines=np.zeros((count, n_users, n_paths)),
            doppler=np.zeros((count, n_users, n_paths)),
            angles=np.zeros((count, n_targets)),
            turning=np.zeros((count, n_targets)),
            positions=np.zeros((count, 2, n_antennas)),
            moves=np.zeros((count, 2, n_antennas)),
            slopes=np.zeros((count, 2, n_antennas)),
            signals=np.zeros((count, n_signals, n_antennas), complex),
            status=np.zeros((count, STATUS_COLUMNS)),
        )

    def make_room(self, n_users: int, n_paths: int) -> None:
        """Pad the batch so that it holds scenes of this size."""
        _, users, paths = self.batch.gains.shape
        if n_users > users or n_paths > paths:
            larger = self._empty_batch(max(n_users, users), max(n_paths, paths))
            for old, new in zip(self.batch, larger, strict=True):
                new[tuple(map(slice, old.shape))] = old
            self.batch = larger

    def _load(self, b: int, scene: Scene, rng: np.random.Generator) -> None:
        gains, cosines, angles = scene_arrays(scene)
        n_users, n_paths = gains.shape
        self.make_room(n_users, n_paths)
        batch = self.batch
        if gains.shape != batch.gains.shape[1:]:
            batch.gains[b] = batch.cosines[b] = batch.doppler[b] = 0
        batch.gains[b, :n_users, :n_paths] = gains
        batch.cosines[b, :n_users, :n_paths] = cosines
        batch.angles[b], batch.n_users[b] = angles, n_users
        batch.positions[b], batch.actions[b], batch.orders[b] = self._start, 0.0, START
        if isinstance(self.rules, TrackingRules):
            batch.doppler[b, :n_users, :n_paths], batch.turning[b] = _drift(scene, self.rules, rng)
        self._scenes[b] = scene


def check_memory(count: int, bytes_each: int) -> None:
    """Refuse a batch that is far too large, before it is allocated."""
    if count * bytes_each > MAX_BATCH_BYTES:
        raise InputError(
            f"num_envs: {count} scenes of this size need {count * bytes_each / 2**30:.0f} GiB; "
            f"the limit is {MAX_BATCH_BYTES // 2**30} GiB"
        )


def _dynamics(rules: Rules) -> Dynamics:
    hold_steps = rules.hold_steps if isinstance(rules, HeldRules) else 1
    return Dynamics(
        episode_steps=rules.episode_steps,
        hold_steps=0 if isinstance(rules, JointRules) else hold_steps,
        forecast_steps=rules.forecast_steps if isinstance(rules, TrackingRules) else 0,
        max_move=rules.max_move_wavelengths,
        move_cost=rules.move_cost,
        radar_weight=-1.0 if rules.radar_weight is None else rules.radar_weight,
        kl_weight=-1.0 if rules.kl_weight is None else rules.kl_weight,
    )


def _with_margins(scenario: Scenario, rules: Rules) -> Scenario:
    """The tighter scenario that held beams are solved for. The leak limit is about ∝ ε."""
    if not isinstance(rules, HeldRules) or rules.hold_steps == 1:
        return scenario
    return scenario.replace(
        radar_sinr_db=np.minimum(scenario.per_target("radar_sinr_db") + rules.radar_margin_db, 300),
        epsilon=scenario.per_target("epsilon") / from_db(rules.leak_margin_db),
    )


def _drift(scene: Scene, rules: TrackingRules, rng: np.random.Generator) -> tuple[Real, Real]:
    """Doppler shifts in turns a step, (K, L), and the targets' turning in radians a step, (W,).

    As in Clarke's model, each path reaches its user at a uniform angle to the user's heading.
    """
    fastest = rules.user_speed_m_s * rules.step_s / scene.scenario.wavelength_m
    doppler = fastest * np.cos(np.pi * rng.random(scene.path_gains.shape))
    directions = np.where(rng.random(scene.scenario.n_targets) < 0.5, -1.0, 1.0)
    return doppler, directions * np.radians(rules.target_speed_deg_s * rules.step_s)


@lru_cache(maxsize=256)
def _constraints(scenario: Scenario) -> tuple[bytes, ...]:
    """Equal for scenarios whose scenes can share a batch."""
    return tuple(np.asarray(value).tobytes() for value in problem_of(scenario))
