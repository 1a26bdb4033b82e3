"""What the caller of a channel reader has asked for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import plausibility
from ...errors import InputError
from ...scenario import Scenario
from .orientation import Direction


@dataclass(frozen=True)
class Reading:
    """The arguments of ``read_paths``.

    ``source`` names the input in warnings, and ``chosen`` the scenario fields that the caller set.
    """

    source: str
    scenario: Scenario
    receivers: Sequence[int] | None = None
    transmitter: int | str | None = None
    rail_direction: Direction | None = None
    up_direction: Direction | None = None
    chosen: Collection[str] = ()
    as_written: bool = False

    def warn(self, message: str) -> None:
        """Issue an ``InputWarning`` about this input."""
        plausibility.warn(f"{self.source}: {message}")

    def refuse(self, options: Sequence[str], reason: str) -> None:
        """Refuse options that would have no effect on this input."""
        for option in options:
            if getattr(self, option) is not None:
                raise InputError(f"{option}: {reason}")


def as_measured(scenario: Scenario) -> Scenario:
    """The settings for real channels, whose users and targets share one geometry."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario: expected a Scenario, got {type(scenario).__name__}")
    if "angle_convention" in scenario.model_fields_set:
        return scenario
    return scenario.replace(angle_convention="physical")


def whole_numbers(name: str, values: Any) -> list[int]:
    """A choice of nodes: one or more integers, none repeated."""
    array = np.atleast_1d(values)
    if array.ndim != 1 or array.dtype.kind not in "iu" or not array.size:
        raise InputError(f"{name}: expected one or more whole numbers, got {values!r:.60}")
    if len(set(array.tolist())) < array.size:
        raise InputError(f"{name}: {array.tolist()} names a node twice")
    return list(array.tolist())
