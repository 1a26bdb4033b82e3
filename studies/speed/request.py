"""What a benchmark run is asked for."""

from dataclasses import dataclass

from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene


@dataclass(frozen=True)
class Settings:
    """The scenario to measure, and how long to measure it.

    Attributes:
        scale: multiplies every duration and count; 1 gives the published figures.
    """

    scenario: Scenario
    scale: float = 1.0

    @property
    def standard(self) -> bool:
        """Whether this is the default scenario, and so the user chose none."""
        return self.scenario == Scenario()

    def count(self, full: int) -> int:
        """A count at this scale, at least one."""
        return max(1, round(full * self.scale))

    def scenes(self, full: int, scenario: Scenario | None = None) -> list[Scene]:
        """The first test scenes."""
        scenario = scenario or self.scenario
        return [scenario.sample(seed, split="test") for seed in range(self.count(full))]
