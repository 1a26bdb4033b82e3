"""Where each study is measured. The paper gives the fixed settings; the axes' ranges are ours."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from ma_dfrc.scenario import Scenario

KINDS = {False: "Non-colluding", True: "Colluding"}
TARGET_ANGLES_DEG = (20.0, 105.0, 60.0, 140.0, 80.0)


@dataclass(frozen=True)
class Study:
    """One field's values, with the fields that the paper fixes for that figure."""

    axis: str
    values: Sequence[float]
    fixed: Mapping[str, Any] = field(default_factory=dict)

    def scenario(self, base: Scenario, value: float, colluding: bool) -> Scenario:
        """The settings at one point."""
        point: dict[str, Any] = {self.axis: value}
        if self.axis == "n_targets":
            point = {"target_angles_deg": TARGET_ANGLES_DEG[: int(value)]}
        return base.replace(**self.fixed, **point, colluding=colluding)


CONVERGENCE = Study("n_antennas", (4, 6, 8))
POWER = Study("power_dbw", (5, 10, 15, 20, 25))
RADAR = Study("radar_sinr_db", (5, 10, 15, 20, 25))
EPSILON = Study("epsilon", (0.05, 0.1, 0.2, 0.3))
ANTENNAS = Study("n_antennas", (4, 6, 8, 10), {"power_dbw": 10})
WARDENS = Study("n_targets", (2, 3, 4, 5), {"n_antennas": 8})
ROBUST_DESIGNS = Study("angle_error_deg", (0, 0.25, 0.5))
ANGLE_ERROR = Study("angle_error_deg", (0, 0.1, 0.25, 0.5, 1))
