"""What the single and vector environments share: arguments, spaces, resets and steps."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Discrete, Space
from gymnasium.vector.utils import concatenate, create_empty_array
from numpy.typing import NDArray

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.functions import resolved
from ma_dfrc.optim.threads import run_in_shares
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.tasks import Task, combined

from ..arguments import checked_limit, has_default_region, rules_of, sorted_settings, task_as_made
from ..observations import OBSERVERS, ChannelObserver, Observations, Observer, observer_for
from ..observations.own import Observe, OwnObserver, inferred_space
from ..pilot_belief import Estimator
from ..reference.refusals import refusal
from ..rewards import Reward
from ..sources import Scenes, SceneSource
from ..tensors import untracked
from .batch import UNPLACED
from .moving import Picking
from .world import World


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
        whole = combined(task, combine)
        own, fields = sorted_settings(settings, whole)
        if whole.region and scenes is None and has_default_region(scenario):
            fields.setdefault("region_wavelengths", whole.region)
        self.source = Scenes(scenes, scenario, fields)
        given = rules_of(whole).checked(own, self.source.scenario)
        rules = given.lasting(checked_limit(limit[0]) or 1, demanded=limit[1])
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
        world.reserve("observations", 12 * self.observer.size)  # ours, and the user's last two
        self._rows: Observations = np.zeros((count, self.observer.size), np.float32)

    def _observer(self, observation: Any, space: Any) -> Observer:
        world = self.world
        if isinstance(observation, str) and ":" not in observation:
            kind = observer_for(observation, world.dynamics)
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
            trial.load([0], [self.source.draw(rng)], [rng])
            trial.advance(0, 1)
            space = inferred_space(function(trial.state(0)))
        if not isinstance(space, Space):
            raise InputError(f"observation_space: expected a Gymnasium space, got {space!r:.60}")
        return OwnObserver(function, space, world.count)

    def _refuse_idle_arguments(self) -> None:
        world = self.world
        if world.own_estimator and not world.dynamics.hidden:
            raise InputError("estimator: only Pilot and Walk have pilots to estimate from")
        if world.rules.grid_spacing_wavelengths and not isinstance(self.observer, ChannelObserver):
            raise InputError("grid_spacing_wavelengths: needs observation='channel'")
        unscored = np.isnan(objective_of(world.scenario).if_infeasible)
        if world.dynamics.port_spacing and unscored and self.reward is None:
            raise InputError(
                "objective: Ports rewards the final score, which an infeasible design lacks under "
                "your own objective; give reward= as well"
            )

    def spaces(self) -> tuple[Space[Any], Space[Any]]:
        """One episode's observation and action spaces."""
        observer = self.observer
        box = Box(-observer.bound, observer.bound, (observer.size,), np.float32)
        return getattr(observer, "space", box), self.world.mover.action_space

    @property
    def action_masks(self) -> Callable[[], NDArray[np.bool_]]:
        """Gives the actions that are open to each episode, (B, A)."""
        if not isinstance(self.world.mover, Picking):
            raise AttributeError(f"{self.task.name} has no action_masks: every action is open")
        return lambda: self.world.mover.ports.free.copy()

    def check_script(self, name: str) -> None:
        """Refuse a reference policy that cannot play here."""
        if reason := refusal(name, self.task, self.world.scenario):
            raise InputError(reason)

    def checked(self, actions: Any, batched: bool) -> Any:
        """One action or a batch of them, in a form for ``Batch.actions``."""
        world = self.world
        world.first_scene(0)  # raises before the first reset
        space, shape = world.mover.action_space, world.batch.actions.shape[1 - batched :]
        if not isinstance(space, Discrete):
            return _finite(actions, shape)
        if not batched and not world.batch.status[0, UNPLACED]:
            raise ResetNeeded("every antenna has its port: call reset()")
        ports = _finite(actions, shape[:-1])
        if not np.all((ports >= 0) & (ports < space.n) & (ports % 1 == 0)):
            raise InputError(f"action: expected a port from 0 to {space.n - 1}, got {ports!s:.60}")
        return ports[..., None]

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

    def start(
        self,
        episodes: Sequence[int],
        rngs: Sequence[np.random.Generator],
        scenes: Sequence[object] | None = None,
    ) -> None:
        """Order some episodes to start, on the given scenes or on fresh ones."""
        if scenes is None:
            chosen = [self.source.draw(rng) for rng in rngs]
        else:
            chosen = [self.source.adopt(scene) for scene in scenes]
        for scene in chosen:
            self.observer.check(scene)
        self.world.load(episodes, chosen, rngs)
        self.observer.prepare(self.world)

    def run(self) -> None:
        """Carry out every order, and observe."""
        world = self.world
        if self._threads == 1 or not world.threadable:
            self._run_range(0, world.count)
        else:
            run_in_shares(self._run_range, world.count, self._threads)

    def _run_range(self, first: int, stop: int) -> None:
        self.world.advance(first, stop)
        self.observer.write(self.world, self._rows, first, stop)


def _function(name: str, given: Any, argument: str) -> Any:
    function = resolved(name, given)
    if not (function is None or callable(function)):
        raise InputError(f"{name}: expected a function of {argument}, got {given!r:.60}")
    return function


def _finite(actions: Any, shape: tuple[int, ...]) -> Any:
    """The actions as an array of finite real numbers of the right shape."""
    try:
        array = np.asarray(untracked(actions))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"action: expected an array of shape {shape}: {error}") from None
    if array.shape != shape or array.dtype.kind not in "fiu":
        raise InputError(
            f"action: expected real numbers of shape {shape}, "
            f"got {array.dtype} of shape {array.shape}"
        )
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < array.size:
        index = np.argwhere(~finite)[0].tolist()
        raise InputError(f"action{index}: {array[tuple(index)]} is not a finite number")
    return array


def checked_options(options: Mapping[str, Any] | None, known: Sequence[str]) -> Mapping[str, Any]:
    """The options of a reset, with no misspelt key."""
    if not isinstance(options, Mapping | None):
        raise InputError(f"options: expected a dict with some of the keys {', '.join(known)}")
    for name in options or ():
        if name not in known:
            raise InputError(unknown_name("reset option", name, known))
    return options or {}
