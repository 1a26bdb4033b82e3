"""What the caller of a channel reader has asked for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ... import plausibility
from ...errors import InputError
from ...scenario import Scenario
from ...scenario_fields import PER_USER
from ...scene import for_given_paths

Direction = str | ArrayLike


@dataclass(frozen=True)
class Reading:
    """The arguments of ``read_paths``.

    ``source`` names the input in warnings. Of the scenario's fields, the caller has set those in
    ``chosen``, and the file those in ``stated``.
    """

    source: str
    scenario: Scenario
    chosen: Collection[str]
    receivers: Sequence[int] | None = None
    transmitter: int | str | None = None
    rail_direction: Direction | None = None
    up_direction: Direction | None = None
    as_written: bool = False
    stated: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def under(cls, source: str, scenario: Scenario, *options: Any) -> Self:
        """The reading of channels made elsewhere, with the options in their order here."""
        return cls(source, for_given_paths(scenario), scenario.model_fields_set, *options)

    @property
    def is_oriented(self) -> bool:
        """Whether the caller has said how the array stands among rays."""
        return self.rail_direction is not None or self.up_direction is not None

    def stating(self, fields: Mapping[str, Any]) -> Self:
        """The same under settings from the file, but for those that the caller has set."""
        fields = {name: value for name, value in fields.items() if name not in self.chosen}
        return replace(self, scenario=self.scenario.replace(**for_any_users(fields)), stated=fields)

    def doubt(self, message: str) -> None:
        """Refuse input whose meaning is in doubt, unless it is to be taken as written."""
        plausibility.doubt(message, self.as_written)


def for_any_users(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The paths will say how many users there are, so a value for each needs no ``n_users``."""
    lists = [fields[n] for n in PER_USER if isinstance(fields.get(n), list | tuple | np.ndarray)]
    return {"n_users": len(lists[0]), **fields} if lists else dict(fields)


def whole_numbers(name: str, values: Any) -> list[int]:
    """A choice of nodes: one or more integers, none repeated."""
    array = np.atleast_1d(values)
    if array.ndim != 1 or array.dtype.kind not in "iu" or not array.size:
        raise InputError(f"{name}: expected one or more whole numbers, got {values!r:.60}")
    if len(set(array.tolist())) < array.size:
        raise InputError(f"{name}: {array.tolist()} names a node twice")
    return list(array.tolist())
