"""Opening shipped agents, runs and SB3's own files."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.storage import FilePath, naming, read_bytes
from ma_dfrc.registration import ENV_IDS

from .agent import Agent, read_agent

BEST_AGENT = "agent.safetensors"

_WEIGHTS = Path(__file__).with_name("weights")

# SB3 does not record the algorithm, but each stores a setting that those after it lack.
_TELLTALES = {
    "clip_range": "PPO",
    "gae_lambda": "A2C",
    "target_entropy": "SAC",
    "policy_delay": "TD3",
}


def pretrained(env_id: str) -> Agent:
    """The agent that ships for an environment, such as ``"CovertDFRC-v0"``."""
    name = str(env_id).removeprefix("ma_dfrc:")
    if name not in ENV_IDS:
        raise InputError(unknown_name("environment", env_id, ENV_IDS))
    return read_agent(_WEIGHTS / f"{name}.safetensors")


def load_agent(path: FilePath) -> Any:
    """An ``Agent`` from a run's folder or a safetensors file, or a model from an SB3 zip.

    An SB3 zip holds pickles, so loading one runs its author's code. Our own files hold no code.
    """
    file = Path(path).expanduser()
    if file.is_dir():
        if not (file / BEST_AGENT).exists():
            raise InputError(f"{path}: holds no {BEST_AGENT}; expected a folder of ma-dfrc train")
        return read_agent(file / BEST_AGENT)
    if not file.exists() and Path(f"{file}.zip").exists():  # SB3 adds the suffix when it saves
        file = Path(f"{file}.zip")
    return _read_sb3(file) if file.suffix.lower() == ".zip" else read_agent(file)


def _read_sb3(path: Path) -> Any:
    import stable_baselines3

    content = io.BytesIO(read_bytes(path))
    with naming(path):
        try:
            with zipfile.ZipFile(content) as archive:
                settings = set(json.loads(archive.read("data")))
        except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
            raise InputError("not a model saved by Stable-Baselines3, or a truncated one") from None
        name = next((name for key, name in _TELLTALES.items() if key in settings), None)
        advice = "load it yourself, and pass the model to ma_dfrc.studies.compare"
        if name is None:
            raise InputError(f"not a model of PPO, A2C, SAC, TD3 or DDPG; {advice}")
        try:
            small = {"buffer_size": 1, "n_envs": 1}  # it is only to act
            return getattr(stable_baselines3, name).load(
                content, device="cpu", custom_objects=small
            )
        except Exception as error:  # its pickles can raise anything
            raise InputError(f"cannot load it as {name} ({error!r:.200}); {advice}") from None
