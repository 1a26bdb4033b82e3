"""Policies as methods of a study: each plays one episode, and its final design is judged."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.wrappers import TimeLimit

from ma_dfrc.errors import InputError
from ma_dfrc.files.versions import Document
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import judge

from . import own_beams
from .arena import Arena, idle_step
from .blindfold import Blindfold, refusing_blind_play
from .carried_wrappers import Wrappers, wrappers_of
from .env_specs import short_name
from .frozen import Frozen
from .method import Method, NotApplicable, Outcome
from .referee import Referee
from .seating import check_fit, seating_of

SHIPPED = "agent"
CHANNEL_AGENT = "channel-agent"
CHANNEL_SEEDS = 3  # that ship
PLANNER = "planner"
ZERO_FORCING = "zero-forcing"
POLICIES = (SHIPPED, CHANNEL_AGENT, "greedy", "random", "still", ZERO_FORCING, "expert", PLANNER)

_AGENTS = (SHIPPED, CHANNEL_AGENT)
_PROBE_STEPS = 4
_LOADED: dict[tuple[str, int], Any] = {}


class Seat(NamedTuple):
    """A policy, the environment that it steps, and the referee at the bottom of that."""

    policy: Any
    env: Any
    referee: Referee


class Player(Method, ABC):
    """What all policies share: an episode as a judged design."""

    def __init__(self, name: str, arena: Arena, training_seed: int | None = None) -> None:
        self.name, self.arena, self.training_seed = name, arena, training_seed

    @abstractmethod
    def seat(self, scene: Scene, seed: int) -> Seat:
        """The policy in a new environment for the scene. May raise ``NotApplicable``."""

    def load(self, scene: Scene) -> None:
        _first_steps(self.seat(scene, 0))

    def compile(self, scene: Scene) -> None:
        task = self._task(scene, 0)
        task.reset()
        idle_step(task)

    def run(self, scene: Scene, seed: int) -> Outcome:
        from ma_dfrc.envs import run_episode

        with refusing_blind_play():
            policy, env, referee = self.seat(scene, seed)
            seconds = run_episode(env, policy, seed=seed, scene=scene).seconds
        if referee.last is None:
            raise RuntimeError(f"its wrappers ended the episode at step {len(referee.rewards)}")
        last_scene, design = referee.last
        scene = last_scene if self.arena.task.drifts else scene
        message = "" if scene == last_scene else "the environment did not play the study's scene"
        solution = judge(
            scene,
            design,
            self.name,
            message=message,
            seconds=seconds,
            history=tuple(referee.scores),
            history_seconds=tuple(referee.seconds),
            history_evaluations=tuple(range(1, len(referee.scores) + 1)),
        )
        if self.arena.foreign and scene == last_scene:
            own_beams.check_task(referee, solution.report)
        costs = np.array(referee.costs)
        episode = {
            "episode_return": float(np.sum(referee.rewards)),
            "decisions": len(referee.rewards),
            "episode_cost": float(costs.sum()),
            "violation_share": float(np.mean(costs > 0)),
        }
        return Outcome(solution, episode)

    def _task(self, scene: Scene, seed: int, **arguments: Any) -> Referee:
        return Referee(self.arena.make(scene.scenario, **arguments), scene, seed)


class NamedPolicy(Player):
    """One of ``POLICIES``. It plays the bare task, with the observation that it was made for."""

    def __init__(
        self, name: str, kind: str, arena: Arena, training_seed: int | None = None
    ) -> None:
        super().__init__(name, arena, training_seed)
        self.kind = kind

    def describe(self) -> Document:
        return {"policy": self.kind}

    def compile(self, scene: Scene) -> None:
        from ma_dfrc.envs import expert, planner

        task = self._own_task(scene, 0)
        first = task.reset()[0]
        if self.kind in ("expert", PLANNER):
            policy = planner(task) if self.kind == PLANNER else expert(task, method="search")
            policy(first)
        idle_step(task)

    def refusal(self, scene: Scene) -> str:
        """Why it cannot play under the scene's settings, if that is known without playing."""
        try:
            if self.kind in _AGENTS:  # loading one here would import torch in the driver
                self._own_task(scene, 0)
            else:
                self.seat(scene, 0)
        except NotApplicable as reason:
            return str(reason)
        return ""

    def seat(self, scene: Scene, seed: int) -> Seat:
        from ma_dfrc import envs

        task = self._own_task(scene, seed)
        try:
            if self.kind in _AGENTS:
                policy = self._shipped(task.unwrapped)
                check_fit(policy, task)
            elif self.kind == "random":
                policy = envs.random_policy(task, seed=seed + 1)  # the drift uses `seed`
            else:
                policy = getattr(envs, self.kind.replace("-", "_"))(task)
        except InputError as error:
            raise NotApplicable(str(error)) from None
        return Seat(policy, task, task)

    def _own_task(self, scene: Scene, seed: int) -> Referee:
        chosen = {"observation": "channel"} if self.kind in (CHANNEL_AGENT, ZERO_FORCING) else {}
        env = self._task(scene, seed, **chosen)
        task = env.get_wrapper_attr("task")
        if own_beams.has_own_action(env):
            raise NotApplicable("the environment has an action of its own")
        if self.kind in _AGENTS and chosen.get("observation", task.observation) not in task.agents:
            raise NotApplicable(f"none ships for {task.name}")
        return env

    def _shipped(self, env: Any) -> Any:
        from ma_dfrc.agents import pretrained

        observation = "channel" if self.kind == CHANNEL_AGENT else env.task.observation
        weights = _, seed = env.task.agents[observation], self.training_seed or 0
        if weights not in _LOADED:
            _LOADED[weights] = pretrained(env, observation=observation, seed=seed)
        return _LOADED[weights]


