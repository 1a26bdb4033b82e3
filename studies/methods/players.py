"""Policies as methods of a study: each plays one episode, and its final design is judged."""

import hashlib
import os
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cache
from typing import Any

from gymnasium.wrappers import TimeLimit

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import Document
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.scene import Scene
from ma_dfrc.solution import judge

from .frozen import Frozen
from .method import NotApplicable, Outcome
from .policy_env import Arena, stand_still

SHIPPED = "agent"
POLICIES = (SHIPPED, "greedy", "random", "expert")

_PROBE_STEPS = 4


class Player(ABC):
    """What all policies share: an episode as a judged design."""

    def __init__(self, name: str, arena: Arena) -> None:
        self.name, self.arena = name, arena

    @abstractmethod
    def seat(self, scene: Scene, seed: int) -> tuple[Any, Any]:
        """An environment for the scene, and the policy for it. May raise ``NotApplicable``."""

    def load(self, scene: Scene) -> None:
        env, policy = self.seat(scene, 0)
        _first_actions(env, policy, scene)

    def compile(self, scene: Scene) -> None:
        env = self.arena.make(scene.scenario)
        env.reset(seed=0, options={"scene": scene})
        stand_still(env)

    def run(self, scene: Scene, seed: int) -> Outcome:
        from ma_dfrc.envs import run_episode

        env, policy = self.seat(scene, seed)
        episode = run_episode(env, policy, seed=seed, scene=scene)
        rates = tuple(float(info["sum_rate"]) for info in episode.infos)
        solution = judge(
            episode.scene, episode.design, self.name, history=rates, seconds=episode.seconds
        )
        return Outcome(solution, episode.total_reward, len(episode.rewards))


class NamedPolicy(Player):
    """One of ``POLICIES``."""

    def __init__(self, name: str, kind: str, arena: Arena) -> None:
        super().__init__(name, arena)
        self.kind = kind

    def describe(self) -> Document:
        return {"policy": self.kind}

    def compile(self, scene: Scene) -> None:
        from ma_dfrc.envs import expert

        super().compile(scene)
        if self.kind == "expert":
            env = self.arena.make(scene.scenario)
            expert(env, method="search")(env.reset(seed=0, options={"scene": scene})[0])

    def seat(self, scene: Scene, seed: int) -> tuple[Any, Any]:
        from ma_dfrc.envs import expert, greedy, random_policy

        env = self.arena.make(scene.scenario)
        try:
            if self.kind == SHIPPED:
                agent = _shipped(_family(env))
                _check_fit(agent, env)
                return env, agent
            if self.kind == "random":
                return env, random_policy(env, seed=seed + 1)  # the scene's drift uses `seed`
            return env, greedy(env) if self.kind == "greedy" else expert(env)
        except InputError as error:
            raise NotApplicable(str(error)) from None


class OwnPolicy(Player):
    """The user's function, model or saved agent."""

    def __init__(self, name: str, agent: Any, arena: Arena) -> None:
        super().__init__(name, arena)
        self._agent, self._behaviour = Frozen(_portable(name, agent)), ""

    def describe(self) -> Document:
        return {"actions_sha256": self._behaviour}

    def seat(self, scene: Scene, seed: int) -> tuple[Any, Any]:
        """A model that was trained on the raw observation is given that."""
        agent, env = self._agent.copy(), self.arena.make(scene.scenario)
        try:
            _check_fit(agent, env)
        except InputError as misfit:
            with suppress(InputError):
                env = self.arena.make(scene.scenario, observation="raw")
                _check_fit(agent, env)
                return env, agent
            raise NotApplicable(str(misfit)) from None
        return env, agent

    def probe(self, scene: Scene) -> None:
        """Play a few steps: to fail now and not on every scene, and to tell policies apart."""
        actions = _first_actions(*self.seat(scene, 0), scene)
        self._behaviour = hashlib.sha256((actions.round(3) + 0.0).tobytes()).hexdigest()[:16]


def _first_actions(env: Any, policy: Any, scene: Scene) -> Any:
    from ma_dfrc.envs import run_episode

    return run_episode(TimeLimit(env, _PROBE_STEPS), policy, seed=0, scene=scene).actions


def _portable(name: str, agent: Any) -> Any:
    """The part of an agent that acts, without an SB3 model's environment and buffers."""
    if isinstance(agent, str | os.PathLike):
        from ma_dfrc.agents import load_agent

        agent = load_agent(agent)
    if hasattr(agent, "get_vec_normalize_env"):
        scaler = agent.get_vec_normalize_env()
        return agent.policy if scaler is None else _Normalized(agent.policy, scaler)
    if not callable(agent) and not hasattr(agent, "predict"):
        raise InputError(
            f"agents: {name} must be a function from an observation to an action, a model with "
            f"predict(), or the path of a saved agent; got {type(agent).__name__}"
        )
    return agent


class _Normalized:
    """A policy that was trained behind SB3's ``VecNormalize``."""

    def __init__(self, policy: Any, scaler: Any) -> None:
        self._policy, self._scaler = policy, scaler
        self.observation_space, self.action_space = policy.observation_space, policy.action_space

    def predict(self, observation: Any, deterministic: bool = True) -> Any:
        scaled = self._scaler.normalize_obs(observation)
        return self._policy.predict(scaled, deterministic=deterministic)


def _check_fit(agent: Any, env: Any) -> None:
    """A plain function declares no spaces, so only playing it can tell."""
    if hasattr(agent, "predict"):
        from ma_dfrc.agents import check_fit

        check_fit(agent, env)


def _family(env: Any) -> str:
    """The id of ours that an environment is, or is a variant of."""
    ids = [kind.__name__.removesuffix("Env") + "-v0" for kind in type(env.unwrapped).__mro__]
    return next((name for name in ids if name in ENV_IDS), ids[0])


@cache
def _shipped(env_id: str) -> Any:
    from ma_dfrc.agents import pretrained

    return pretrained(env_id)
