"""The benchmark's sections, by name."""

from collections.abc import Callable, Iterator, Sequence

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.studies.bench import growth, processes, quality, speed
from ma_dfrc.studies.bench.settings import Settings
from ma_dfrc.studies.progress import announce, compile_notice
from ma_dfrc.studies.tables import Table

SECTIONS: dict[str, Callable[[Settings], Table]] = {
    "steps": speed.steps,
    "solvers": speed.solvers,
    "startup": processes.startup,
    "robust": speed.robust,
    "growth": growth.growth,
    "jobs": processes.jobs,
    "memory": processes.memory,
    "beamform": quality.beams,
    "search": quality.search,
}
_QUALITY = ("beamform", "search")
GROUPS = {
    "speed": tuple(name for name in SECTIONS if name not in _QUALITY),
    "quality": _QUALITY,
    "all": tuple(SECTIONS),
}


def chosen_sections(names: Sequence[str]) -> list[str]:
    """The sections that these names of sections and groups stand for, each once."""
    for name in names:
        if name not in SECTIONS and name not in GROUPS:
            raise InputError(unknown_name("section", name, [*SECTIONS, *GROUPS]))
    return list(dict.fromkeys(each for name in names for each in GROUPS.get(name, [name])))


def measure(sections: Sequence[str], settings: Settings) -> Iterator[Table]:
    """Each section's table, as soon as it is measured."""
    with compile_notice():
        for place, name in enumerate(sections, 1):
            announce(f"Measuring {name} ({place} of {len(sections)})")
            yield SECTIONS[name](settings)
