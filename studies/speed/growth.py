"""How time and memory grow with antennas, users, paths and the area of a plane."""

import math
import tracemalloc
from collections.abc import Callable
from functools import partial

from ma_dfrc.optim import beamform, solve
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.tasks import default_id

from ..reporting.tables import Table
from .families import random_placement
from .readout import duration, megabytes, number
from .request import Settings
from .stepping import single_steps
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

_PLANE_ANTENNAS, _PLANE_SIDES = (6, 32), (4, 8, 16)
_MEMORY = "Memory is the peak allocated, by Python and by the kernels."


def growth(settings: Settings) -> Table:
    """One row for each of ``SIZES``, with as much room for each antenna as the scenario has."""
    base = settings.scenario
    rows = []
    for antennas, users, paths in SIZES[: max(3, settings.count(len(SIZES)))]:
        size = _region_for(base, antennas)
        scenario = base.replace(
            n_antennas=antennas, n_users=users, n_paths=paths, region_wavelengths=size
        )
        rows.append((str(antennas), str(users), str(paths), *_measure(settings, scenario)))
    return Table(
        "Growth, with the region's size in proportion to N",
        ("N", "K", "L", "step", "beamform", "search", "env memory", "search memory"),
        rows,
        keys=3,
        notes=[_MEMORY],
    )


def area(settings: Settings) -> Table:
    """``search`` on square planes, against the default rail lengthened in proportion to N."""
    rows = []
    for antennas in _PLANE_ANTENNAS[: settings.count(len(_PLANE_ANTENNAS))]:
        rail = _region_for(Scenario(), antennas)
        regions = {"rail": rail} | {f"{side} x {side}": (side, side) for side in _PLANE_SIDES}
        scenes = {
            name: settings.scenes(
                48 // antennas,
                settings.scenario.replace(n_antennas=antennas, region_wavelengths=size),
            )
            for name, size in regions.items()
        }
        search = partial(solve, method="search")
        workloads = {name: over(some, search) for name, some in scenes.items()}
        times = seconds_per_unit(workloads, 0.4 * settings.scale)
        for name, time in times.items():
            peak = _peak(partial(search, scenes[name][0]))
            rows.append(
                (str(antennas), name, duration(time), number(time / times["rail"]), megabytes(peak))
            )
    return Table(
        "search on planes, with sides in wavelengths",
        ("N", "region", "time", "/ rail", "memory"),
        rows,
        keys=2,
        notes=[_MEMORY],
    )


def _region_for(base: Scenario, antennas: int) -> float | tuple[float, float]:
    """The scenario's region, with its length or its area in proportion to the antennas."""
    (width, height, spacing), ratio = region_of(base), antennas / base.n_antennas
    if not (width and height):
        length = max((width + height) * ratio, spacing * antennas)
        return (0.0, length) if height else length
    least = spacing * math.sqrt(antennas)
    return max(width * math.sqrt(ratio), least), max(height * math.sqrt(ratio), least)


def _measure(settings: Settings, scenario: Scenario) -> list[str]:
    placed = [
        (s, *random_placement(scenario, i)) for i, s in enumerate(settings.scenes(8, scenario))
    ]
    scene, env_id = placed[0][0], default_id(scenario)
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
