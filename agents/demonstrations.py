"""A policy's episodes as a Minari dataset."""

import os
import re
import tempfile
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
from ma_dfrc.errors import InputError, unknown_name, whole_number
from ma_dfrc.files.storage import FilePath, write_atomically
from ma_dfrc.files.versions import stamp
from ma_dfrc.version import __version__

from .compatibility import check_fit
from .loading import load_agent, pretrained
from .teachers import Teacher, teacher_for

_DATASET_ID = re.compile(r"(\w[-\w]+/)*\w[-\w]*-v(0|[1-9]\d*)", re.ASCII)
_REFERENCE_EPISODES = 100  # as in Minari's own references
_SHIPPED = {"agent": "profile", "channel-agent": "channel"}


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
    play the first 100 of these scenes, without wrappers.

    Args:
        env: from ``gymnasium.make``, with the policy's wrappers.
        policy: anything that ``run_episode`` takes.
        action_noise: the deviation of Gaussian noise on each entry of an action, which is then
            clipped. In Ports, the chance of a random free port. The action made is recorded.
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
    check_fit(policy, env)
    actor, datasets = Actor(policy), Path(root or minari.storage.get_dataset_path()).expanduser()
    target = datasets / dataset_id
    if os.path.lexists(target):
        raise InputError(f"{target}: already exists; choose another id, or a higher version")
    references = _references(env, seeds[:_REFERENCE_EPISODES])

    def recordings() -> Iterator[Any]:
        for each in seeds:
            episode = run_episode(env, _noisy(actor, env, action_noise, each), seed=each)
            yield _buffer(episode, each, env)
            if advance:
                advance(1)

    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=target.parent) as draft:
        (folder := Path(draft, "dataset")).mkdir()
        storage = MinariStorage.new(
            folder / "data", env.observation_space, env.action_space, env.spec
        )
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "minari_version": minari.__version__,
                "algorithm_name": name,
                "description": f"{name} on training scenes, with action noise of {action_noise}.",
                "requirements": [f"ma-dfrc>={__version__}"],
                "ma_dfrc": stamp("demonstrations"),
                **references,
            }
        )
        storage.update_episodes(recordings())
        folder.rename(target)
    # Minari's create_namespace only writes to its default folder.
    for namespace in Path(dataset_id).parents[:-1]:
        if not (metadata := datasets / namespace / NAMESPACE_METADATA_FILENAME).exists():
            write_atomically(metadata, "{}")
    return target


def policy_named(env: Any, name: str, method: str | None, seed: int) -> Any:
    """A teacher, random actions, a shipped agent, or the agent at a path."""
    if name in get_args(Teacher) or method is not None:
        return teacher_for(env, name, method)  # type: ignore[arg-type]
    if name == "random":
        return random_policy(env, seed=seed)
    if name in _SHIPPED:
        return pretrained(env, observation=_SHIPPED[name])
    if not (Path(name).expanduser().exists() or Path(f"{name}.zip").exists()):
        raise InputError(unknown_name("teacher", name, [*get_args(Teacher), "random", *_SHIPPED]))
    return load_agent(name)


def _references(env: Any, seeds: range) -> dict[str, Any]:
    if getattr(env, "spec", None) is None:
        raise InputError("env: expected an ma_dfrc environment from gymnasium.make")
    bare = gymnasium.make(replace(env.spec, additional_wrappers=()))
    try:
        best = planner(bare)
    except InputError:
        best = expert(bare)
    low, high = (
        float(np.mean([run_episode(bare, policy, seed=seed).total_reward for seed in seeds]))
        for policy in (random_policy(bare, seed=seeds[0]), best)
    )
    return {"ref_min_score": low, "ref_max_score": high, "num_episodes_average_score": len(seeds)}


def _noisy(actor: Actor, env: Any, noise: float, seed: int) -> Callable[[Any], Any]:
    """The actor for one episode. Its noise has a stream of its own, apart from the scene's."""
    masks = env.get_wrapper_attr("action_masks") if env.has_wrapper_attr("action_masks") else None
    act, space, rng = actor.start(masks), env.action_space, np.random.default_rng([seed, 1])

    def noisy(observation: Any) -> Any:
        action = act(observation)
        if isinstance(space, Box):
            action = np.clip(action, space.low, space.high) + rng.normal(0, noise, space.shape)
            return action.clip(space.low, space.high).astype(space.dtype)
        if rng.random() < noise:
            return rng.choice(np.flatnonzero(masks()) if masks else space.n)
        return action

    return noisy if noise else act


def _buffer(episode: Episode, seed: int, env: Any) -> Any:
    from minari.data_collector import EpisodeBuffer

    steps, rules = len(episode.rewards), env.unwrapped.rules
    terminated = rules.finite_horizon and steps == rules.episode_steps
    return EpisodeBuffer(
        seed=seed,
        observations=_batched(env.observation_space, episode.observations),
        actions=_batched(env.action_space, episode.actions),
        rewards=list(episode.rewards),
        terminations=[False] * (steps - 1) + [terminated],
        truncations=[False] * (steps - 1) + [not terminated],
        infos={key: np.array([info[key] for info in episode.infos]) for key in episode.infos[0]},
    )


def _batched(space: Any, values: Any) -> Any:
    out: Any = create_empty_array(space, len(values))
    return concatenate(space, list(values), out)
