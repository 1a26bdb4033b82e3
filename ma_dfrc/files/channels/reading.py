"""One reading of channels: what the caller asks for, and what their source has told so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import plausibility
from ...errors import InputError
from ...scenario import Scenario
from ...scenario_fields import PER_USER, Size
from ...scene import for_given_paths

Direction = str | ArrayLike


@dataclass
class Reading:
    """The arguments of ``read_paths``. ``source`` names the input in warnings.

    Attributes:
        chosen, stated: the scenario's fields that the caller has set, and that the source has.
        time_series, valid_region: what ``SceneSet`` and ``Scene`` keep of the paths' origin.
    """

    source: str
    scenario: Scenario
    receivers: Sequence[int] | None = None
    transmitter: int | str | None = None
    rail_direction: Direction | None = None
    up_direction: Direction | None = None
    as_written: bool = False
    time_series: bool = False
    valid_region: Size | None = None

    def __post_init__(self) -> None:
        given, self.scenario = self.scenario, for_given_paths(self.scenario)
        self.chosen = given.model_fields_set
        self.stated: dict[str, Any] = {}

    @property
    def is_oriented(self) -> bool:
        """Whether the caller has said how the array stands among rays."""
        return self.rail_direction is not None or self.up_direction is not None

    @property
    def prefers_rays(self) -> bool:
        """Whether a ray's two angles win over ψ, as they do where the orientation matters."""
        return self.is_oriented or self.scenario.planar

    def state(self, fields: Mapping[str, Any]) -> None:
        """Take settings from the source, but for those that the caller has set."""
        self.stated |= {name: value for name, value in fields.items() if name not in self.chosen}
        given = self.scenario.model_dump(exclude_unset=True)
        self.scenario = Scenario._quiet(given | for_any_users(self.stated))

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
