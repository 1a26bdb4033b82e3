"""Training an agent: rounds of learning, each followed by validation and a checkpoint."""

import copy
import hashlib
import json
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import safetensors.torch
import torch
from torch.utils.tensorboard import SummaryWriter

from ma_dfrc.errors import InputError, InputWarning
from ma_dfrc.files.encoding import encode_scene_set
from ma_dfrc.files.storage import FilePath, naming
from ma_dfrc.sampling import split_generator
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet

from ..agent import Agent, write_agent
from ..blueprint import Blueprint, size_of
from ..compatibility import check_fit
from ..loading import BEST_AGENT
from ..vec_env import native_vector_env
from . import run_folder
from .imitation import clone_expert
from .learner import Learner
from .recipes import WITHOUT_PENALTIES, Algorithm, recipe_for
from .shaping import ShapedVecEnv
from .validation import Scores, Validation, criterion

Progress = Callable[[int, int], None]


def train(
    env_id: str,
    out: FilePath,
    *,
    algorithm: Algorithm = "ppo",
    steps: int | None = None,
    seed: int = 0,
    scenes: Sequence[Scene] | None = None,
    start: Agent | None = None,
    penalties: bool = True,
    hyperparameters: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
    **env_arguments: Any,
) -> Agent:
    """Train an agent in the folder ``out``, and return the best on the validation scenes.

    The same call resumes a run that was stopped. Like SB3, it seeds the global random generators.

    Args:
        algorithm: ``"ppo"``, ``"sac"``, or ``"imitation"``, which clones the expert before PPO.
        steps: of the environment, rounded up to whole batches of episodes.
        scenes: in place of random ones. Their train and validation splits are used.
        start: an agent to fine-tune, in place of an untrained network.
        penalties: ``False`` pays the sum rate whether or not the constraints hold, as a control.
        hyperparameters: changes to the recipe in agents/recipes.py.
        progress: called with the steps done and the steps in all.
        **env_arguments: those of ``gymnasium.make``, such as ``scenario`` or ``observation``.
    """
    changes = dict(hyperparameters or {}) | ({} if penalties else WITHOUT_PENALTIES)
    if steps is not None:
        changes["steps"] = steps
    env_id = env_id.removeprefix("ma_dfrc:")
    run = _Run(env_id, algorithm, seed, scenes, start, changes, env_arguments)
    folder = Path(out).expanduser()
    with run_folder.claim_run(folder, run.settings), _one_torch_thread():
        return run.finish(folder, progress or (lambda done, total: None))


