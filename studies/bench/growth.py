"""How time and memory grow with antennas, users and paths."""

import tracemalloc
from collections.abc import Callable

from ma_dfrc.optim import beamform, solve
from ma_dfrc.scenario import Scenario

from ..reporting.tables import Table
from .families import random_placement
from .readout import duration, megabytes
from .request import Settings
from .stepping import env_id_of, single_steps
from .timing import over, seconds_per_unit

SIZES = (
    (6, 3, 12),
    (6, 3, 120),
    (16, 3, 12),
    (64, 3, 12),
    (64, 8, 12),
    (64, 32, 12),
    (64, 32, 120),
)
"""N, K and L."""


def growth(settings: Settings) -> Table:
    """One row for each of ``SIZES``, with the rail as long per antenna as the scenario's."""
    base = settings.scenario
    rows = []
    for antennas, users, paths in SIZES[: max(3, settings.count(len(SIZES)))]:
        rail = (
            max(base.region_wavelengths / base.n_antennas, base.min_spacing_wavelengths) * antennas
        )
        scenario = base.replace(
            n_antennas=antennas, n_users=users, n_paths=paths, region_wavelengths=rail
        )
        rows.append((str(antennas), str(users), str(paths), *_measure(settings, scenario)))
    return Table(
        "Growth, with the rail's length in proportion to N",
        ("N", "K", "L", "step", "beamform", "search", "env memory", "search memory"),
        rows,
        keys=3,
        notes=["Memory is the peak allocated, by Python and by the kernels."],
    )


def _measure(settings: Settings, scenario: Scenario) -> list[str]:
    placed = [
        (s, *random_placement(scenario, i)) for i, s in enumerate(settings.scenes(8, scenario))
    ]
    scene, env_id = placed[0][0], env_id_of(scenario)
    workloads = {
        "step": single_steps(env_id, scenario=scenario),
        "beamform": over(placed, lambda case: beamform(*case)),
        "search": over([scene], lambda scene: solve(scene, "search")),
    }
    times = seconds_per_unit(workloads, 0.4 * settings.scale)
    peaks = _peak(lambda: single_steps(env_id, scenario=scenario)()), _peak(workloads["search"])
    return [*map(duration, times.values()), *map(megabytes, peaks)]


def _peak(work: Callable[[], object]) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
