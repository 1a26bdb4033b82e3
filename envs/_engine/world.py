"""A batch of episodes and their one step, for the single and vector environments alike."""

from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from ma_dfrc.arrays import Places
from ma_dfrc.errors import InputError
from ma_dfrc.optim.compiler import Direct
from ma_dfrc.physics.problem import refuse_errors, uncompiled
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from ..pilot_belief import Estimator
from ..rules import Rules
from .batch import Batch
from .judging import Judge
from .setting import Footprint, Setting, compiled_problem
from .truth import Truth


class World:
    """``count`` episodes that share their problem and region, with the stages that step them.

    Args:
        largest: the most users and paths that its scenes are known to have.

    Attributes:
        scenario: that of the scene which set ``problem``.
        in_plane: whether places are complex.
        threadable: whether a step runs no code of the user's.
    """

    def __init__(
        self,
        scenario: Scenario,
        rules: Rules,
        count: int,
        largest: tuple[int, int],
        estimator: Estimator | None,
    ) -> None:
        self.rules, self.count, self.own_estimator = rules, count, estimator
        self.dynamics, self._largest = rules.dynamics(), largest
        self.call, self.footprint = Direct(), Footprint(count)
        self._check_fit(scenario)
        self._adopt(scenario)

    def advance(self, first: int, stop: int) -> None:
        """Carry out the orders of a range of episodes. Only the reward is left to do after it."""
        self.mover.move(self.truth.batch, first, stop)
        self.estimator.estimate(first, stop)
        self.beamformer.form(self.estimator, first, stop)
        self._judge.judge(first, stop)

    def load(
        self,
        episodes: Sequence[int],
        scenes: Sequence[Scene],
        rngs: Sequence[np.random.Generator],
        starts: Mapping[int, Places],
    ) -> None:
        """Order the given episodes to start on these scenes. A refusal changes nothing.

        Args:
            starts: every episode's places, (B, N), for any array that is not to start as usual.
        """
        scenario = scenes[0].scenario if len(episodes) == self.count else self.scenario
        for scene in scenes:
            self._check(scene.scenario, scenario)
            self.rules.check_scene(scene)
        if scenario is not self.scenario and _batch_key(scenario) != _batch_key(self.scenario):
            self._adopt(scenario)
        for b, scene, rng in zip(episodes, scenes, rngs, strict=True):
            if self.truth.make_room(*scene.path_gains.shape):
                self.estimator.grow()
            drift, start = self.rules.drift(scene, rng), self.mover.starting(scene.scenario)
            self.truth.load(b, scene, drift, start)
            for array, places in starts.items():
                self.truth.batch.positions[b, array] = places[b]
            self.estimator.load(b, rng)

    @property
    def known(self) -> Batch:
        """The batch as the station believes it. Beams and observations read only this."""
        return self.estimator.known

    def _adopt(self, scenario: Scenario) -> None:
        """Take on a scenario's problem, with the variant of each stage that the rules choose."""
        problem, region, rules = compiled_problem(scenario), region_of(scenario), self.rules
        shared = self.dynamics, self.count, self._largest, self.call, self.footprint
        setting = Setting(scenario, problem, region, *shared)
        self.mover, self.beamformer = rules.mover(setting), rules.beamformer(setting)
        self.action_space = self.mover.action_space(self.beamformer.n_entries)
        (n_entries,) = self.action_space.shape or (1,)
        self.truth = Truth(setting, n_entries, self.beamformer.n_radar_signals)
        self.estimator = rules.estimator(setting, self.truth, self.own_estimator)
        self._judge = Judge(setting, self.truth)
        self.scenario, self.problem, self.region = scenario, problem, region
        self.in_plane = bool(problem.height)
        self.threadable = not (uncompiled(scenario) or self.own_estimator)

    def _check(self, scenario: Scenario, shared: Scenario) -> None:
        if scenario is self.scenario is shared:
            return
        self._check_fit(scenario)
        if scenario.n_antennas != self.scenario.n_antennas:
            raise InputError(
                f"n_antennas: the scene has {scenario.n_antennas}, but the environment was made "
                f"with {self.scenario.n_antennas}; make it with scenario=scene.scenario"
            )
        if bool(region_of(scenario).height) != self.in_plane:
            raise InputError(
                "region_wavelengths: an environment cannot change between a plane with a height "
                "and one without; make it with scenario=scene.scenario"
            )
        self.mover.check(scenario)
        self.beamformer.check(scenario)
        if _batch_key(scenario) != _batch_key(shared):
            own, others = vars(scenario), vars(shared)
            names = ", ".join(name for name in Scenario.model_fields if own[name] != others[name])
            raise InputError(
                f"scenes: those of a vector environment must share their constraints and rails, "
                f"but these differ in {names}; give scenario=, or use vectorization_mode='sync'"
            )

    def _check_fit(self, scenario: Scenario) -> None:
        self.rules.check(scenario)
        if (names := uncompiled(scenario)) and not self.dynamics.controlled:
            refuse_errors(scenario, ", ".join(names))


@lru_cache(maxsize=256)
def _batch_key(scenario: Scenario) -> tuple[object, ...]:
    """Equal for scenarios whose scenes can share a batch."""
    values = (np.asarray(value).tobytes() for value in compiled_problem(scenario))
    return *values, uncompiled(scenario)
