"""Learning curves on the validation scenes, for SB3 code of your own."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import RecordEpisodeStatistics
from stable_baselines3.common.callbacks import BaseCallback

from ma_dfrc.envs import run_episode
from ma_dfrc.envs.sources import SceneSource
from ma_dfrc.errors import InputError, whole_number
from ma_dfrc.files.storage import FileInUseError, FilePath, check_writable
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.scene import Scene

from .training.run_folder import write_curve
from .training.validation import DRIFT_SEED, Scores, given_scenes, summary, validation_scenes
from .vec_env import our_env


class ValidationCallback(BaseCallback):
    """Plays the validation scenes as ``train`` does: before training, at intervals, and after it.

    The model acts deterministically, behind its ``VecNormalize`` and with any action masks. Its
    scores also go to SB3's logger, under ``validation/``.

    Args:
        env_id: the task, such as ``"CovertDFRC-v0"``.
        every: environment steps between two validations.
        episodes: how many validation scenes are played.
        wrapper: puts the model's own wrappers around an environment. The scores and the return
            stay those of the environment inside. Wrappers that learn as they play are refused.
        out: a new CSV file for the curve, rewritten after each validation.
        scenes: as for ``train``; a sequence gives its validation split, unless it has only one or
            two scenes.
        **arguments: those of ``gymnasium.make``.

    Attributes:
        curve: one row of ``steps`` and scores for each validation so far: the mean final score,
            such as ``covert_rate``, and the ``return`` among them.
        scenes: those on which the final designs were judged.
    """

    def __init__(
        self,
        env_id: str,
        *,
        every: int = 50_000,
        episodes: int = 64,
        wrapper: Callable[[Any], gymnasium.Env[Any, Any]] | None = None,
        out: FilePath | None = None,
        scenes: SceneSource | None = None,
        **arguments: Any,
    ) -> None:
        super().__init__()
        self.curve: list[Scores] = []
        self._every, self._out = whole_number("every", every), out
        if out is not None:
            check_writable(out, overwrite=False)
        bare = our_env(env_id, **arguments, **given_scenes(scenes))
        self._objective = objective_of(bare.unwrapped.scenario)
        self._first_scenes = validation_scenes(bare.unwrapped, whole_number("episodes", episodes))
        self.scenes: list[Scene] = self._first_scenes
        self._task = RecordEpisodeStatistics(bare, len(self.scenes))
        self._env = wrapper(self._task) if wrapper else self._task
        self._earlier_steps: float = 0

    def init_callback(self, model: Any) -> None:
        if self.curve and model is not self.model:
            raise InputError("callback: holds another model's curve; give each model its own")
        super().init_callback(model)

    def _on_training_start(self) -> None:
        """A further call of ``learn`` goes on with the curve, though SB3 counts from 0 again."""
        if not self.curve:
            _check_fixed(self._env, self._first_scenes[0])
            self._validate()
        elif not self.model.num_timesteps:
            self._earlier_steps = self.curve[-1]["steps"]

    def _on_rollout_start(self) -> None:
        """The weights only change between rollouts."""
        if self._steps() - self.curve[-1]["steps"] >= self._every:
            self._validate()

    def _on_step(self) -> bool:
        return True

    def _on_training_end(self) -> None:
        self._validate()
        if self._out is not None:
            write_curve(Path(self._out), self.curve)

    def _steps(self) -> float:
        return self._earlier_steps + self.model.num_timesteps

    def _validate(self) -> None:
        episodes = [
            run_episode(self._env, self.model, seed=DRIFT_SEED + index, scene=scene)
            for index, scene in enumerate(self._first_scenes)
        ]
        self.scenes = [each.scene for each in episodes]
        infos = {
            key: np.array([[info[key] for info in each.infos[1:]] for each in episodes]).T
            for key in ("score", "sum_rate", "feasible")
        }
        scores = summary(self._objective, np.array(self._task.return_queue), infos)
        self.curve.append({"steps": self._steps()} | scores)
        for name, value in scores.items():
            self.logger.record(f"validation/{name}", value)
        self.logger.record("time/total_timesteps", self.model.num_timesteps, exclude="tensorboard")
        self.logger.dump(self.model.num_timesteps)
        if self._out is not None:
            check_writable(self._out, overwrite=len(self.curve) > 1)
            with suppress(FileInUseError):  # the next validation writes it all again
                write_curve(Path(self._out), self.curve)


def _check_fixed(env: Any, scene: Scene) -> None:
    """Refuse wrappers whose statistics are not the training's: ones that move, or empty ones."""
    noise, seen = np.random.get_state(), []
    for _ in range(2):
        seen.append(env.reset(seed=DRIFT_SEED, options={"scene": scene})[0])
        np.random.set_state(noise)
    empty = env.has_wrapper_attr("obs_rms") and env.get_wrapper_attr("obs_rms").count < 1
    if empty or not data_equivalence(*seen):
        raise InputError(
            "wrapper: keeps statistics of its own, as NormalizeObservation does, so the model "
            "would not see what it does in training; train behind VecNormalize, which is followed"
        )
