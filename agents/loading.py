"""Opening shipped agents, runs and SB3's own files."""

from pathlib import Path
from typing import Any

from ma_dfrc.envs import ChannelLayout
from ma_dfrc.envs.base import simulator_of
from ma_dfrc.errors import InputError, whole_number
from ma_dfrc.files.storage import FilePath
from ma_dfrc.tasks import TASKS

from .agent import Agent, read_agent
from .sb3_zip import read_zip
from .vec_env import our_env

BEST_AGENT = "agent.safetensors"

_WEIGHTS = Path(__file__).with_name("weights")


def pretrained(env_id: Any, *, observation: str | None = None, seed: int = 0) -> Agent:
    """The agent that ships for a task.

    Args:
        env_id: such as ``"CovertDFRC-v0"``, or a registered variant, or an environment itself.
        observation: ``"profile"``, ``"channel"`` or ``"local"``; by default the environment's.
        seed: of its training. Each channel or local agent ships with seeds 0, 1 and 2.
    """
    task = TASKS.get(env_id.removeprefix("ma_dfrc:")) if isinstance(env_id, str) else None
    if task is None:
        simulator = simulator_of(our_env(env_id) if isinstance(env_id, str) else env_id)
        task, layout = simulator.task, simulator.observer.layout
        observation = observation or ("channel" if isinstance(layout, ChannelLayout) else None)
    shipped = {kind: _files_of(stem) for kind, stem in task.agents.items()}
    observation = observation or task.observation
    if whole_number("seed", seed, 0) >= len(shipped.get(observation, ())):
        offer = (f"{kind!r} with seeds up to {len(files) - 1}" for kind, files in shipped.items())
        raise InputError(
            f"no agent ships for {task.id or task.name} with observation={observation!r} and "
            f"seed={seed}; it has {', and '.join(offer) or 'none'}"
        )
    return read_agent(shipped[observation][seed])


def _files_of(stem: str) -> list[Path]:
    """One for each training seed."""
    return sorted(_WEIGHTS.glob(f"{stem}-?.safetensors")) or [_WEIGHTS / f"{stem}.safetensors"]


def load_agent(path: FilePath) -> Any:
    """An ``Agent`` from a run's folder or a safetensors file, or a model from an SB3 zip.

    No code in a file runs, so a zip must hold a stock algorithm with a stock policy or ours. The
    model is only to act. Its own ``VecNormalize`` statistics, saved beside the zip, become its
    ``get_vec_normalize_env()``, which ``run_episode`` and ``compare`` apply.
    """
    file = Path(path).expanduser()
    if file.is_dir():
        if not (file / BEST_AGENT).exists():
            raise InputError(f"{path}: holds no {BEST_AGENT}; expected a folder of ma-dfrc train")
        return read_agent(file / BEST_AGENT)
    if not file.exists() and Path(f"{file}.zip").exists():  # SB3 adds the suffix when it saves
        file = Path(f"{file}.zip")
    return read_zip(file) if file.suffix.lower() == ".zip" else read_agent(file)
