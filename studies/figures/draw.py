"""``draw_figures``: solve what is missing, then draw."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Protocol

from ma_dfrc.errors import InputError, unknown_name, whole_number
from ma_dfrc.files.encoding import decode_scenario
from ma_dfrc.files.storage import FilePath, naming
from ma_dfrc.manifests import check_settings, check_version, open_collection
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import POSING_FIELDS, changed_fields
from ma_dfrc.solution import Status
from ma_dfrc.version import __version__

from ..reporting.progress import announce
from ..runner.run import check_workers
from . import axes
from .claim_table import ClaimTable
from .curves import Against, Convergence, TrueError
from .nominal_against_robust import NominalAgainstRobust
from .plane_against_rails import PlaneAgainstRails
from .rate_against_time import RateAgainstTime
from .schemes import Scheme, chosen_schemes, plain_schemes
from .store import Case, Store

QUICK_SCENES, FULL_SCENES, MAX_SCENES = 3, 100, 10_000


class FailedSolves(RuntimeWarning):
    """The figures are drawn, but some of their solves failed. The same call tries them again."""


class _Output(Protocol):
    def cases(self, base: Scenario) -> list[Case]: ...

    def save(self, store: Store, base: Scenario, stem: Path) -> None: ...


def _of_the_paper(schemes: Sequence[Scheme]) -> dict[str, Against | Convergence]:
    return {
        "convergence": Convergence(schemes),
        "power": Against(axes.POWER, schemes),
        "radar": Against(axes.RADAR, schemes),
        "epsilon": Against(axes.EPSILON, schemes),
        "dep": Against(axes.EPSILON, schemes, "dep"),
        "antennas": Against(axes.ANTENNAS, schemes),
        "wardens": Against(axes.WARDENS, schemes),
    }


_OUTPUTS: dict[str, _Output] = {
    **_of_the_paper(plain_schemes("upper-bound", "oracle", "agent", "gas", "bcd", "fpa")),
    "angle-dep": TrueError(),
    "angle-rate": Against(axes.ANGLE_ERROR, plain_schemes("oracle", "agent", "gas", "fpa")),
    "claims": ClaimTable(),
}

FIGURES = tuple(_OUTPUTS)
"""What ``draw_figures`` draws by default: the paper's studies."""

_OUTPUTS |= {
    "errors": NominalAgainstRobust(),
    "plane": PlaneAgainstRails(),
    "time": RateAgainstTime(),
}


def draw_figures(
    names: str | Iterable[str] | None = None,
    *,
    out: FilePath,
    methods: str | Iterable[str] | Mapping[str, str] | None = None,
    scenes: int = FULL_SCENES,
    seed: int = 0,
    scenario: Scenario | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> list[Path]:
    """Write each figure as PDF, PNG and CSV, and give the paths of the files.

    Args:
        names: some of ``FIGURES``, ``"errors"``, ``"plane"`` and ``"time"``. ``"claims"`` is a
            table, in Markdown and CSV. By default ``FIGURES``; with ``methods``, the paper's seven.
        out: the folder. Its solves are kept and shared between figures: a later call resumes an
            interrupted one, or adds figures or scenes. Another scenario or seed is refused.
            A folder that another version began is redrawn, but not added to.
        methods: whose curves to draw, by their names in ``compare``; a dict gives each a name of
            your own. ``"paper"`` is the paper's Proposed, Upper bound, GAS and FPA.
        scenes: the number of test scenes at each point.
        seed: the first scene's seed.
        scenario: the settings that each figure changes; by default the paper's.
        jobs: worker processes, one a core by default; 0 runs in this process.
        scheduler: the address of a Dask scheduler, in place of ``jobs``.
        progress: whether to show progress on standard error.
    """
    if not isinstance(scenario, Scenario | None):
        raise InputError(f"scenario: expected a Scenario, got {type(scenario).__name__}")
    base = scenario or Scenario()
    chosen = _chosen(names, None if methods is None else chosen_schemes(methods, base))
    _check_fits(base, list(chosen))
    seed = whole_number("seed", seed, 0, 2**63)
    scenes = whole_number("scenes", scenes, 1, MAX_SCENES)
    check_workers(jobs, scheduler)
    cases = [case for output in chosen.values() for case in output.cases(base)]
    folder = Path(out).expanduser()
    stored = open_collection(folder, "figures", {"seed": seed, "scenario": base.to_dict()})
    with naming(folder):
        begun = {"seed": stored.get("seed"), **decode_scenario(stored).model_dump(mode="json")}
    check_settings(folder, begun, {"seed": seed, **base.model_dump(mode="json")})

    store = Store(folder / "runs", range(seed, seed + scenes))
    batches = store.missing(cases, retry=stored.get("version") == __version__)
    if batches or "time" in chosen:
        check_version(folder, "figures", stored, stored.get("version"))
    if progress and batches:
        solves = sum(len(each.scenarios) * len(each.methods) * len(each.seeds) for each in batches)
        announce(f"{solves:,} solves to do. If it is interrupted, the same command resumes.")
    for number, batch in enumerate(batches, start=1):
        label = f"part {number} of {len(batches)} ({', '.join(batch.methods)})"
        store.run(batch, jobs=jobs, scheduler=scheduler, label=label if progress else None)
    if progress and "time" in chosen:
        announce("Timing every method afresh, in this process: a few seconds a scene.")
    for name, output in chosen.items():
        output.save(store, base, folder / name)
    _warn_of_failures(store, cases)
    return [path for name in chosen for path in sorted(folder.glob(f"{name}.*"))]


def _chosen(
    names: str | Iterable[str] | None, schemes: Sequence[Scheme] | None
) -> dict[str, _Output]:
    offered, usual = _OUTPUTS, list(FIGURES)
    if schemes is not None:
        offered = {name: chart for name, chart in _of_the_paper(schemes).items() if chart.schemes}
        usual = list(offered)
        offered["angle-rate"] = Against(axes.ANGLE_ERROR, schemes)
    listed = usual if names is None else [names] if isinstance(names, str) else list(names)
    for name in listed:
        if name not in list(_OUTPUTS):
            raise InputError(unknown_name("figure", name, _OUTPUTS))
        if name not in offered:
            raise InputError(f"methods: {name!r} cannot show them; these can: {', '.join(offered)}")
    return {name: output for name, output in offered.items() if name in listed}


def _check_fits(base: Scenario, chosen: Sequence[str]) -> None:
    for field in changed_fields(base, POSING_FIELDS):
        raise InputError(f"{field}: the figures are of the paper's problem; sweep takes any other")
    for field, unfit, other, why in (
        ("colluding", base.colluding, "plane", "shows both kinds of warden; leave it unset"),
        ("target_angles_deg", not base.n_targets, "errors", "needs targets; sweep does without"),
        ("region_wavelengths", base.planar, "plane", "starts from a rail; sweep takes a plane"),
    ):
        if unfit and (names := [name for name in chosen if name in (*FIGURES, other)]):
            raise InputError(f"{field}: {names[0]!r} {why}")


def _warn_of_failures(store: Store, cases: Iterable[Case]) -> None:
    rows = (row for case in dict.fromkeys(cases) for row in store.rows(case))
    if failed := [row for row in rows if row.status == Status.FAILED]:
        warnings.warn(
            f"{len(failed)} solves failed, and are drawn as infeasible; the first is "
            f"{failed[0].method} on scene {failed[0].scene}: {failed[0].message}",
            FailedSolves,
            stacklevel=3,
        )
