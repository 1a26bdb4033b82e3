"""Policies as methods of a study: each plays one episode, and its final design is judged."""

import hashlib
import os
from abc import ABC, abstractmethod
from functools import cache
from typing import Any

from gymnasium.wrappers import TimeLimit

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import Document
from ma_dfrc.files.storage import naming
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.scene import Scene
from ma_dfrc.solution import judge

from .frozen import Frozen
from .method import NotApplicable, Outcome
from .policy_env import Arena, stand_still

SHIPPED = "agent"
PLANNER = "planner"
POLICIES = (SHIPPED, "greedy", "random", "expert", PLANNER)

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
        env = self.arena.make(scene.scenario, plain=True)
        env.reset(seed=0, options={"scene": scene})
        stand_still(env)

    def run(self, scene: Scene, seed: int) -> Outcome:
        from ma_dfrc.envs import run_episode

        env, policy = self.seat(scene, seed)
        episode = run_episode(env, policy, seed=seed, scene=scene)
        rates = tuple(float(info["sum_rate"]) for info in episode.infos)
        scene = episode.scene if self.arena.drifts else scene
        message = "" if scene == episode.scene else "the environment did not play the study's scene"
        solution = judge(
            scene,
            episode.design,
            self.name,
            message=message,
            history=rates,
            seconds=episode.seconds,
        )
        return Outcome(solution, episode.total_reward, len(episode.rewards))


class NamedPolicy(Player):
    """One of ``POLICIES``. It gets the observation that it was made for."""

    def __init__(self, name: str, kind: str, arena: Arena) -> None:
        super().__init__(name, arena)
        self.kind = kind

    def describe(self) -> Document:
        return {"policy": self.kind}

    def compile(self, scene: Scene) -> None:
        from ma_dfrc.envs import expert, planner

        super().compile(scene)
        if self.kind in ("expert", PLANNER):
            env = self.arena.make(scene.scenario, plain=True)
            policy = planner(env) if self.kind == PLANNER else expert(env, method="search")
            policy(env.reset(seed=0, options={"scene": scene})[0])

    def refusal(self, scene: Scene) -> str:
        """Why it cannot play under the scene's settings, if that is known without playing."""
        try:
            if self.kind == SHIPPED:  # loading it here would import torch in the driver
                self.arena.make(scene.scenario, plain=True)
            else:
                self.seat(scene, 0)
        except NotApplicable as reason:
            return str(reason)
        return ""

    def seat(self, scene: Scene, seed: int) -> tuple[Any, Any]:
        from ma_dfrc import envs

        env = self.arena.make(scene.scenario, plain=True)
        try:
            if self.kind == SHIPPED:
                agent = _shipped(_family(env))
                _check_fit(agent, env)
                return env, agent
            if self.kind == "random":
                return env, envs.random_policy(env, seed=seed + 1)  # the drift uses `seed`
            return env, getattr(envs, self.kind)(env)
        except InputError as error:
            raise NotApplicable(str(error)) from None


class OwnPolicy(Player):
    """The user's function, model or saved agent."""

    def __init__(self, name: str, agent: Any, arena: Arena) -> None:
        from ma_dfrc.envs.acting import Actor

        super().__init__(name, arena)
        if isinstance(agent, str | os.PathLike):
            from ma_dfrc.agents import load_agent

            agent = load_agent(agent)
        with naming(f"agents: {name}"):
            self._actor, self._behaviour = Frozen(Actor(agent)), ""

    def describe(self) -> Document:
        return {"actions_sha256": self._behaviour}

    def seat(self, scene: Scene, seed: int) -> tuple[Any, Any]:
        """A model that does not fit the study's observation is given one of ours that it fits."""
        actor, misfits = self._actor.copy(), []
        for plain, options in ((False, {}), (True, {}), (True, {"observation": "raw"})):
            try:
                env = self.arena.make(scene.scenario, plain=plain, **options)
                _check_fit(actor.policy, env)
                return env, actor
            except (InputError, NotApplicable) as misfit:
                if not plain and isinstance(misfit, NotApplicable):
                    raise
                misfits.append(str(misfit))
        raise NotApplicable(misfits[0])

    def probe(self, scene: Scene) -> None:
        """Play a few steps: to fail now and not on every scene, and to tell policies apart."""
        actions = _first_actions(*self.seat(scene, 0), scene)
        self._behaviour = hashlib.sha256((actions.round(3) + 0.0).tobytes()).hexdigest()[:16]


def _first_actions(env: Any, policy: Any, scene: Scene) -> Any:
    from ma_dfrc.envs import run_episode

    return run_episode(TimeLimit(env, _PROBE_STEPS), policy, seed=0, scene=scene).actions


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
