"""Opening an SB3 zip, with its statistics. No pickle in or beside it runs."""

import base64
import glob
import importlib
import io
import json
import pickle
import re
import zipfile
from pathlib import Path
from typing import Any

import stable_baselines3
import torch
from stable_baselines3.common.vec_env import VecNormalize

from ma_dfrc.envs.normalisation import MISSING, are_own, needs_statistics
from ma_dfrc.errors import InputError
from ma_dfrc.files.storage import check_size, naming, read_bytes, undamaged

from .unpickling import OWN_CODE, unpickle

# SB3 does not record the algorithm, but each stores a setting that those after it lack.
_DISTINGUISHING_SETTINGS = {
    "clip_range": "PPO",
    "gae_lambda": "A2C",
    "target_entropy": "SAC",
    "policy_delay": "TD3",
    "exploration_fraction": "DQN",
}
# These stand in for what only training reads. A schedule is often a lambda, and a stored ``env``
# may be a name to import. A seed would reseed the caller's generators.
_FOR_ACTING: dict[str, Any] = {
    **dict.fromkeys(["env", "seed", "action_noise", "clip_range_vf", "exploration_schedule"]),
    **dict.fromkeys(["ep_info_buffer", "ep_success_buffer", "lr_schedule"]),
    **dict.fromkeys(["replay_buffer_class", "rollout_buffer_class"]),
    "replay_buffer_kwargs": {},
    "rollout_buffer_kwargs": {},
    "buffer_size": 1,
    "n_envs": 1,
}
_SCHEDULES = ("learning_rate", "clip_range")
_PICKLED = ":serialized:"
_CHECKPOINT = re.compile(r"_(\d+_steps)$")


def read_zip(path: Path) -> Any:
    """The model, which is only to act, behind its own ``VecNormalize`` if it had one."""
    content = io.BytesIO(read_bytes(path))
    with naming(path):
        settings = _settings(content)
        algorithm = _algorithm_of(settings)
        with undamaged(algorithm.__name__), torch.random.fork_rng(devices=[]):
            model = algorithm.load(content, device="cpu", custom_objects=_objects(settings))
        model.seed = settings.get("seed")
        model._vec_normalize_env = _own_statistics(path, model)
    return model


def _settings(content: io.BytesIO) -> dict[str, Any]:
    """The zip's JSON. Its tensors are tried here, since some releases of SB3 unpickle them."""
    try:
        with zipfile.ZipFile(content) as archive:
            check_size(sum(each.file_size for each in archive.infolist()), "its unpacked size")
            settings = dict(json.loads(archive.read("data")))
            for name in filter(lambda name: name.endswith(".pth"), archive.namelist()):
                torch.load(io.BytesIO(archive.read(name)), "cpu", weights_only=True)
    except InputError:
        raise
    except pickle.UnpicklingError:
        raise InputError(f"{name}: holds more than tensors; if you trust it, {OWN_CODE}") from None
    except Exception:  # each of the three readers has many ways to fail
        raise InputError("not a model saved by Stable-Baselines3, or a truncated one") from None
    return settings


def _objects(settings: dict[str, Any]) -> dict[str, Any]:
    """A value for every pickled setting, so that SB3 unpickles none."""
    objects = dict(_FOR_ACTING)
    for name, value in settings.items():
        if name not in objects and isinstance(value, dict) and _PICKLED in value:
            with naming(f"{name:.60}"):
                content = base64.b64decode(value[_PICKLED])
                objects[name] = 0.0 if name in _SCHEDULES else unpickle(content)
    return objects


def _algorithm_of(settings: dict[str, Any]) -> Any:
    if "sb3_contrib.common.maskable" in str(settings.get("rollout_buffer_class")):
        try:
            return importlib.import_module("sb3_contrib").MaskablePPO
        except ImportError:
            raise InputError("a model of MaskablePPO needs sb3-contrib: install it") from None
    for setting, name in _DISTINGUISHING_SETTINGS.items():
        if setting in settings:
            return getattr(stable_baselines3, name)
    raise InputError(f"not a model of PPO, MaskablePPO, A2C, DQN, SAC, TD3 or DDPG; {OWN_CODE}")


def _own_statistics(path: Path, model: Any) -> Any:
    """The first file beside the zip that proves to be the model's.

    Where nothing can be checked, only a file that bears the zip's own name will do.
    """
    if (needed := needs_statistics(model)) is False:
        return None
    named, others = _statistics_beside(path)
    for file in named + others:
        scaler = _read_statistics(file)
        own = are_own([scaler], model)
        if own or (own is None and file in named):
            return scaler
    if named + others:
        raise InputError(
            f"{(named + others)[0]} is not shown to hold this model's own statistics. Save the "
            f"model and its VecNormalize right after learn, the latter as {path.stem}"
            "_vecnormalize.pkl; if it had none, move the zip away from that file. If you evaluated "
            "on that env before saving, pass the model from load(zip, env=VecNormalize.load(...))"
        )
    if needed:
        raise InputError(MISSING)
    return None


def _read_statistics(file: Path) -> VecNormalize:
    content = read_bytes(file)
    try:
        scaler = unpickle(content)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    except Exception:  # a damaged pickle can raise nearly anything
        scaler = None
    if not isinstance(scaler, VecNormalize):
        raise InputError(f"{file}: not a saved VecNormalize, or a truncated one")
    return scaler


def _statistics_beside(path: Path) -> tuple[list[Path], list[Path]]:
    """The files of ``VecNormalize.save`` that bear the zip's name, and those that bear none."""
    names = {f"{path.stem}_vecnormalize", _CHECKPOINT.sub(r"_vecnormalize_\1", path.stem)}
    named = [path.with_name(f"{name}.pkl") for name in sorted(names - {path.stem})]
    during_training = path.stem == "best_model" or _CHECKPOINT.search(path.stem)
    zoo = f"{'*' if during_training else glob.escape(path.stem)}/vecnormalize.pkl"
    others = [*sorted(path.parent.glob(zoo)), *sorted(path.parent.glob("vec*normalize.pkl"))]
    return [file for file in named if file.exists()], others
