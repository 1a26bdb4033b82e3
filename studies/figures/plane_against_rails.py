"""A square plane against a rail as long as its side, and against the paper's rail."""

from collections.abc import Iterator
from contextlib import suppress

from matplotlib.axes import Axes

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario

from ..reporting.style import line_style
from .axes import KINDS
from .chart import Chart, Curve
from .store import Case

SIDES = (2, 3, 4, 6, 8)  # wavelengths
LONG_RAIL = 14


class PlaneAgainstRails(Chart):
    """The search's rate in each region that holds the antennas."""

    x_name, x_label = "side_wavelengths", r"Side ($\lambda$)"

    def curves(self, base: Scenario) -> Iterator[Curve]:
        level = line_style("upper-bound") | {"marker": "none"}
        for colluding in KINDS if base.n_targets else [False]:
            for label, look, regions in (
                ("plane", line_style("oracle"), zip(SIDES, SIDES, strict=True)),
                ("rail of that side", line_style("bcd"), SIDES),
                (rf"rail of {LONG_RAIL}$\lambda$", level, [LONG_RAIL] * len(SIDES)),
            ):
                cases: dict[float, Case] = {}
                for side, region in zip(SIDES, regions, strict=True):
                    with suppress(InputError):  # too small
                        scenario = base.replace(region_wavelengths=region, colluding=colluding)
                        cases[side] = Case(scenario, "search")
                yield Curve(label, colluding, look, cases)

    def decorate(self, axes: Axes, base: Scenario) -> None:
        axes.set_xticks(SIDES)
