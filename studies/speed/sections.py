"""The benchmark's sections, by name."""

from collections.abc import Callable, Iterator, Sequence

from ma_dfrc.errors import InputError, unknown_name

from ..reporting.progress import announce
from ..reporting.tables import Table
from . import fresh_processes, growth, quality, speed
from .request import Settings

_SPEED: dict[str, Callable[[Settings], Table]] = {
    "steps": speed.steps,
    "solvers": speed.solvers,
    "agent": speed.agent,
    "objectives": speed.objectives,
    "corners": speed.corners,
    "startup": fresh_processes.startup,
    "robust": speed.robust,
    "growth": growth.growth,
    "area": growth.area,
    "jobs": fresh_processes.jobs,
    "memory": fresh_processes.memory,
}
_QUALITY = {
    "beamform": quality.beams,
    "subsets": quality.subsets,
    "wmmse": quality.rayleigh,
    "cones": quality.cones,
    "search": quality.search,
    "scarce": quality.scarce,
    "overload": quality.overload,
    "planes": quality.planes,
    "problems": quality.problems,
}
SECTIONS = _SPEED | _QUALITY
GROUPS = {"speed": tuple(_SPEED), "quality": tuple(_QUALITY), "all": tuple(SECTIONS)}


def chosen_sections(names: Sequence[str]) -> list[str]:
    """The sections that these names of sections and groups stand for, each once."""
    for name in names:
        if name not in SECTIONS and name not in GROUPS:
            raise InputError(unknown_name("section", name, [*SECTIONS, *GROUPS]))
    return list(dict.fromkeys(each for name in names for each in GROUPS.get(name, [name])))


def measure(sections: Sequence[str], settings: Settings) -> Iterator[Table]:
    """Each section's table, as soon as it is measured, or why it cannot take the scenario."""
    for place, name in enumerate(sections, 1):
        announce(f"Measuring {name} ({place} of {len(sections)})")
        try:
            yield SECTIONS[name](settings)
        except InputError as error:
            yield Table(f"{name}: not measured", ("why",), [(str(error),)])
