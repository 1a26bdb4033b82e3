"""Training an agent: rounds of learning, each followed by validation and a checkpoint."""

import copy
import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.utils import set_random_seed
from torch.utils.tensorboard import SummaryWriter

from ma_dfrc.envs import random_policy
from ma_dfrc.envs.sources import SceneSource
from ma_dfrc.errors import InputError
from ma_dfrc.files.storage import FileInUseError, FilePath
from ma_dfrc.manifests import claim_folder
from ma_dfrc.repeatable import single_threaded
from ma_dfrc.scene_set import SceneSet

from ..agent import Agent, write_agent
from ..channel.recipe import FIRST_ROUTE_WEIGHTS
from ..channel.route_planner import RouteWeights
from ..loading import BEST_AGENT
from ..profile.features import Standardiser
from ..vec_env import BatchVecEnv, native_vector_env
from . import run_folder
from .imitation import clone_teacher
from .lagrangian import LagrangianVecEnv
from .learner import Learner
from .model_based import ModelBasedLearner
from .recipes import Algorithm, StockRecipe, entry_for
from .settings import Settings
from .stock import StockLearner
from .validation import Scores, Validation, split_of

Progress = Callable[[int, int], None]

_SAMPLE_EPISODES, _SAMPLE_STEPS = 64, 32  # of random moves, to standardise a user's observation


def train(
    env_id: str,
    out: FilePath,
    *,
    algorithm: Algorithm | None = None,
    steps: int | None = None,
    seed: int = 0,
    scenes: SceneSource | None = None,
    start: Agent | None = None,
    also: Sequence[Mapping[str, Any]] = (),
    penalties: bool = True,
    hyperparameters: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **env_arguments: Any,
) -> Agent:
    """Train an agent in the folder ``out``, and return the best on the validation scenes.

    The same call resumes a run that was stopped. Like SB3, it seeds the global random generators.

    Args:
        algorithm: ``"ppo"``, ``"sac"``, or ``"imitation"``, which clones a teacher before PPO.
            By default it is PPO, but on the channel observation ``"model-based"``, which trains
            the channel agent; the other three train a plain perceptron there. ``"a2c"``, ``"dqn"``,
            ``"td3"`` and ``"ddpg"`` are *stock*: SB3's own, with ``MlpPolicy`` and its defaults. So
            are PPO and SAC with ``{"policy": "MlpPolicy"}``, and in Local, Ports and Beams; in
            Beams PPO has a recipe.
        steps: of the environment, rounded up to whole batches of episodes.
        scenes: in place of random ones: a sequence, whose train and validation splits are used,
            or a function that draws one from a NumPy generator. One or two scenes are not split.
        start: an agent to fine-tune, in place of an untrained network.
        also: changes to ``env_arguments``, such as ``[{"n_antennas": 4}, {"power_dbw": 25}]``.
            Batches come from the main environment and each of these in turn, and the agent kept
            has the best mean score over them all.
        penalties: ``False`` pays the objective whether or not the constraints hold, as a control.
        hyperparameters: changes to the recipe in agents/training/recipes.py, or a stock algorithm's
            own arguments.
        progress: called with the steps done and the steps in all.
        **env_arguments: those of ``gymnasium.make``, such as ``scenario``, or your own ``reward``
            and ``observation``.
    """
    changes = dict(hyperparameters or {}) | ({} if steps is None else {"steps": steps})
    env_id, folder = env_id.removeprefix("ma_dfrc:"), Path(out).expanduser()
    settings = Settings(
        env_id, algorithm, seed, scenes, start, penalties, changes, env_arguments, also
    )
    with single_threaded():  # the networks are too small to gain from more
        run = _Run(settings)
        with claim_folder(folder, "training", settings.record):
            return run.finish(folder, progress or (lambda done, total: None))


