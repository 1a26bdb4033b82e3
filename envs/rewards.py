"""What a step reports, and rewards of the user's own."""

import math
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import Any

from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import Report, evaluate
from ma_dfrc.scene import Scene

from ._engine.batch import Batch
from ._engine.truth import Truth
from .tensors import untracked

Reward = Callable[[Any], float]
"""A function from a step's ``info``, with the keys of ``DETAILS`` added, to its reward."""

DETAILS = ("user_rates", "radar_sinr_db", "kl")
"""The fields of ``evaluate``'s report that a user's reward sees."""


def info_of(batch: Batch, taken: Callable[[Any], Any]) -> dict[str, Any]:
    """A step's ``info``, from what is taken of each array: one episode's number, or a copy."""
    radar, kl = taken(batch.radar_violation), taken(batch.kl_violation)
    cost = radar + kl + (other := taken(batch.other_violation))
    return {
        "score": taken(batch.score),
        "sum_rate": taken(batch.sum_rate),
        "radar_violation": radar,
        "kl_violation": kl,
        "other_violation": other,
        "feasible": cost == 0,
        "cost": cost,
        "moved_wavelengths": taken(batch.moved),
    }


def own_reward(reward: Reward, truth: Truth, b: int) -> float:
    """The user's reward for episode b's latest step."""
    info = info_of(truth.batch, lambda values: values.item(b))
    details: Any = _Details(*truth.snapshot(b))
    value = reward(ChainMap(info, details))
    try:
        if math.isfinite(number := float(untracked(value))):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"reward: the function must return a finite number, got {value!r:.60}")


class _Details(Mapping[str, Any]):
    """``evaluate`` costs several steps, so it runs only for a reward that reads its figures."""

    def __init__(self, scene: Callable[[], Scene], design: Callable[[], Design]) -> None:
        self._scene, self._design = scene, design

    @cached_property
    def _report(self) -> Report:
        return evaluate(self._scene(), self._design())

    def __getitem__(self, key: str) -> Any:
        if key not in DETAILS:
            raise KeyError(key)
        return getattr(self._report, key)

    def __iter__(self) -> Iterator[str]:
        return iter(DETAILS)

    def __len__(self) -> int:
        return len(DETAILS)

    def __repr__(self) -> str:
        return repr(dict(self))
