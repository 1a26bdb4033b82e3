"""A policy's episodes as a Minari dataset."""

import copy
import os
import re
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, get_args

import gymnasium
import numpy as np
from gymnasium.spaces import Box, Discrete
from gymnasium.vector.utils import concatenate, create_empty_array

from ma_dfrc.envs import Episode, expert, planner, random_policy, run_episode
from ma_dfrc.envs.acting import Actor
from ma_dfrc.envs.base import simulator_of
from ma_dfrc.errors import InputError, unknown_name, whole_number
from ma_dfrc.files.storage import FilePath, write_atomically
from ma_dfrc.files.versions import stamp
from ma_dfrc.functions import resolved
from ma_dfrc.version import __version__

from .compatibility import check_fit
from .loading import load_agent, pretrained
from .stored_spec import storable
from .teachers import Teacher, teacher_for

_DATASET_ID = re.compile(r"(\w[-\w]+/)*\w[-\w]*-v(0|[1-9]\d*)", re.ASCII)
_REFERENCE_EPISODES = 100  # as in Minari's own references
_REFERENCE_SECONDS = 5.0  # that they may take, if the recording took less
_EXPERT_NOISE = 0.1  # of a whole move; clones did worse on validation scenes at 0.05 and 0.15
_SHIPPED = ("agent", "channel-agent")


def record_dataset(
    env: gymnasium.Env[Any, Any],
    policy: Any,
    dataset_id: str,
    *,
    episodes: int = 100,
    seed: int = 0,
    action_noise: float = 0.0,
    name: str = "policy",
    root: FilePath | None = None,
    advance: Callable[[int], None] | None = None,
) -> Path:
    """Record a policy on the training scenes ``seed``, ``seed + 1``, ...; return the folder.

    The dataset appears whole or not at all. ``minari.get_normalized_score`` maps the mean return of
    random actions to 0, and the planner's to 1, or the expert's where there is no planner. Both
    play up to 100 of these scenes, without wrappers.

    Args:
        env: from ``gymnasium.make``, with the policy's wrappers.
        policy: anything that ``run_episode`` takes.
        action_noise: the deviation of Gaussian noise on each entry of an action, which is then
            clipped. In Ports, the chance of a random free port. The action made is recorded, and
            the policy's own is in ``infos["teacher_action"]``, beside its observation.
        name: of the policy, for the dataset's description.
        root: the folder of datasets; by default Minari's own.
        advance: called with 1 after each episode.
    """
    try:
        import minari
        from minari.dataset.minari_storage import MinariStorage
        from minari.namespace import NAMESPACE_METADATA_FILENAME
    except ImportError:
        raise InputError("dataset needs Minari: install ma-dfrc with its 'minari' extra") from None
    if not _DATASET_ID.fullmatch(dataset_id):
        raise InputError(f"id: expected a name such as 'covert/expert-v0', got {dataset_id!r:.60}")
    seeds = range(whole_number("seed", seed, 0), seed + whole_number("episodes", episodes))
    if not 0 <= action_noise <= 1:
        raise InputError(f"action_noise: expected a number from 0 to 1, got {action_noise!r}")
    if action_noise and not isinstance(env.action_space, Box | Discrete):
        raise InputError(f"action_noise: needs Box or Discrete actions, not {env.action_space}")
    simulator_of(env)  # explains another kind of environment
    if env.spec is None:
        raise InputError("env: expected an ma_dfrc environment from gymnasium.make")
    check_fit(policy, env)
    actor, recorder = Actor(policy), _Recorder(env, action_noise)
    datasets = Path(root or minari.storage.get_dataset_path()).expanduser().absolute()
    target = datasets / dataset_id
    if os.path.lexists(target):
        raise InputError(f"{target}: already exists; choose another id, or a higher version")
    spec, bare = storable(env.spec), gymnasium.make(replace(env.spec, additional_wrappers=()))

    def recordings() -> Iterator[Any]:
        for each in seeds:
            yield recorder.buffer(run_episode(recorder, actor, seed=each), each)
            if advance:
                advance(1)

    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as draft:
        (folder := Path(draft, "dataset")).mkdir()
        storage = MinariStorage.new(folder / "data", env.observation_space, env.action_space, spec)
        started = time.process_time()
        storage.update_episodes(recordings())
        seconds = max(time.process_time() - started, _REFERENCE_SECONDS)
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "minari_version": minari.__version__,
                "algorithm_name": name,
                "description": f"{name} on training scenes, with action noise of {action_noise}.",
                "requirements": [f"ma-dfrc>={__version__}"],
                "ma_dfrc": stamp("demonstrations"),
                **_references(bare, seeds[:_REFERENCE_EPISODES], seconds),
            }
        )
        folder.rename(target)
    # Minari's create_namespace only writes to its default folder.
    for namespace in Path(dataset_id).parents[:-1]:
        if not (metadata := datasets / namespace / NAMESPACE_METADATA_FILENAME).exists():
            write_atomically(metadata, "{}")
    return target


