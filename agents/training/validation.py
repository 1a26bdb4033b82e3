"""Scoring an agent on scenes that it does not train on."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.envs.sources import SceneSource
from ma_dfrc.functions import resolved
from ma_dfrc.physics.objectives import Objective, objective_of
from ma_dfrc.sampling import Split, split_generator
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import LEAST_TO_SPLIT, SceneSet
from ma_dfrc.tasks import Task

from ..agent import Agent
from ..vec_env import native_vector_env
from .recipes import Recipe, StockRecipe

Scores = dict[str, float]

DRIFT_SEED = 2**62  # far from the seeds of comparisons


class Validation:
    """The same episodes every time. ``source`` is as ``Settings.scenes``."""

    def __init__(self, env_id: str, count: int, source: Any, arguments: dict[str, Any]) -> None:
        arguments = arguments | {"scenes": source}
        self._scenes = validation_scenes(native_vector_env(env_id, 1, **arguments), count)
        self._env = native_vector_env(env_id, len(self._scenes), **arguments)

    @property
    def last_scenes(self) -> tuple[Scene, ...]:
        """Those on which the final designs were judged."""
        return self._env.scenes

    def scores(self, agent: Agent) -> Scores:
        """``summary`` of the agent's deterministic play, and two more criteria."""
        env, state, rewards, infos = self._env, None, [], []
        observations, _ = env.reset(seed=DRIFT_SEED, options={"scenes": self._scenes})
        for _ in range(env.rules.episode_steps):
            actions, state = agent.predict(observations, state, deterministic=True)
            observations, reward, _, _, info = env.step(actions)
            rewards.append(reward)
            infos.append(info)
        steps = {key: np.array([info[key] for info in infos]) for key in infos[0]}
        scores = summary(objective_of(env.scenario), np.sum(rewards, axis=0), steps)
        return scores | {
            "last_reward": float(reward.mean()),
            "objective_value": float(info["score"].mean()),
        }


def given_scenes(scenes: SceneSource | Scene | None) -> dict[str, Any]:
    """The argument of ``gymnasium.make`` for these scenes. Without any, an id keeps its own."""
    return {} if scenes is None else {"scenes": [scenes] if isinstance(scenes, Scene) else scenes}


def scenes_of(env: Any) -> Any:
    """What an environment draws from: a set, a function, or ``None`` for random users."""
    source = resolved("scenes", env.spec.kwargs.get("scenes"))
    return source if source is None or callable(source) else SceneSet(source)


def split_of(scenes: SceneSet, name: Split) -> SceneSet:
    """Scenes that are too few to split are *fixed*: all serve for training and for validation."""
    return scenes if len(scenes) < LEAST_TO_SPLIT else scenes.split(name)


def validation_scenes(env: Any, count: int) -> list[Scene]:
    """Up to ``count``. Where drift or pilots make episodes differ, fixed scenes are repeated."""
    source = scenes_of(env) or env.scenario.sample
    if callable(source):
        return [source(split_generator(index, "validation")) for index in range(count)]
    repeated = len(source) < LEAST_TO_SPLIT and (env.task.drifts or env.task.hidden)
    return (list(split_of(source, "validation")) * (count if repeated else 1))[:count]


def score_name(objective: Objective) -> str:
    """The column that holds ``report.score``."""
    return "covert_rate" if objective.label == "sum rate" else objective.label.replace(" ", "_")


def summary(objective: Objective, returns: Real, infos: Mapping[str, Any]) -> Scores:
    """Means over the scenes, from infos of shape (steps, scenes).

    The first three are of the final designs. An infeasible one has a rate of 0. Any other score it
    lacks, and the mean is then NaN, since leaving it out would flatter.
    """
    feasible = infos["feasible"][-1]
    scores = np.where(feasible, infos["score"][-1], 0.0 if _is_rate(objective) else math.nan)
    return {
        score_name(objective): float(scores.mean()),
        "sum_rate": float(infos["sum_rate"][-1].mean()),
        "feasible": float(feasible.mean()),
        "feasible_steps": float(infos["feasible"].mean()),
        "return": float(returns.mean()),
    }


def criterion(recipe: Recipe | StockRecipe, objective: Objective, task: Task) -> str:
    """The score that picks the best agent: what the recipe trains for."""
    own_reward = task.reward == "own"
    scored = _is_rate(objective) and not own_reward
    if isinstance(recipe, StockRecipe):
        return score_name(objective) if scored and not (task.drifts or task.hidden) else "return"
    if not own_reward and recipe.penalty_start == recipe.penalty_rate == 0:
        return "sum_rate" if objective.label == "sum rate" else "objective_value"
    if not recipe.final_weight:
        return "return"
    return score_name(objective) if scored else "last_reward"


def _is_rate(objective: Objective) -> bool:
    return objective.unit == "bit/s/Hz"
