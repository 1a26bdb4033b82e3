"""The planner as a policy: it knows the scene and its drift, and plans the whole episode."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv

from ma_dfrc.arrays import Real
from ma_dfrc.optim.placement.instance import Instance
from ma_dfrc.optim.placement.stages import search_placement
from ma_dfrc.scene import Scene

from .._engine.batch import scene_at
from .._engine.world import World
from ..base import simulator_of
from .routes import RouteSearch
from .scripts import Actions, Policy

_HORIZON = 64  # steps; a longer episode is planned again after every half of this
_EFFORT = 0.1  # of the search for a goal in a drifting scene
_ON_PLAN = 1e-4  # wavelengths for each wavelength of the move limit; actions are rounded to float32


@dataclass
class _Course:
    """One episode's plan.

    Attributes:
        instances: the scenes of the steps after ``began``.
        plan: positions from step ``planned`` on.
        expires: the step at which the horizon must move on.
    """

    scene: Scene
    began: int
    expires: int
    instances: list[Instance]
    search: RouteSearch
    planned: int
    plan: Real


class Planner:
    """The policy behind ``planner``."""

    def __init__(self, world: World, batched: bool) -> None:
        self._world, self._batched = world, batched
        self._courses: dict[int, _Course] = {}

    def __call__(self, observation: Any = None) -> Actions:
        actions = np.array([self._action(b) for b in range(self._world.count)], np.float32)
        return actions if self._batched else actions[0]

    def _action(self, b: int) -> Real:
        world, truth = self._world, self._world.truth
        scene, time, here = truth.first_scene(b), truth.time(b), truth.batch.positions[b].copy()
        reach = world.rules.max_move_wavelengths
        if time >= world.rules.episode_steps:
            return np.zeros(here.size)
        course = self._courses.get(b)
        if course is None or not self._holds(course, b):
            course = self._courses[b] = self._new_course(b, scene, here)
        elif np.abs(course.plan[time - course.planned] - here).max() > _ON_PLAN * reach:
            course.planned, course.plan = time, course.search.plan(time - course.began, here)
        now, then = course.plan[time - course.planned :][:2]
        return np.where(then == now, 0.0, np.clip((then - here) / reach, -1, 1)).ravel()

    def _holds(self, course: _Course, b: int) -> bool:
        """Whether the course is for this episode. A reset may keep the scene but not its drift."""
        truth, time = self._world.truth, self._world.truth.time(b)
        if course.scene is not truth.first_scene(b) or not course.planned <= time < course.expires:
            return False
        foreseen, coming = (
            course.instances[time - course.began],
            self._at(b, course.instances[0], 1),
        )
        return all(map(np.array_equal, *((i.gains, i.angles) for i in (foreseen, coming))))

    def _at(self, b: int, instance: Instance, ahead: int) -> Instance:
        """The instance as it will be some steps ahead."""
        world = self._world
        if not world.dynamics.drifts:
            return instance
        gains, cosines, angles = scene_at(world.truth.batch, b, float(world.truth.time(b) + ahead))
        return instance._replace(gains=gains, cosines=cosines.copy(), angles=angles)

    def _new_course(self, b: int, scene: Scene, here: Real) -> _Course:
        world, rules, time = self._world, self._world.rules, self._world.truth.time(b)
        left, first = rules.episode_steps - time, Instance.of(scene)
        instances = [self._at(b, first, 1 + t) for t in range(min(left, _HORIZON))]
        if world.dynamics.drifts:
            midway = world.truth.scene(b, ahead=(len(instances) + 1) // 2)
            goal = search_placement(midway, effort=_EFFORT, start=(here[0], here[1]))
        else:
            goal = search_placement(scene)
        penalty = rules.radar_weight
        if penalty is None:
            penalty = world.truth.batch.ceiling[b]
        search = RouteSearch(
            instances, here, goal, rules.max_move_wavelengths, rules.move_cost, penalty
        )
        expires = time + (left if left <= _HORIZON else _HORIZON // 2)
        return _Course(scene, time, expires, instances, search, time, search.plan(0, here))


def planner(env: Any) -> Policy:
    """A policy that plans the rest of the episode, from any state of a single or vector ``env``.

    It knows the scene and how it will drift, and seeks the highest return under the environment's
    move limit, move cost and length. It ignores the observation and reads ``env``, so it is valid
    for that environment alone. Where the antennas have left its plan, it mends the plan.
    """
    simulator = simulator_of(env)
    simulator.check_script("planner")
    return Planner(simulator.world, isinstance(env, VectorEnv))
