"""What the single and vector environments share: arguments, spaces, resets and steps."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box, Space

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.optim.threads import run_in_shares
from ma_dfrc.scenario import Scenario

from ..observations import OBSERVERS, Observations
from ..rules import Rules
from .sources import Scenes, SceneSource, resolved
from .world import World

Reward = Callable[[dict[str, Any]], float] | str
"""A function from a step's ``info`` to its reward, or ``"module:name"`` of one."""


class Simulator:
    """A world with its scene source, observation and reward, built from an environment's arguments.

    Args:
        count: the number of episodes.
        rules: the class of the environment's own arguments.
        fixed: scenario fields that the environment's id decides.
        settings: scenario fields and values of ``rules``.
    """

    def __init__(
        self,
        count: int,
        threads: int,
        rules: type[Rules],
        fixed: Mapping[str, Any],
        /,
        *,
        scenario: Scenario | Mapping[str, Any] | None = None,
        scenes: SceneSource | None = None,
        reward: Reward | None = None,
        observation: str = "profile",
        **settings: Any,
    ) -> None:
        own, fields = _sorted_settings(settings, rules, fixed)
        if not isinstance(observation, str) or observation not in OBSERVERS:
            raise InputError(unknown_name("observation", observation, OBSERVERS))
        self.reward = resolved("reward", reward)
        if not (self.reward is None or callable(self.reward)):
            raise InputError(f"reward: expected a function of a step's info, got {reward!r:.60}")
        self.threads = threads
        self.source = Scenes(scenes, scenario, fields)
        self.world = World(self.source.scenario, rules.checked(own), count)
        self.observer = OBSERVERS[observation](self.world, *self.source.largest)
        self.observations: Observations = np.zeros((count, self.observer.size), np.float32)

    def spaces(self) -> tuple[Space[Any], Space[Any]]:
        """One episode's observation and action spaces."""
        sizes = self.observer.size, self.world.batch.actions.shape[1]
        observations, actions = (Box(-1.0, 1.0, (size,), np.float32) for size in sizes)
        return observations, actions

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
        self.observer.write(self.world, self.observations, first, stop)

    def own_reward(self, info: dict[str, Any]) -> float:
        """The user's reward for one step."""
        value = self.reward(dict(info))
        try:
            if np.isfinite(value := float(value)):
                return value
        except (TypeError, ValueError):
            pass
        raise InputError(f"reward: the function must return a finite number, got {value!r:.60}")


def _sorted_settings(
    settings: Mapping[str, Any], rules: type[Rules], fixed: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The environment's own arguments, and the scenario's fields."""
    own, fields = rules.model_fields, Scenario.model_fields
    for name, value in settings.items():
        if name not in own and name not in fields:
            known = [*own, *fields, "scenario", "scenes", "reward", "observation", "render_mode"]
            raise InputError(unknown_name("argument", name, known))
        if name in fixed and value != fixed[name]:
            raise InputError(f"{name}: this environment always has {name}={fixed[name]}")
    return (
        {name: value for name, value in settings.items() if name in own},
        {name: value for name, value in settings.items() if name in fields} | dict(fixed),
    )


def info_of(rate: Any, radar_violation: Any, kl_violation: Any, moved: Any) -> dict[str, Any]:
    """A step's ``info`` from numbers, or from arrays with one entry an episode."""
    cost = radar_violation + kl_violation
    return {
        "sum_rate": rate,
        "radar_violation": radar_violation,
        "kl_violation": kl_violation,
        "feasible": cost == 0,
        "cost": cost,
        "moved_wavelengths": moved,
    }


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