class _Run:
    """Round 0 is the start, after any cloning. Each later round is a stretch of learning."""

    def __init__(self, settings: Settings) -> None:
        self._settings, scenes = settings, settings.scenes
        training = split_of(scenes, "train") if isinstance(scenes, SceneSet) else scenes
        self._variants = [each | {"scenes": training} for each in settings.variants]
        validations = {  # a variant may be repeated, to give it more turns
            text: Validation(settings.env_id, settings.recipe.validation_scenes, scenes, variant)
            for text, variant in {repr(each): each for each in settings.variants}.items()
        }
        self._validations = [validations[repr(each)] for each in settings.variants]
        self._score = settings.criterion + "_of_all" * (len(settings.variants) > 1)
        if isinstance(recipe := settings.recipe, StockRecipe):
            env = BatchVecEnv(settings.env_id, recipe.n_envs, **self._variants[0])
            self._learner: Any = StockLearner(settings.algorithm, env, recipe, settings.seed)
            self._blueprint, batch = self._learner.blueprint, self._learner.batch
        else:
            self._blueprint = settings.blueprint()
            self._learner, batch = self._own_learner(), recipe.n_envs * settings.rules.episode_steps
        self._rounds = self._round_lengths(batch)
        self._curve: list[Scores] = []

    def finish(self, folder: Path, progress: Progress) -> Agent:
        """Do the rounds that the folder's checkpoint lacks."""
        learner = self._learner
        best_network = copy.deepcopy(learner.network)
        if checkpoint := run_folder.read_checkpoint(folder):
            learner.restore(checkpoint["learner"])
            best_network.load_state_dict(checkpoint["best_network"])
            self._curve = checkpoint["curve"]
        done, total = sum(self._rounds[: len(self._curve)]), sum(self._rounds)
        progress(done, total)

        def advance(count: int) -> None:
            nonlocal done
            done += count
            progress(done, total)

        with SummaryWriter(folder / "tensorboard") as log:
            while len(self._curve) < len(self._rounds):
                figures = self._do_round(advance)
                if len(self._curve) == 1:
                    run_folder.write_scenes(folder, self._validations[0].last_scenes)
                if self._best() is self._curve[-1]:
                    best_network.load_state_dict(learner.network.state_dict())
                state = {"learner": learner.state(), "best_network": best_network.state_dict()}
                run_folder.write_checkpoint(folder, state | {"curve": self._curve})
                for name, value in figures.items():
                    log.add_scalar(name, value, done)
                log.flush()
                if len(self._curve) < len(self._rounds):
                    with suppress(FileInUseError):  # the last round writes it all again
                        self._publish(folder, best_network)
        return self._publish(folder, best_network)

    def _own_learner(self) -> Learner | ModelBasedLearner:
        run = self._settings
        learner: Any
        set_random_seed(run.seed % 2**32)
        if run.algorithm == "model-based":
            learner = ModelBasedLearner(
                run.env_id, self._variants, self._blueprint.build(), run.recipe
            )
            if run.start is not None:
                learner.network.load_state_dict(run.start._network.state_dict())
            if run.start is None or tuple(run.start._task.recipes) != run.task.recipes:
                first = entry_for(run.task, FIRST_ROUTE_WEIGHTS, RouteWeights())
                learner.network.route_weights.copy_(torch.tensor(first))
            return learner
        envs = [LagrangianVecEnv(run.env_id, run.recipe, **each) for each in self._variants]
        learner = Learner(run.algorithm, envs, self._blueprint, run.recipe)
        if run.start is not None:  # it may lack the trims, which then start untrained
            learner.network.load_state_dict(run.start._network.state_dict(), strict=False)
        elif isinstance(reader := learner.network.read, Standardiser):
            env = native_vector_env(run.env_id, _SAMPLE_EPISODES, **self._variants[0])
            seen, act = [env.reset(seed=run.seed)[0]], random_policy(env, seed=run.seed)
            for _ in range(min(run.rules.episode_steps, _SAMPLE_STEPS)):
                seen.append(env.step(act(seen[0]))[0])
            reader.fit(torch.from_numpy(np.concatenate(seen)))
        return learner

    def _round_lengths(self, batch: int) -> list[int]:
        run, recipe, first = self._settings, self._settings.recipe, 0
        size = max(recipe.round_steps // batch, 1)
        whole, rest = divmod(-(-recipe.steps // batch), size)
        if whole > 100_000:
            raise InputError(f"round_steps: would make {whole} rounds; the limit is 100000")
        if run.algorithm == "imitation":
            first = recipe.dagger_rounds * recipe.dagger_scenes * run.rules.episode_steps
        return [first, *[size * batch] * whole, *[rest * batch] * (rest > 0)]

    def _do_round(self, advance: Callable[[int], None]) -> Scores:
        """Learn, validate and add a row to the curve. Returns the figures for TensorBoard."""
        run, learner, index = self._settings, self._learner, len(self._curve)
        started, figures = time.process_time(), {}
        seed = int(np.random.default_rng([run.seed, index]).integers(2**61))
        if index:
            figures = self._learn(index, seed, advance)
        elif run.algorithm == "imitation":
            env = native_vector_env(run.env_id, run.recipe.dagger_scenes, **self._variants[0])
            clone_teacher(learner.network, env, run.recipe, seed, advance)
        scores = self._validate(Agent(self._blueprint, learner.network, run.record))
        weights = learner.multipliers() if isinstance(learner, Learner) else {}
        spent = time.process_time() - started + (self._curve[-1]["cpu_seconds"] if index else 0)
        effort = {"steps": sum(self._rounds[: index + 1]), "cpu_seconds": round(spent, 1)}
        self._curve.append(effort | scores | weights)
        figures |= {f"validation/{name}": value for name, value in scores.items()}
        return figures | {f"lagrangian/{name}": value for name, value in weights.items()}

    def _learn(self, index: int, seed: int, advance: Callable[[int], None]) -> Scores:
        """One round of learning. The run stops if a loss or a weight is no longer finite."""
        learner, steps = self._learner, self._rounds[index]
        done, left = sum(self._rounds[1:index]), sum(self._rounds[index:])
        try:
            figures = learner.learn(steps, done, left / (done + left), seed, advance)
            losses = [value for name, value in figures.items() if name.endswith("loss")]
            if all(map(math.isfinite, losses)) and _finite(learner.network):
                return figures
        except FloatingPointError:
            pass
        except ValueError:  # as torch and the environment refuse NaN
            if _finite(learner.network):
                raise
        raise InputError(
            f"training stopped after step {done:,}: its loss is not finite. The folder keeps the "
            "best agent so far. Check the reward and the scenes, or lower the learning_rate"
        )

    def _validate(self, agent: Agent) -> Scores:
        """The main environment's scores, and the criterion in each of the others."""
        played = {validation: validation.scores(agent) for validation in set(self._validations)}
        scores, name = dict(played[self._validations[0]]), self._settings.criterion
        values = [played[validation][name] for validation in self._validations]
        scores |= {f"{name}_also_{i}": value for i, value in enumerate(values[1:], 1)}
        scores[self._score] = float(np.mean(values))
        for unused in {"last_reward", "objective_value"} - {name}:
            del scores[unused]
        return scores

    def _best(self) -> Scores:
        return max(reversed(self._curve), key=lambda row: row[self._score])

    def _publish(self, folder: Path, network: Any) -> Agent:
        totals = {"cpu_seconds": self._curve[-1]["cpu_seconds"], "validation": self._best()}
        run = self._settings
        origin = {"task": run.task._asdict()} | ({"start": run.start.training} if run.start else {})
        agent = Agent(self._blueprint, network, run.record | totals | origin)
        write_agent(agent, folder / BEST_AGENT)
        run_folder.draw_curve(folder, self._curve, self._score, self._best(), run.objective)
        run_folder.write_curve(folder / "curve.csv", self._curve)
        return agent


def _finite(network: Any) -> bool:
    return all(tensor.isfinite().all() for tensor in network.state_dict().values())
