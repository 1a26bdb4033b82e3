"""The record of an episode, taken beneath the policy's own wrappers."""

import time
from typing import Any

import gymnasium
import numpy as np

from ma_dfrc.design import Design
from ma_dfrc.scene import Scene


class Referee(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Starts the study's scene with its seed, and notes what the task itself pays.

    So no wrapper above it can change the scene, the return or the cost.

    Attributes:
        rewards: one for each step; so are ``actions``, as the task got them, and ``costs``.
        scores: the objective after the reset and after each step; ``seconds`` says when.
        info: the latest that the task gave.
        last: the scene and the design at the task's end, or ``None`` before it.
    """

    info: dict[str, Any]
    last: tuple[Scene, Design] | None

    def __init__(self, task: gymnasium.Env[Any, Any], scene: Scene, seed: int) -> None:
        super().__init__(task)
        self._start = {"seed": seed, "options": {"scene": scene}}
        self._clear()

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self._clear()
        observation, info = self.env.reset(**self._start)  # type: ignore[arg-type]
        self._note(info)
        return observation, info

    def step(self, action: Any) -> tuple[Any, Any, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self.info = dict(info)
        if self.last is None:  # a wrapper that repeats actions may step past the end
            self.actions.append(np.array(action))
            self.rewards.append(float(reward))
            self.costs.append(float(info["cost"]))
            self._note(info)
            if terminated or truncated:
                self.last = self.env.get_wrapper_attr("scene"), self.env.get_wrapper_attr("design")
        return observation, reward, terminated, truncated, info

    def _clear(self) -> None:
        self.actions: list[Any] = []
        self.rewards: list[float] = []
        self.costs: list[float] = []
        self.scores: list[float] = []
        self.seconds: list[float] = []
        self.last = None
        self._began = time.perf_counter()

    def _note(self, info: dict[str, Any]) -> None:
        self.scores.append(float(info["score"]))
        self.seconds.append(time.perf_counter() - self._began)
