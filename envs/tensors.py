"""Arrays and torch tensors, where an environment takes numbers."""

from typing import Any

import numpy as np

from ma_dfrc.errors import InputError


def untracked(value: Any) -> Any:
    """A tensor's numbers, whatever its device, precision or gradient; anything else as it is."""
    return value.tolist() if hasattr(value, "requires_grad") else value


def finite_numbers(name: str, values: Any, *shapes: tuple[int, ...]) -> Any:
    """The values as an array of finite real numbers, of the first shape or another of these."""
    try:
        array = np.asarray(untracked(values))
    except (TypeError, ValueError, RuntimeError) as error:
        raise InputError(f"{name}: expected an array of shape {shapes[0]}: {error}") from None
    if array.shape not in shapes or array.dtype.kind not in "fiu":
        raise InputError(
            f"{name}: expected real numbers of shape {shapes[0]}, "
            f"got {array.dtype} of shape {array.shape}"
        )
    finite = np.isfinite(array)
    if np.count_nonzero(finite) < array.size:
        index = np.argwhere(~finite)[0].tolist()
        raise InputError(f"{name}{index}: {array[tuple(index)]} is not a finite number")
    return array


def finite_indices(actions: Any, shape: tuple[int, ...], what: str, count: int) -> Any:
    """Discrete actions from 0 to ``count − 1``, with the last axis of 1 that ``shape`` has."""
    indices = finite_numbers("action", actions, shape[:-1])
    if not np.all((indices >= 0) & (indices < count) & (indices % 1 == 0)):
        raise InputError(f"action: expected {what} from 0 to {count - 1}, got {indices!s:.60}")
    return indices[..., None]
