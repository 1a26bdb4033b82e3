"""Training an agent: rounds of learning, each followed by validation and a checkpoint."""

import copy
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from stable_baselines3.common.utils import set_random_seed
from torch.utils.tensorboard import SummaryWriter

from ma_dfrc.envs import SceneSource, random_policy
from ma_dfrc.errors import InputError
from ma_dfrc.files.storage import FilePath
from ma_dfrc.scene_set import SceneSet

from ..agent import Agent, write_agent
from ..loading import BEST_AGENT
from ..profile.features import Standardiser
from ..vec_env import native_vector_env
from . import run_folder
from .imitation import clone_teacher
from .lagrangian import LagrangianVecEnv
from .learner import Learner
from .model_based import ModelBasedLearner
from .recipes import FIRST_ROUTE_WEIGHTS, WITHOUT_PENALTIES, Algorithm, entry_for
from .settings import Settings
from .validation import Scores, Validation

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
            the channel agent; the other three train a plain perceptron there.
        steps: of the environment, rounded up to whole batches of episodes.
        scenes: in place of random ones: a sequence, whose train and validation splits are used,
            or a function that draws one from a NumPy generator.
        start: an agent to fine-tune, in place of an untrained network.
        also: changes to ``env_arguments``, such as ``[{"n_antennas": 4}, {"power_dbw": 25}]``.
            Batches come from the main environment and each of these in turn, and the agent kept
            has the best mean score over them all.
        penalties: ``False`` pays the objective whether or not the constraints hold, as a control.
        hyperparameters: changes to the recipe in agents/training/recipes.py.
        progress: called with the steps done and the steps in all.
        **env_arguments: those of ``gymnasium.make``, such as ``scenario``, or your own ``reward``
            and ``observation``.
    """
    changes = dict(hyperparameters or {}) | ({} if penalties else WITHOUT_PENALTIES)
    if steps is not None:
        changes["steps"] = steps
    env_id = env_id.removeprefix("ma_dfrc:")
    folder = Path(out).expanduser()
    stored = run_folder.begun_with(folder)
    settings = Settings(
        env_id, algorithm, seed, scenes, start, changes, env_arguments, also, stored
    )
    run = _Run(settings)
    with run_folder.claim_run(folder, settings.record, settings.defaults), _one_torch_thread():
        return run.finish(folder, progress or (lambda done, total: None))


class _Run:
    """Round 0 is the start, after any cloning. Each later round is a stretch of learning."""

    def __init__(self, settings: Settings) -> None:
        self._settings, scenes = settings, settings.scenes
        training = {"scenes": scenes.split("train") if isinstance(scenes, SceneSet) else scenes}
        self._variants = [each | training for each in settings.variants]
        validations = {  # a variant may be repeated, to give it more turns
            text: Validation(settings.env_id, settings.recipe.validation_scenes, scenes, variant)
            for text, variant in {repr(each): each for each in settings.variants}.items()
        }
        self._validations = [validations[repr(each)] for each in settings.variants]
        self._score = settings.criterion + "_of_all" * (len(settings.variants) > 1)
        self._rounds = self._round_lengths()
        self._curve: list[Scores] = []

    def finish(self, folder: Path, progress: Progress) -> Agent:
        """Do the rounds that the folder's checkpoint lacks."""
        learner = self._learner()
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
                figures = self._do_round(learner, advance)
                if self._best() is self._curve[-1]:
                    best_network.load_state_dict(learner.network.state_dict())
                state = {"learner": learner.state(), "best_network": best_network.state_dict()}
                run_folder.write_checkpoint(folder, state | {"curve": self._curve})
                for name, value in figures.items():
                    log.add_scalar(name, value, done)
                log.flush()
                if len(self._curve) < len(self._rounds):
                    self._publish(folder, best_network)
        return self._publish(folder, best_network)

    def _learner(self) -> Learner | ModelBasedLearner:
        run = self._settings
        learner: Any
        set_random_seed(run.seed % 2**32)
        if run.algorithm == "model-based":
            learner = ModelBasedLearner(
                run.env_id, self._variants, run.blueprint.build(), run.recipe
            )
            if run.start is not None:
                learner.network.load_state_dict(run.start._network.state_dict())
            if run.start is None or run.start.training.get("env_id") != run.env_id:
                first = entry_for(run.rules, FIRST_ROUTE_WEIGHTS)
                learner.network.route_weights.copy_(torch.tensor(first))
            return learner
        envs = [LagrangianVecEnv(run.env_id, run.recipe, **each) for each in self._variants]
        learner = Learner(run.algorithm, envs, run.blueprint, run.recipe)
        if run.start is not None:  # it may lack the trims, which then start untrained
            learner.network.load_state_dict(run.start._network.state_dict(), strict=False)
        elif isinstance(reader := learner.network.read, Standardiser):
            env = native_vector_env(run.env_id, _SAMPLE_EPISODES, **self._variants[0])
            seen, act = [env.reset(seed=run.seed)[0]], random_policy(env, seed=run.seed)
            seen += [
                env.step(act(seen[0]))[0]
                for _ in range(min(run.rules.episode_steps, _SAMPLE_STEPS))
            ]
            reader.fit(torch.from_numpy(np.concatenate(seen)))
        return learner

    def _round_lengths(self) -> list[int]:
        recipe, episode_steps = self._settings.recipe, self._settings.rules.episode_steps
        batch = recipe.n_envs * episode_steps
        size = max(recipe.round_steps // batch, 1)
        whole, rest = divmod(-(-recipe.steps // batch), size)
        if whole > 100_000:
            raise InputError(f"round_steps: would make {whole} rounds; the limit is 100000")
        cloning = recipe.dagger_rounds * recipe.dagger_scenes * episode_steps
        first = cloning if self._settings.algorithm == "imitation" else 0
        return [first, *[size * batch] * whole, *[rest * batch] * (rest > 0)]

    def _do_round(self, learner: Any, advance: Callable[[int], None]) -> Scores:
        """Learn, validate and add a row to the curve. Returns the figures for TensorBoard."""
        run, index, started, figures = self._settings, len(self._curve), time.process_time(), {}
        seed = int(np.random.default_rng([run.seed, index]).integers(2**61))
        if index:
            done, left = sum(self._rounds[1:index]), sum(self._rounds[index:])
            figures = learner.learn(self._rounds[index], done, left / (done + left), seed, advance)
        elif run.algorithm == "imitation":
            env = native_vector_env(run.env_id, run.recipe.dagger_scenes, **self._variants[0])
            clone_teacher(learner.network, env, run.recipe, seed, advance)
        scores = self._validate(Agent(run.blueprint, learner.network, run.record))
        weights = learner.multipliers()
        spent = time.process_time() - started + (self._curve[-1]["cpu_seconds"] if index else 0)
        effort = {"steps": sum(self._rounds[: index + 1]), "cpu_seconds": round(spent, 1)}
        self._curve.append(effort | scores | weights)
        figures |= {f"validation/{name}": value for name, value in scores.items()}
        return figures | {f"lagrangian/{name}": value for name, value in weights.items()}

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
        origin = {"start": run.start.training} if run.start else {}
        agent = Agent(run.blueprint, network, run.record | totals | origin)
        write_agent(agent, folder / BEST_AGENT)
        run_folder.write_curve(folder / "curve.csv", self._curve)
        run_folder.draw_curve(folder, self._curve, self._score, self._best(), run.objective)
        return agent


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The networks are too small to gain from more, and sums then do not depend on the cores."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
