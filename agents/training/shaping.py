"""The reward that agents train on, and wrappers that pay it in place of an environment's own."""

from collections.abc import Callable
from typing import Any, SupportsFloat

import gymnasium
import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.tasks import Task

from .recipes import Recipe, recipe_for

_WEIGHTS = ("final_weight", "step_weight", "persistence", "gamma")


class Shaper:
    """The shaped rewards of ``count`` episodes. ``ShapedReward`` gives the terms."""

    def __init__(self, recipe: Recipe, episode_steps: int, count: int) -> None:
        self._recipe, self._episode_steps = recipe, episode_steps
        self._record, self._potential, self._steps = np.zeros((3, count))

    def begin(self, scores: Any, episodes: Any = slice(None)) -> None:
        """Start some episodes at these scores."""
        self._record[episodes], self._steps[episodes] = scores, 0
        self._potential[episodes] = self._potential_of(scores, self._episode_steps)

    def pay(self, rewards: Any, scores: Any, terminated: Any) -> tuple[Real, Any]:
        """The shaped rewards of one step, and which episodes have reached their true end."""
        recipe = self._recipe
        self._steps += 1
        ended = terminated | (self._steps >= self._episode_steps)
        # A reset has no reward, so the record starts with the first step's.
        record = np.where((self._steps == 1) | ended, rewards, np.maximum(self._record, rewards))
        potential = self._potential_of(
            scores, np.where(ended, 0, self._episode_steps - self._steps)
        )
        shaped = recipe.final_weight * (record - self._record) + recipe.step_weight * rewards
        shaped += recipe.gamma * potential - self._potential
        self._record, self._potential = record, potential
        return shaped, ended

    def _potential_of(self, scores: Any, steps_left: Any) -> Real:
        recipe = self._recipe
        fading = recipe.gamma * recipe.persistence
        steps = steps_left if fading == 1 else (1 - fading**steps_left) / (1 - fading)
        return recipe.step_weight * recipe.persistence * steps * np.asarray(scores)


class ShapedReward(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Pays the reward that ``train`` learns from. It is the sum of

    - ``final_weight`` times each rise in the episode's best reward, less at the end what the last
      step falls short of that best. These add up to the last reward less the first rate, so they
      ask for the best final design, yet do not punish the poor places passed on the way;
    - ``step_weight`` times the step's own reward, which asks for the best return;
    - the change, discounted by ``gamma``, in what the later steps would pay if the present rate
      faded by ``persistence`` a step. That is a potential, so it changes no policy's rank, but it
      pays a move at once for what it will earn.

    The last step is terminated, even under ``finite_horizon=False``. An earlier cut by
    ``max_episode_steps`` stays a truncation.

    Args:
        **weights: any of those four. The others are as ``train`` has them for this environment.
    """

    def __init__(self, env: gymnasium.Env[Any, Any], **weights: Any) -> None:
        if not isinstance(env, gymnasium.Env):
            raise InputError("env: expected a single environment; VecShapedReward wraps a VecEnv")
        gymnasium.utils.RecordConstructorArgs.__init__(self, **weights)
        super().__init__(env)
        self._shaper = _shaper(lambda name: getattr(env.unwrapped, name, None), 1, weights)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._shaper.begin(info["score"])
        return observation, info

    def step(self, action: Any) -> tuple[Any, SupportsFloat, bool, bool, dict[str, Any]]:
        observation, reward, terminated, truncated, info = self.env.step(action)
        shaped, ended = self._shaper.pay(float(reward), info["score"], terminated)
        return observation, shaped.item(), ended.item(), truncated, info


class VecShapedReward(VecEnvWrapper):
    """``ShapedReward`` for an SB3 ``VecEnv``. A ``VecMonitor`` inside it logs the true returns."""

    def __init__(self, venv: VecEnv, **weights: float) -> None:
        if not isinstance(venv, VecEnv):
            raise InputError("venv: expected an SB3 VecEnv; ShapedReward wraps a single one")
        super().__init__(venv)
        self._shaper = _shaper(
            lambda name: venv.has_attr(name) and venv.get_attr(name, 0)[0], venv.num_envs, weights
        )

    def reset(self) -> Any:
        observations = self.venv.reset()
        self._shaper.begin([info["score"] for info in self.unwrapped.reset_infos])
        return observations

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, done, infos = self.venv.step_wait()
        terminated = done & [not info.get("TimeLimit.truncated") for info in infos]
        shaped, ended = self._shaper.pay(rewards, [info["score"] for info in infos], terminated)
        for b in np.flatnonzero(done):
            infos[b]["TimeLimit.truncated"] = not ended[b]
            self._shaper.begin(self.unwrapped.reset_infos[b]["score"], b)
        return observations, shaped.astype(np.float32), done, infos


def _shaper(attribute: Callable[[str], Any], count: int, weights: dict[str, float]) -> Shaper:
    if not isinstance(task := attribute("task"), Task):
        raise InputError("env: expected an ma_dfrc environment, or a variant of one")
    for name in weights.keys() - set(_WEIGHTS):
        raise InputError(unknown_name("weight", name, _WEIGHTS))
    return Shaper(recipe_for(task, "ppo", weights), attribute("rules").episode_steps, count)
