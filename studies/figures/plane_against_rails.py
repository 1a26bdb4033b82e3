"""A square plane against a rail as long as its side, and against the paper's rail."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario

from ..reporting.style import line_style
from .axes import KINDS
from .chart import Chart, Curve
from .store import Case, Store

SIDES = (2, 3, 4, 6, 8)  # wavelengths
LONG_RAIL = 14


class PlaneAgainstRails:
    """The search's rate in each region that holds the antennas."""

    def cases(self, base: Scenario) -> list[Case]:
        """The solves that it needs."""
        return [case for *_, cases in _curves(base) for case in cases.values()]

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        """Write its PDF, PNG and CSV."""
        curves = [
            Curve(label, colluding, list(cases), [*map(store.summary, cases.values())], look)
            for label, colluding, look, cases in _curves(base)
        ]
        Chart(
            "side_wavelengths",
            r"Side ($\lambda$)",
            "covert_rate",
            curves,
            lambda axes: axes.set_xticks(SIDES),
            has_targets=base.n_targets > 0,
        ).save(stem)


def _curves(base: Scenario) -> Iterator[tuple[str, bool, dict[str, Any], dict[float, Case]]]:
    """Each curve's label, kind of warden, look, and case at each side."""
    kinds: dict[str, tuple[dict[str, Any], dict[int, Any]]] = {
        "plane": (line_style("oracle"), {side: (side, side) for side in SIDES}),
        "rail of that side": (line_style("bcd"), {side: side for side in SIDES}),
        rf"rail of {LONG_RAIL}$\lambda$": (
            line_style("upper-bound") | {"marker": "none"},
            dict.fromkeys(SIDES, LONG_RAIL),
        ),
    }
    for colluding in KINDS if base.n_targets else [False]:
        for label, (look, regions) in kinds.items():
            cases: dict[float, Case] = {}
            for side, region in regions.items():
                with suppress(InputError):  # too small
                    scenario = base.replace(region_wavelengths=region, colluding=colluding)
                    cases[side] = Case(scenario, "search")
            yield label, colluding, look, cases
