"""Running a policy for one episode."""

import copy
import time
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.design import Design
from ma_dfrc.evaluation import Report, evaluate
from ma_dfrc.scene import Scene

from .acting import Actor, check_spaces
from .observations import Observations
from .tensors import untracked


@dataclass(frozen=True, eq=False, kw_only=True)
class Episode:
    """The record of an episode of T steps.

    Attributes:
        scene: the scene at the last step, on which ``design`` is judged.
        design: the final design.
        observations: T + 1 of them, from the reset on; so are ``infos``.
        actions: T of them, like ``rewards``. Dicts and tuples are kept in an array of objects.
        policy_seconds: the wall time that the policy took.
        seconds: the wall time of the whole episode.
    """

    scene: Scene
    design: Design
    observations: Observations
    actions: Observations
    rewards: Real
    infos: tuple[dict[str, Any], ...]
    policy_seconds: float
    seconds: float

    @property
    def total_reward(self) -> float:
        """The undiscounted return."""
        return float(self.rewards.sum())

    @property
    def cost(self) -> float:
        """The sum of ``info["cost"]`` over the steps."""
        return float(sum(info["cost"] for info in self.infos[1:]))

    @property
    def violation_share(self) -> float:
        """The share of the steps that broke a constraint."""
        return sum(not info["feasible"] for info in self.infos[1:]) / len(self.rewards)

    @cached_property
    def report(self) -> Report:
        """``evaluate(scene, design)``, computed when first read."""
        return evaluate(self.scene, self.design)


def run_episode(
    env: gymnasium.Env[Any, Any],
    policy: Any,
    *,
    seed: int | None = None,
    scene: Scene | None = None,
) -> Episode:
    """Reset ``env`` and follow a policy to the end.

    Args:
        policy: a function from an observation to an action, or anything with SB3's ``predict``,
            which is asked for its deterministic action with its ``state`` and ``episode_start``.
            An SB3 model acts behind its ``VecNormalize``. Either kind gets the environment's
            ``action_masks()`` if it has a parameter of that name.
        seed: seeds the reset, and so a fresh scene and any drift.
        scene: takes the place of a fresh scene.
    """
    actor = policy if isinstance(policy, Actor) else Actor(policy)
    check_spaces(actor.policy, env)
    masks = env.get_wrapper_attr("action_masks") if env.has_wrapper_attr("action_masks") else None
    act, policy_seconds, start = actor.start(masks), 0.0, time.perf_counter()
    observation, info = env.reset(seed=seed, options=None if scene is None else {"scene": scene})
    observations, infos, actions, rewards, ended = [observation], [info], [], [], False
    continuous = isinstance(env.action_space, gymnasium.spaces.Box)
    while not ended:
        asked = time.perf_counter()
        action = untracked(act(observation))
        policy_seconds += time.perf_counter() - asked
        observation, reward, terminated, truncated, info = env.step(action)
        ended = terminated or truncated
        observations.append(observation)
        infos.append(info)
        actions.append(np.array(action, np.float32) if continuous else copy.deepcopy(action))
        rewards.append(float(reward))
    return Episode(
        scene=env.get_wrapper_attr("scene"),
        design=env.get_wrapper_attr("design"),
        observations=_stacked(observations),
        actions=_stacked(actions),
        rewards=np.array(rewards),
        infos=tuple(infos),
        policy_seconds=policy_seconds,
        seconds=time.perf_counter() - start,
    )


def _stacked(values: list[Any]) -> Any:
    if isinstance(values[0], dict | tuple):
        return np.fromiter(values, object, len(values))
    return np.array(values)