def policy_named(env: Any, name: str, method: str | None, seed: int) -> Any:
    """A teacher, random actions, a shipped agent, the agent at a path, or ``module:name``."""
    if name in get_args(Teacher) or method is not None:
        return teacher_for(env, name, method)  # type: ignore[arg-type]
    if name == "random":
        return random_policy(env, seed=seed)
    if name in _SHIPPED:
        own = env.unwrapped.task.observation
        return pretrained(env, observation=own if name == "agent" else "channel")
    if Path(name).expanduser().exists() or Path(f"{name}.zip").expanduser().exists():
        return load_agent(name)
    if ":" not in name:
        raise InputError(unknown_name("teacher", name, [*get_args(Teacher), "random", *_SHIPPED]))
    return resolved("teacher", name)


def default_noise(env: Any, teacher: str) -> float:
    """The expert arrives in a few steps and then stands still, which teaches a clone to stand.

    Noise keeps it correcting its places. Where beams are held or set by the action, noise would
    break the constraints instead, and under drift the expert keeps moving.
    """
    task = env.unwrapped.task
    free = task.action == "moves" and task.beams == "solved" and not (task.held or task.drifts)
    return _EXPERT_NOISE if teacher == "expert" and free else 0.0


def _references(env: Any, seeds: range, seconds: float) -> dict[str, Any]:
    """Random actions' mean return, and the best script's lead on as many scenes as time allows."""
    scripts, started, leads = env.unwrapped.task.scripts, time.process_time(), []
    if "expert" not in scripts:
        return {}
    best = planner(env) if "planner" in scripts else expert(env)
    random = random_policy(env, seed=seeds[0])
    lows = [run_episode(env, random, seed=seed).total_reward for seed in seeds]
    for seed, low in zip(seeds, lows, strict=True):
        leads.append(run_episode(env, best, seed=seed).total_reward - low)
        if (time.process_time() - started) * (1 + 1 / len(leads)) > seconds:
            break
    low, lead = float(np.mean(lows)), float(np.mean(leads))
    scores = {"ref_min_score": low, "ref_max_score": low + lead}
    return scores | {"num_episodes_average_score": len(leads)}


class _Recorder(gymnasium.Wrapper[Any, Any, Any, Any]):
    """Adds the noise, and keeps what an ``Episode`` lacks: the actions made, and how it ended."""

    def __init__(self, env: gymnasium.Env[Any, Any], noise: float) -> None:
        super().__init__(env)
        self._noise = noise

    def reset(self, *, seed: Any = None, options: Any = None) -> Any:
        self._rng = np.random.default_rng([seed, 1])  # a stream apart from the scene's
        self._steps: list[tuple[Any, bool, bool]] = []
        return self.env.reset(seed=seed, options=options)

    def step(self, action: Any) -> Any:
        made = self._noisy(action) if self._noise else copy.deepcopy(action)
        result = self.env.step(made)
        self._steps.append((made, *result[2:4]))
        return result

    def buffer(self, episode: Episode, seed: int) -> Any:
        """The episode just played, for Minari."""
        from minari.data_collector import EpisodeBuffer

        made, terminations, truncations = map(list, zip(*self._steps, strict=True))
        infos = {key: np.array([info[key] for info in episode.infos]) for key in episode.infos[0]}
        if isinstance(self.action_space, Box | Discrete):  # infos also cover the last observation
            meant = _batched(self.action_space, episode.actions)
            infos["teacher_action"] = np.concatenate([meant, 0 * meant[:1]])
        return EpisodeBuffer(
            seed=seed,
            observations=_batched(self.observation_space, episode.observations),
            actions=_batched(self.action_space, made),
            rewards=list(episode.rewards),
            terminations=terminations,
            truncations=truncations,
            infos=infos,
        )

    def _noisy(self, action: Any) -> Any:
        space: Any = self.action_space
        if isinstance(space, Box):
            noise = self._rng.normal(0, self._noise, space.shape)
            action = np.clip(action, space.low, space.high) + noise
            return action.clip(space.low, space.high).astype(space.dtype)
        if self._rng.random() >= self._noise:
            return action
        if self.has_wrapper_attr("action_masks"):
            return self._rng.choice(np.flatnonzero(self.get_wrapper_attr("action_masks")()))
        return self._rng.choice(space.n)


def _batched(space: Any, values: Any) -> Any:
    out: Any = create_empty_array(space, len(values))
    return concatenate(space, list(values), out)
