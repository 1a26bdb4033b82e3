"""What the single and vector environments share: arguments, spaces, steps and pictures."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Space
from gymnasium.vector.utils import concatenate, create_empty_array
from numpy.typing import NDArray

from ma_dfrc.arrays import Places
from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.evaluation import TOLERANCE
from ma_dfrc.functions import resolved
from ma_dfrc.optim.threads import run_in_shares
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.physics.region import places_of, position_shape, region_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.tasks import Task, combined

from ..arguments import checked_limit, has_default_region, rules_of, sorted_settings, task_as_made
from ..observations import OBSERVERS, ChannelObserver, Observations, Observer, observer_for
from ..observations.own import Observe, OwnObserver, inferred_space
from ..pilot_belief import Estimator
from ..reference.refusals import refusal
from ..rendering.viewer import Viewer
from ..rewards import Reward, info_of
from ..sources import Scenes, SceneSource
from ..tensors import finite_numbers
from .batch import WAIT
from .world import World

STARTS = "tx_m", "rx_m"
"""The options of a reset that say where each array starts."""

MAX_TERMS = 4_000_000_000
"""Paths times places in one call of an observation's kernel: seconds, which no signal can cut."""


class Simulator:
    """A world with its scene source, observation and reward, built from an environment's arguments.

    Args:
        count: the number of episodes.
        limit: Gymnasium's ``max_episode_steps``, and whether episodes must be able to reach it.
        settings: scenario fields, and values of the task's rules.

    Attributes:
        lengthened: whether that limit set the length of an episode.
    """

    def __init__(
        self,
        count: int,
        threads: int,
        task: Task,
        limit: tuple[int | None, bool],
        render_mode: str | None,
        /,
        *,
        scenario: Scenario | Mapping[str, Any] | None = None,
        scenes: SceneSource | None = None,
        combine: str | Sequence[str] = (),
        reward: Reward | str | None = None,
        estimator: Estimator | str | None = None,
        observation: Observe | str | None = None,
        observation_space: Space[Any] | str | None = None,
        **settings: Any,
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(unknown_name("render_mode", render_mode, ["rgb_array"]))
        whole = combined(task, combine)
        own, fields = sorted_settings(settings, whole)
        if whole.region and scenes is None and has_default_region(scenario):
            fields.setdefault("region_wavelengths", whole.region)
        self.source = Scenes(scenes, scenario, fields)
        given = rules_of(whole).checked(own, self.source.scenario)
        rules = given.lasting(checked_limit(limit[0]), demanded=limit[1])
        for scene in self.source.known:
            rules.check_scene(scene)
        self.lengthened = rules is not given
        self.task = task_as_made(task, combine, rules, self.source.scenario, reward is not None)
        self.reward = _function("reward", reward, "a step's info")
        estimate = _function("estimator", estimator, "the pilots")
        self.world = world = World(
            self.source.scenario, rules, count, self.source.largest, estimate
        )
        chosen = whole.observation if observation is None else observation
        self.observer = self._observer(chosen, observation_space)
        self._refuse_idle_arguments()
        # The user's function is called in order, on the caller's thread.
        self._threads = 1 if isinstance(self.observer, OwnObserver) else threads
        self._at_once = count
        self._check_size(*self.source.largest)
        # Ours, and the last two that the user was given.
        world.footprint.reserve("observations", 12 * self.observer.size)
        self._rows: Observations = np.zeros((count, self.observer.size), np.float32)
        self._viewers = [Viewer(world, b) for b in range(count) if render_mode]

    def _observer(self, observation: Any, space: Any) -> Observer:
        world = self.world
        if isinstance(observation, str) and ":" not in observation:
            kind = observer_for(observation, self.task, world.dynamics)
            if space is not None:
                raise InputError(f"observation_space: {observation!r} brings its own; leave it out")
            return kind(world, *self.source.largest)
        function, space = resolved("observation", observation), resolved("observation_space", space)
        if not callable(function):
            raise InputError(
                f"observation: expected a function of the state, or one of "
                f"{', '.join(OBSERVERS)}; got {observation!r:.60}"
            )
        if space is None:
            trial = World(self.source.scenario, world.rules, 1, (1, 1), world.own_estimator)
            rng = np.random.default_rng(0)
            trial.load([0], [self.source.draw(rng)], [rng], {})
            trial.advance(0, 1)
            space = inferred_space(function(trial.estimator.state(0)))
        if not isinstance(space, Space):
            raise InputError(f"observation_space: expected a Gymnasium space, got {space!r:.60}")
        return OwnObserver(function, space, world.count)

    def _refuse_idle_arguments(self) -> None:
        world = self.world
        if world.rules.grid_spacing_wavelengths and not isinstance(self.observer, ChannelObserver):
            raise InputError("grid_spacing_wavelengths: needs observation='channel'")
        unscored = np.isnan(objective_of(world.scenario).if_infeasible)
        if self.task.reward == "final" and unscored:
            raise InputError(
                "objective: Ports rewards the final score, which an infeasible design lacks under "
                "your own objective; give reward= as well"
            )

    def _check_size(self, n_users: int, n_paths: int) -> None:
        """Refuse scenes that would take too long to observe, and step as many at once as do not."""
        places = self.observer.n_places
        if (terms := n_users * n_paths * places) > MAX_TERMS:
            raise InputError(
                f"observation: {n_users * n_paths:,} paths at each of its {places:,} places are "
                f"{terms:.1e} terms for one scene, over the limit of {MAX_TERMS:.0e}; use fewer "
                "paths, a smaller region, or observation='raw'"
            )
        self._at_once = min(self._at_once, MAX_TERMS // max(terms, 1))

    def spaces(self) -> tuple[Space[Any], Space[Any]]:
        """One episode's observation and action spaces."""
        observer = self.observer
        box = Box(-observer.bound, observer.bound, (observer.size,), np.float32)
        return getattr(observer, "space", box), self.world.action_space

    @property
    def action_masks(self) -> Callable[[], NDArray[np.bool_]]:
        """Gives the actions that are open to each episode, (B, A)."""
        if self.world.mover.masks is None:
            raise AttributeError(f"{self.task.name} has no action_masks: every action is open")
        return lambda: np.array(self.world.mover.masks)

    def check_script(self, name: str) -> None:
        """Refuse a reference policy that cannot play here."""
        if reason := refusal(name, self.task, self.world.scenario):
            raise InputError(reason)

    def checked(self, actions: Any, batched: bool) -> Any:
        """One action or a batch of them, in a form for ``Batch.actions``."""
        truth = self.world.truth
        truth.first_scene(0)  # raises before the first reset
        return self.world.mover.checked(actions, truth.batch.actions.shape[1 - batched :])

    def observation(self, b: int) -> Any:
        """Episode b's latest observation, which later steps leave as it is."""
        if isinstance(self.observer, OwnObserver):
            return self.observer.latest[b]
        return self._rows[b].copy()

    def observations(self) -> Any:
        """The same for every episode, as a batch."""
        if isinstance(self.observer, OwnObserver):
            space, latest = self.observer.space, self.observer.latest
            empty: Any = create_empty_array(space, len(latest))
            return concatenate(space, latest, empty)
        return self._rows.copy()

    def frames(self) -> Any:
        """One picture for each episode."""
        if not self._viewers:
            gymnasium.logger.warn("render() needs an environment made with render_mode='rgb_array'")
            return None
        return tuple(viewer.frame() for viewer in self._viewers)

    def start(
        self, episodes: list[int], rngs: Sequence[np.random.Generator], options: Mapping[str, Any]
    ) -> None:
        """Order some episodes to start. ``rngs`` has one generator for each of the whole batch.

        Args:
            options: those of the reset, which may give the scenes and where the antennas start.
        """
        if not episodes:
            return
        scenes = [options["scene"]] * len(rngs) if "scene" in options else options.get("scenes")
        if scenes is None:
            chosen = [self.source.draw(rngs[b]) for b in episodes]
        else:
            chosen = [self.source.adopt(scenes[b]) for b in episodes]
        for scene in chosen:
            self.observer.check(scene)
            self._check_size(*scene.path_gains.shape)
        starts = {
            array: self._start_places(name, options[name], chosen[0].scenario)
            for array, name in enumerate(STARTS)
            if name in options
        }
        self.world.load(episodes, chosen, [rngs[b] for b in episodes], starts)
        self.observer.prepare(self.world)

    def _start_places(self, name: str, given: Any, scenario: Scenario) -> Places:
        """One array's legal places for each episode, from its positions for all or for each."""
        if self.task.action == "port":
            raise InputError(f"{name}: {self.task.name} moves no antenna, so it takes no start")
        count, shape, region = self.world.count, position_shape(scenario), region_of(scenario)
        positions = finite_numbers(name, given, shape, (count, *shape)).astype(float)
        places = region.own(places_of(scenario, np.broadcast_to(positions, (count, *shape))))
        faults = "leave the region", "are closer than min_spacing_wavelengths"
        for fault, excess in zip(faults, region.excess(places), strict=True):
            if excess.max() > TOLERANCE:
                raise InputError(f"{name}: these positions, in metres, {fault}")
        return places if region.height else np.sort(places)

    def earlier_reward(self, taken: Callable[[Any], Any]) -> Any:
        """What the next step's reward counts from: 0, or what the design earns without moving."""
        if self.task.reward != "change":
            return 0.0
        batch = self.world.truth.batch
        info = info_of(batch, taken) | {"moved_wavelengths": 0.0}
        return self.world.rules.reward(info, taken(batch.ceiling))

    def run(self) -> None:
        """Carry out every order, and observe."""
        world = self.world
        if self._threads == 1 or not world.threadable:
            self._run_range(0, world.count)
        else:
            run_in_shares(self._run_range, world.count, self._threads)
        for b, viewer in enumerate(self._viewers):
            if world.truth.batch.orders[b] != WAIT:
                viewer.record()

    def _run_range(self, first: int, stop: int) -> None:
        while first < stop:
            last = min(first + self._at_once, stop)
            self.world.advance(first, last)
            self.observer.write(self.world, self._rows, first, last)
            first = last


def _function(name: str, given: Any, argument: str) -> Any:
    function = resolved(name, given)
    if not (function is None or callable(function)):
        raise InputError(f"{name}: expected a function of {argument}, got {given!r:.60}")
    return function


def checked_options(options: Mapping[str, Any] | None, known: Sequence[str]) -> Mapping[str, Any]:
    """The options of a reset, with no misspelt key."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"options: expected a dict with some of the keys {', '.join(known)}")
    for name in options or ():
        if name not in known:
            raise InputError(unknown_name("reset option", name, known))
    return options or {}
