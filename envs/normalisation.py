"""Whether an SB3 model needs the statistics of a ``VecNormalize``, and which are its own.

A model keeps the last observation that it saw, ``_last_obs``, and a ``VecNormalize`` the last that
it scaled, ``old_obs``. Statistics are the model's own if they turn the one into the other.
"""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np

from ma_dfrc.errors import InputError

from .layout import ChannelLayout
from .observations.view import _BLOCKED

MISSING = (
    "was trained behind VecNormalize, whose statistics are missing; save them together with "
    "NAME.zip as NAME_vecnormalize.pkl, and open it with load_agent"
)
_REOPEN = "open its zip with load_agent, or with load() and no env"


def needs_statistics(model: Any) -> bool | None:
    """Whether a model saw observations that a ``VecNormalize`` had scaled; ``None`` if in doubt.

    Only that wrapper makes an on-policy model keep a ``_last_original_obs``. An off-policy one
    always does: it is the last observation before it was scaled, or else the one before the last.
    """
    seen, original = model._last_obs, model._last_original_obs
    if original is None:
        return False if model.num_timesteps else None
    in_doubt = None if _off_policy(model) else True
    if seen is None:
        return in_doubt
    space = gymnasium.spaces.flatten_space(model.observation_space)
    assert isinstance(space, gymnasium.spaces.Box)
    seen, original = _rows(model, seen), _rows(model, original)
    possible = [np.all((space.low <= each) & (each <= space.high)) for each in (seen, original)]
    if possible == [False, True] or _states_layout(original) > _states_layout(seen):
        return True
    # Scaling changes every entry but a zero or a clipped one. A Dict may be scaled in part.
    shared = np.any((seen == original) & (seen != seen.round()))
    if isinstance(model._last_obs, dict):
        return in_doubt
    if not shared and space.low[0] == _BLOCKED:  # the local observation
        return in_doubt or not _clocks_tick(original, seen)
    return False if shared else in_doubt


def are_own(scalers: Sequence[Any], model: Any) -> bool | None:
    """Whether these ``VecNormalize`` wrappers, innermost first, give what the model last saw.

    ``None`` if that cannot be checked: loading with ``env`` erases the observation, and a callback
    saves in the middle of a step, when the statistics are one observation ahead.
    """
    if model._last_obs is None:
        return None
    if scalers[-1].observation_space != model.observation_space:
        return False
    for raw in (vars(scalers[0]).get("old_obs"), model._last_original_obs):
        for scaler in scalers if raw is not None else ():
            raw = scaler.normalize_obs(raw)
        if _same(raw, model._last_obs):
            return True
    return None if _in_mid_step(model) else False


def check_statistics(scalers: Sequence[Any], model: Any) -> None:
    """Refuse a model whose ``VecNormalize`` wrappers are not those that it was trained behind."""
    if scalers and are_own(scalers, model):
        return
    needed, scaling = needs_statistics(model), [each for each in scalers if each.norm_obs]
    if needed and not scalers:
        raise InputError(f"policy: {MISSING}")
    if needed is False and scaling:
        raise InputError(f"policy: was trained without the VecNormalize that it has; {_REOPEN}")
    if model.num_timesteps and any(_seen_less(each, model.num_timesteps) for each in scaling):
        raise InputError(
            f"policy: its VecNormalize has seen fewer steps than it has, so these are not its own "
            f"statistics; {_REOPEN}"
        )
    erased = _off_policy(model) and model._last_obs is None and model._last_original_obs is not None
    if erased and not (scalers and _saved_together(scalers[0], model)):
        raise InputError(
            "policy: was given an env after training, which hides whether it needs the statistics "
            f"of a VecNormalize, and which; {_REOPEN}"
        )


def _saved_together(scaler: Any, model: Any) -> bool:
    return _in_mid_step(model) or _same(vars(scaler).get("old_obs"), model._last_original_obs)


def _seen_less(scaler: Any, steps: int) -> bool:
    """Statistics that were frozen for the training need only have seen something."""
    moments = scaler.obs_rms.values() if isinstance(scaler.obs_rms, dict) else [scaler.obs_rms]
    return any(each.count < (steps if scaler.training else 1) for each in moments)


def _in_mid_step(model: Any) -> bool:
    """SB3 counts a step, calls the callbacks, and only later notes its progress."""
    done = model.num_timesteps / max(model._total_timesteps, 1)
    return bool(model._current_progress_remaining != 1 - done)


def _off_policy(model: Any) -> bool:
    return hasattr(model, "replay_buffer")


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, dict) and isinstance(second, dict):
        return first.keys() == second.keys() and all(_same(first[k], second[k]) for k in first)
    return np.array_equal(first, second)


def _rows(model: Any, observations: Any) -> Any:
    """A batch of observations, each as one vector."""
    space = model.observation_space
    batch = gymnasium.vector.utils.iterate(gymnasium.vector.utils.batch_space(space), observations)
    return np.array([gymnasium.spaces.flatten(space, each) for each in batch])


def _clocks_tick(before: Any, after: Any) -> bool:
    """Whether local observations are a step apart. Their last entry is the share of time left."""
    before, after = before[:, -1].astype(float), after[:, -1].astype(float)
    steps = np.round(1 / np.clip(before - after, 1e-9, 1))
    return bool(np.all((after == 1) | (abs(before - 1 / steps - after) < 2e-7)))


def _states_layout(observations: Any) -> bool:
    """Whether these are channel observations, whose header does not survive scaling."""
    try:
        ChannelLayout.of(observations)
    except InputError:
        return False
    return True
