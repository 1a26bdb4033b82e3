"""An environment's spec as JSON can hold it, so that a dataset recovers its environment."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec, load_env_creator

from ma_dfrc import plausibility
from ma_dfrc.files.encoding import decode_scene_set, encode_scene_set
from ma_dfrc.functions import name_of
from ma_dfrc.scene_set import SceneSet

_MONITOR = "stable_baselines3.common.monitor:Monitor"  # it only logs


def storable(spec: EnvSpec) -> EnvSpec | None:
    """The spec with functions by name and scenes in full, or ``None`` if that cannot be made."""
    try:
        spec = _as_json(spec)
        gymnasium.make(EnvSpec.from_json(spec.to_json()))
    except Exception as error:  # making it runs the user's own code
        plausibility.warn(f"env: the dataset holds the episodes, but no environment: {error}")
        return None
    return spec


def on_stored_scenes(*, made_by: str, stored_scenes: Any, **arguments: Any) -> Any:
    """The entry point of a spec that holds its scenes. Datasets name this function."""
    return load_env_creator(made_by)(**{"scenes": decode_scene_set(stored_scenes)} | arguments)


def _as_json(spec: EnvSpec) -> EnvSpec:
    entry_point, arguments = _plain(spec.entry_point), dict(spec.kwargs)
    if isinstance(scenes := arguments.get("scenes"), Sequence) and not isinstance(scenes, str):
        stored = encode_scene_set(SceneSet(arguments.pop("scenes")))
        arguments |= {"made_by": entry_point, "stored_scenes": stored}
        entry_point = name_of(on_stored_scenes)
    wrappers = [each for each in spec.additional_wrappers if each.entry_point != _MONITOR]
    return replace(
        spec,
        entry_point=entry_point,
        vector_entry_point=None if "made_by" in arguments else _plain(spec.vector_entry_point),
        kwargs=_plain(arguments),
        additional_wrappers=tuple(replace(w, kwargs=_plain(w.kwargs or {})) for w in wrappers),
    )


def _plain(values: Any) -> Any:
    return json.loads(json.dumps(values, default=_encoded))


def _encoded(value: Any) -> Any:
    if not callable(value):
        if not hasattr(value, "tolist"):
            raise TypeError(f"a {type(value).__name__} among its arguments cannot be stored")
        return value.tolist()
    if "#" in (name := name_of(value)):
        raise TypeError(f"{name} cannot be imported; define it at the top of a module")
    return name
