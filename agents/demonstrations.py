"""A teacher's episodes as a Minari dataset."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from ma_dfrc.envs import Episode, run_episode
from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import stamp
from ma_dfrc.files.storage import FilePath, write_atomically
from ma_dfrc.version import __version__

from .teachers import Teacher, teacher_for
from .vec_env import native_vector_env

_DATASET_ID = re.compile(r"(\w[-\w]+/)*\w[-\w]*-v(0|[1-9]\d*)", re.ASCII)


def write_demonstrations(
    env_id: str,
    dataset_id: str,
    *,
    episodes: int,
    seed: int,
    method: str | None,
    teacher: Teacher = "expert",
    root: FilePath | None,
    advance: Callable[[int], None],
    **arguments: Any,
) -> Path:
    """Record a teacher on the training scenes ``seed``, ``seed + 1``, ...; return the folder.

    The dataset appears whole or not at all. ``root`` is by default Minari's own folder.
    """
    try:
        import minari
        from minari.dataset.minari_storage import MinariStorage
        from minari.namespace import NAMESPACE_METADATA_FILENAME
    except ImportError:
        raise InputError("dataset needs Minari: install ma-dfrc with its 'minari' extra") from None
    if not _DATASET_ID.fullmatch(dataset_id):
        raise InputError(f"id: expected a name such as 'covert/expert-v0', got {dataset_id!r:.60}")
    native_vector_env(env_id, 1, **arguments)  # explains a wrong id
    env = gymnasium.make(env_id, **arguments)
    policy = teacher_for(env, teacher, method)
    solver = f", method={method!r}" if teacher == "expert" else ""
    datasets = Path(root or minari.storage.get_dataset_path()).expanduser()
    target = datasets / dataset_id
    if os.path.lexists(target):
        raise InputError(f"{target}: already exists; choose another id, or a higher version")

    def recordings() -> Iterator[Any]:
        for index in range(episodes):
            yield _buffer(run_episode(env, policy, seed=seed + index), seed + index)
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
                "algorithm_name": f"ma_dfrc.envs.{teacher}(env{solver})",
                "description": f"The {teacher} policy of ma-dfrc on training scenes of {env_id}.",
                "requirements": [f"ma-dfrc>={__version__}"],
                "ma_dfrc": stamp("demonstrations"),
            }
        )
        storage.update_episodes(recordings())
        folder.rename(target)
    # Minari's create_namespace only writes to its default folder.
    for namespace in Path(dataset_id).parents[:-1]:
        if not (metadata := datasets / namespace / NAMESPACE_METADATA_FILENAME).exists():
            write_atomically(metadata, "{}")
    return target


def _buffer(episode: Episode, seed: int) -> Any:
    from minari.data_collector import EpisodeBuffer

    steps = len(episode.rewards)
    return EpisodeBuffer(
        seed=seed,
        observations=list(episode.observations),
        actions=list(episode.actions),
        rewards=list(episode.rewards),
        terminations=[False] * steps,
        truncations=[False] * (steps - 1) + [True],
        infos={key: np.array([info[key] for info in episode.infos]) for key in episode.infos[0]},
    )
