"""Opening shipped agents, runs and SB3's own files."""

from pathlib import Path
from typing import Any

from ma_dfrc.errors import InputError, unknown_name, whole_number
from ma_dfrc.files.storage import FilePath
from ma_dfrc.registration import ENV_IDS

from .agent import Agent, read_agent
from .sb3_zip import read_zip

BEST_AGENT = "agent.safetensors"

_WEIGHTS = Path(__file__).with_name("weights")


def pretrained(env_id: str, *, observation: str | None = None, seed: int = 0) -> Agent:
    """The agent that ships for an environment, such as ``"CovertDFRC-v0"``.

    Args:
        observation: ``"profile"`` or ``"channel"``; by default that of the environment.
        seed: of its training. Each channel agent ships with seeds 0, 1 and 2.
    """
    name = str(env_id).removeprefix("ma_dfrc:")
    if name not in ENV_IDS:
        raise InputError(unknown_name("environment", env_id, ENV_IDS))
    path = _WEIGHTS / f"{name}.safetensors"
    observation = observation or ("profile" if path.exists() else "channel")
    if observation not in ("profile", "channel"):
        raise InputError(unknown_name("observation", observation, ("profile", "channel")))
    if observation == "channel":
        own = name if (_WEIGHTS / f"{name}-channel-0.safetensors").exists() else "CovertDFRC-v0"
        path = _WEIGHTS / f"{own}-channel-{whole_number('seed', seed, 0)}.safetensors"
    if not path.exists() or (observation == "profile" and seed != 0):
        raise InputError(
            f"no agent ships for {name} with observation={observation!r} and seed={seed!r}; "
            "every id has observation='channel' with seeds 0, 1 and 2"
        )
    return read_agent(path)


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
