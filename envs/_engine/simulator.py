"""What the single and vector environments share: arguments, spaces, resets and steps."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box, Space
from gymnasium.vector.utils import concatenate, create_empty_array

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.optim.threads import run_in_shares
from ma_dfrc.scenario import Scenario

from ..observations import OBSERVERS, Observations, Observer
from ..observations.own import Observe, OwnObserver, inferred_space
from ..rewards import Reward, own_reward, weighted_reward
from ..rules import Rules
from .sources import Scenes, SceneSource, resolved
from .world import World

_ARGUMENTS = ("scenario", "scenes", "reward", "observation", "observation_space", "render_mode")


class Task(NamedTuple):
    """The parts that an environment's id chooses.

    Attributes:
        rules: its own arguments, and the dynamics that they set.
        world: what the station knows, and where antennas may stand.
        observers: the observations that it offers by name.
        fixed: scenario fields that the id decides.
        region: its ``region_wavelengths``, unless the user or the scenes bring another.
    """

    rules: type[Rules] = Rules
    world: type[World] = World
    observers: Mapping[str, type[Observer]] = OBSERVERS
    fixed: Mapping[str, Any] = MappingProxyType({})
    region: tuple[float, float] | None = None


class Simulator:
    """A world with its scene source, observation and reward, built from an environment's arguments.

    Args:
        count: the number of episodes.
        settings: scenario fields, and values of the task's rules.
    """

    def __init__(
        self,
        count: int,
        threads: int,
        task: Task,
        /,
        *,
        scenario: Scenario | Mapping[str, Any] | None = None,
        scenes: SceneSource | None = None,
        reward: Reward | str | None = None,
        observation: Observe | str = "profile",
        observation_space: Space[Any] | str | None = None,
        **settings: Any,
    ) -> None:
        own, fields = _sorted_settings(settings, task.rules, task.fixed)
        self.reward = resolved("reward", reward)
        if not (self.reward is None or callable(self.reward)):
            raise InputError(f"reward: expected a function of a step's info, got {reward!r:.60}")
        if task.region and scenes is None and _has_default_region(scenario):
            fields.setdefault("region_wavelengths", task.region)
        self.source = Scenes(scenes, scenario, fields)
        self.world = task.world(self.source.scenario, task.rules.checked(own), count)
        self.observer = self._observer(task, observation, observation_space)
        # The user's function is called in order, on the caller's thread.
        self.threads = 1 if isinstance(self.observer, OwnObserver) else threads
        self._rows: Observations = np.zeros((count, self.observer.size), np.float32)

    def _observer(self, task: Task, observation: Any, space: Any) -> Observer | OwnObserver:
        if isinstance(observation, str) and ":" not in observation:
            if observation not in task.observers:
                raise InputError(unknown_name("observation", observation, task.observers))
            if space is not None:
                raise InputError(f"observation_space: {observation!r} brings its own; leave it out")
            return task.observers[observation](self.world, *self.source.largest)
        function, space = resolved("observation", observation), resolved("observation_space", space)
        if not callable(function):
            raise InputError(
                f"observation: expected a function of the state, or one of "
                f"{', '.join(task.observers)}; got {observation!r:.60}"
            )
        if space is None:
            trial = task.world(self.source.scenario, self.world.rules, 1)
            rng = np.random.default_rng(0)
            trial.load([0], [self.source.draw(rng)], [rng])
            trial.advance(0, 1)
            space = inferred_space(function(trial.state(0)))
        if not isinstance(space, Space):
            raise InputError(f"observation_space: expected a Gymnasium space, got {space!r:.60}")
        return OwnObserver(function, space, self.world.count)

    def spaces(self) -> tuple[Space[Any], Space[Any]]:
        """One episode's observation and action spaces."""
        sizes = self.observer.size, self.world.batch.actions.shape[1]
        observations, actions = (Box(-1.0, 1.0, (size,), np.float32) for size in sizes)
        return getattr(self.observer, "space", observations), actions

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

    def run(self) -> None:
        """Carry out every order, and observe."""
        self.observer.prepare(self.world)
        run_in_shares(self._run_range, self.world.count, self.threads)

    def _run_range(self, first: int, stop: int) -> None:
        self.world.advance(first, stop)
        self.observer.write(self.world, self._rows, first, stop)

    def standard_reward(self, info: Mapping[str, Any], ceiling: Any) -> Any:
        """The environment's reward for one step or a batch. A weight is by default the ceiling."""
        rules = self.world.rules
        radar_weight = ceiling if rules.radar_weight is None else rules.radar_weight
        kl_weight = ceiling if rules.kl_weight is None else rules.kl_weight
        return weighted_reward(info, radar_weight, kl_weight, rules.move_cost)

    def own_reward(self, b: int, info: Mapping[str, Any]) -> float:
        """The user's reward for episode b's latest step."""
        return own_reward(self.reward, info, *self.world.snapshot(b))


def _has_default_region(scenario: Any) -> bool:
    name = "region_wavelengths"
    default = Scenario.model_fields[name].default
    given = (
        scenario.get(name, default)
        if isinstance(scenario, Mapping)
        else getattr(scenario, name, default)
    )
    return np.array_equal(given, default)


def _sorted_settings(
    settings: Mapping[str, Any], rules: type[Rules], fixed: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The environment's own arguments, and the scenario's fields."""
    own, fields = rules.model_fields, Scenario.model_fields
    for name, value in settings.items():
        if name not in own and name not in fields:
            raise InputError(unknown_name("argument", name, [*own, *fields, *_ARGUMENTS]))
        if name in fixed and value != fixed[name]:
            raise InputError(f"{name}: this environment always has {name}={fixed[name]}")
    return (
        {name: value for name, value in settings.items() if name in own},
        {name: value for name, value in settings.items() if name in fields} | dict(fixed),
    )


def checked_actions(actions: Any, shape: tuple[int, ...]) -> Any:
    """The actions as an array of finite real numbers of the right shape."""
    try:
        array = np.asarray(actions)
    except (TypeError, ValueError, RuntimeError):
        raise InputError(f"action: expected an array of shape {shape}") from None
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