class OwnPolicy(Player):
    """The user's function, model or saved agent, seated once for all of ``scenarios``.

    Raises ``NotApplicable`` if it fits none of them.
    """

    def __init__(
        self,
        name: str,
        agent: Any,
        arena: Arena,
        scenarios: Sequence[Scenario],
        wrappers: Wrappers | None = None,
        training_seed: int | None = None,
    ) -> None:
        from ma_dfrc.envs.acting import Actor

        super().__init__(name, arena, training_seed)
        if isinstance(agent, str):
            from ma_dfrc.agents import load_agent

            agent = load_agent(agent)
        self._actor, self._first_actions = Frozen(Actor(agent), Blindfold), ""
        self._seating = seating_of(agent, wrappers, arena, scenarios)
        self._fingerprint = fingerprint([self._actor, self._seating])

    def describe(self) -> Document:
        return {"fingerprint": self._fingerprint, "actions_sha256": self._first_actions}

    def seat(self, scene: Scene, seed: int) -> Seat:
        actor, task = self._actor.copy(), self._task(scene, seed, **self._seating.arguments)
        try:
            env = self._seating.wrappers.around(task)
            check_fit(actor.policy, env)
        except InputError as misfit:
            raise NotApplicable(str(misfit)) from None
        return Seat(actor, env, task)

    def probe(self, scene: Scene) -> None:
        """Play a few steps: to fail now and not on every scene, and to see what files it reads."""
        with refusing_blind_play():
            seat = self.seat(scene, 0)
            own_beams.check_wrappers(seat.env, seat.referee, _first_steps(seat))
        if self.arena.foreign:
            self.run(scene, 0)
        self._first_actions = fingerprint(np.array(seat.referee.actions, np.float32).round(3) + 0.0)
        self.through = [
            f"the {name} {repr(value) if isinstance(value, str) else short_name(value)}"
            for name, value in self._seating.arguments.items()
            if name in ("observation", "estimator") and value is not None
        ] + [type(each).__name__ for each in wrappers_of(seat.env, seat.referee)]


def _first_steps(seat: Seat) -> Any:
    from ma_dfrc.envs import run_episode

    return run_episode(TimeLimit(seat.env, _PROBE_STEPS), seat.policy)
