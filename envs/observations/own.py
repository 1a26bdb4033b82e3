"""An observation of the user's own: a function of the public state."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ma_dfrc.errors import InputError

from .._engine.batch import WAIT
from .._engine.world import World
from ..state import State
from ..tensors import untracked
from .observer import Observer

Observe = Callable[[State], Any]
_LARGEST = float(np.finfo(np.float32).max)  # Gymnasium's checker warns of infinite bounds


class OwnObserver(Observer):
    """Calls the function for each episode in turn, and holds its values to their space.

    Attributes:
        latest: each episode's observation.
    """

    size = 0

    def __init__(self, function: Observe, space: spaces.Space[Any], count: int) -> None:
        self._function, self.space = function, space
        self.latest: list[Any] = [None] * count

    def write(self, world: World, out: Any, first: int, stop: int) -> None:
        for b in range(first, stop):
            if world.known.orders[b] != WAIT:
                value = self._function(world.estimator.state(b))
                self.latest[b] = _fitted("observation", value, self.space)


def inferred_space(value: Any, name: str = "observation") -> spaces.Space[Any]:
    """A float32 box of the value's shape, or a dict of such boxes."""
    if isinstance(value, Mapping):
        parts = {key: inferred_space(part, f"{name}[{key!r}]") for key, part in value.items()}
        return spaces.Dict(parts)
    return spaces.Box(-_LARGEST, _LARGEST, _numbers(name, value).shape or (1,), np.float32)


def _fitted(name: str, value: Any, space: spaces.Space[Any]) -> Any:
    """The value in the types of its space."""
    if isinstance(space, spaces.Dict):
        if not isinstance(value, Mapping) or value.keys() != space.keys():
            raise InputError(f"{name}: expected a dict with the keys {list(space)}")
        return {key: _fitted(f"{name}[{key!r}]", value[key], part) for key, part in space.items()}
    if isinstance(space, spaces.Tuple) and isinstance(value, tuple) and len(value) == len(space):
        return tuple(_fitted(f"{name}[{i}]", value[i], part) for i, part in enumerate(space))
    if isinstance(space, spaces.Box):
        value = np.array(_numbers(name, value), space.dtype, ndmin=min(len(space.shape), 1))
        if value.shape != space.shape:
            raise InputError(
                f"{name}: the function returned shape {value.shape}, but its space has "
                f"{space.shape}; pad it if the scenes differ in size"
            )
    if value not in space:
        raise InputError(f"{name}: {value!r:.80} lies outside observation_space, {space!r:.80}")
    return value


def _numbers(name: str, value: Any) -> Any:
    try:
        array = np.asarray(untracked(value))
    except (TypeError, ValueError):
        raise InputError(f"{name}: the function must return one array, or a dict of them") from None
    if array.dtype.kind == "c":
        raise InputError(f"{name}: complex values; return their real and imaginary parts")
    if array.dtype.kind not in "fiub" or not array.size or not np.isfinite(array).all():
        raise InputError(f"{name}: the function must return finite numbers, got {value!r:.60}")
    return array
