"""Arrays and torch tensors, where an environment takes numbers."""

from typing import Any

import numpy as np

from ma_dfrc.errors import InputError


def untracked(value: Any) -> Any:
    """A tensor's numbers, whatever its device, precision or gradient; anything else as it is."""
    return value.tolist() if hasattr(value, "requires_grad") else value


def finite_actions(actions: Any, shape: tuple[int, ...]) -> Any:
    """The actions as an array of finite real numbers of the right shape."""
    try:
        array = np.asarray(untracked(actions))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"action: expected an array of shape {shape}: {error}") from None
    if array.shape != shape or array.dtype.kind not in "fiu":
        raise InputError(
            f"action: expected real numbers of shape {shape}, "
            f"got {array.dtype} of shape {array.shape}"
        )
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < array.size:
        index = np.argwhere(~finite)[0].tolist()
        raise InputError(f"action{index}: {array[tuple(index)]} is not a finite number")
    return array


def finite_indices(actions: Any, shape: tuple[int, ...], what: str, count: int) -> Any:
    """Discrete actions from 0 to ``count − 1``, with the last axis of 1 that ``shape`` has."""
    indices = finite_actions(actions, shape[:-1])
    if not np.all((indices >= 0) & (indices < count) & (indices % 1 == 0)):
        raise InputError(f"action: expected {what} from 0 to {count - 1}, got {indices!s:.60}")
    return indices[..., None]