class _Run:
    """Round 0 is the start, after any cloning. Each later round is a stretch of PPO or SAC."""

    def __init__(
        self,
        env_id: str,
        algorithm: Algorithm,
        seed: int,
        scenes: Sequence[Scene] | None,
        start: Agent | None,
        changes: Mapping[str, Any],
        arguments: dict[str, Any],
    ) -> None:
        if "reward" in arguments:
            raise InputError("reward: train() shapes its own; use PPO(AntennaPolicy, env) instead")
        split_generator(seed)  # refuses a bad seed
        given = None if scenes is None else SceneSet(scenes)
        probe = native_vector_env(env_id, 1, scenes=given, **arguments)
        if start is not None:
            _check_start(start, probe)
            changes = {**changes, "width": start._blueprint.width}
        self._env_id, self._algorithm, self._seed, self._start = env_id, algorithm, int(seed), start
        self._recipe = recipe = recipe_for(probe.rules, algorithm, changes)
        self._blueprint = Blueprint(
            layout=probe.layout,
            observation_size=size_of(probe.single_observation_space),
            action_size=size_of(probe.single_action_space),
            width=recipe.width,
        )
        self.settings = {
            "env_id": env_id,
            "algorithm": algorithm,
            "seed": self._seed,
            "observation": arguments.get("observation", "profile"),
            "scenes_sha256": given and _digest(given),
            "start_sha256": start and _weights_digest(start),
            "scenario": probe.scenario.to_dict(),
            "rules": probe.rules.model_dump(mode="json"),
            "recipe": recipe.model_dump(mode="json"),
        }
        self._arguments = arguments | {"scenes": given and given.split("train")}
        held_out: Sequence[Scene]
        if given:
            held_out = given.split("validation")[: recipe.validation_scenes]
        else:
            count = recipe.validation_scenes
            held_out = [probe.scenario.sample(index, split="validation") for index in range(count)]
        self._validation = Validation(env_id, held_out, scenes=given, **arguments)
        self._rounds = self._round_lengths(probe.rules.episode_steps)
        self._curve: list[Scores] = []

    def finish(self, folder: Path, progress: Progress) -> Agent:
        """Do the rounds that the folder's checkpoint lacks."""
        env = ShapedVecEnv(self._env_id, self._recipe, **self._arguments)
        learner = Learner(self._algorithm, env, self._blueprint, self._recipe, self._seed % 2**32)
        if self._start is not None:
            learner.network.load_state_dict(self._start._network.state_dict())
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

    def _round_lengths(self, episode_steps: int) -> list[int]:
        recipe, batch = self._recipe, self._recipe.n_envs * episode_steps
        size = max(recipe.round_steps // batch, 1)
        whole, rest = divmod(-(-recipe.steps // batch), size)
        if whole > 100_000:
            raise InputError(f"round_steps: would make {whole} rounds; the limit is 100000")
        cloning = recipe.dagger_rounds * recipe.dagger_scenes * episode_steps
        first = cloning if self._algorithm == "imitation" else 0
        return [first, *[size * batch] * whole, *[rest * batch] * (rest > 0)]

    def _do_round(self, learner: Learner, advance: Callable[[int], None]) -> Scores:
        """Learn, validate and add a row to the curve. Returns the figures for TensorBoard."""
        index, started, figures = len(self._curve), time.process_time(), {}
        seed = int(np.random.default_rng([self._seed, index]).integers(2**61))
        if index:
            share_left = sum(self._rounds[index:]) / sum(self._rounds[1:])
            figures = learner.learn(self._rounds[index], share_left, seed, advance)
        elif self._algorithm == "imitation":
            env = native_vector_env(self._env_id, self._recipe.dagger_scenes, **self._arguments)
            clone_expert(learner.network, env, self._recipe, seed, advance)
        scores = self._validation.scores(Agent(self._blueprint, learner.network, self.settings))
        weights = dict(
            zip(("radar_weight", "kl_weight"), learner.env.weights.tolist(), strict=True)
        )
        spent = time.process_time() - started + (self._curve[-1]["cpu_seconds"] if index else 0)
        effort = {"steps": sum(self._rounds[: index + 1]), "cpu_seconds": round(spent, 1)}
        self._curve.append(effort | scores | weights)
        figures |= {f"validation/{name}": value for name, value in scores.items()}
        return figures | {f"lagrangian/{name}": value for name, value in weights.items()}

    def _best(self) -> Scores:
        return max(reversed(self._curve), key=lambda row: row[criterion(self._recipe)])

    def _publish(self, folder: Path, network: Any) -> Agent:
        totals = {"cpu_seconds": self._curve[-1]["cpu_seconds"], "validation": self._best()}
        agent = Agent(self._blueprint, network, self.settings | totals)
        write_agent(agent, folder / BEST_AGENT)
        run_folder.write_curve(folder, self._curve)
        run_folder.draw_curve(folder, self._curve, criterion(self._recipe), self._best())
        return agent


def _digest(scenes: SceneSet) -> str:
    return hashlib.sha256(json.dumps(encode_scene_set(scenes)).encode()).hexdigest()


def _weights_digest(agent: Agent) -> str:
    return hashlib.sha256(safetensors.torch.save(agent._network.state_dict())).hexdigest()


def _check_start(start: object, env: Any) -> None:
    if not isinstance(start, Agent):
        raise InputError("start: expected an agent from pretrained() or train(), not an SB3 model")
    with naming("start"), warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # another environment is the very purpose
        check_fit(start, env)


@contextmanager
def _one_torch_thread() -> Iterator[None]:
    """The networks are too small to gain from more, and sums then do not depend on the cores."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)
