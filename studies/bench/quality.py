"""The fast solvers' rates as shares of the best that slow ones find, family by family."""

from collections.abc import Callable
from statistics import fmean

from ma_dfrc.optim import beamform, solve
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from ..reporting.progress import progress_bar
from ..reporting.tables import Table
from .families import FAMILIES, random_placement
from .readout import met
from .reference import reference_beams, reference_design
from .request import Settings

Contest = Callable[[Scene, int], tuple[Solution, Solution]]
"""Gives the fast solver's solution and its yardstick, for a scene and its seed."""


def beams(settings: Settings) -> Table:
    """``beamform`` at random positions, against the reference solver there."""

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        tx_m, rx_m = random_placement(scene.scenario, seed)
        return beamform(scene, tx_m, rx_m), reference_beams(scene, tx_m, rx_m)

    return _table(settings, "beamform against SLSQP", contest, 40, (0.99, 0.95))


def search(settings: Settings) -> Table:
    """``search`` against the best of a far longer search, the oracle and the reference solver."""

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        quick, long = (solve(scene, "search", effort=e) for e in (1, settings.count(100)))
        starts = [quick.design, long.design]
        general = reference_design(scene, starts, placements=settings.count(8), seed=seed)
        return quick, max(long, solve(scene), general, key=lambda s: s.report.covert_rate)

    title = f"search against the best of effort={settings.count(100)}, oracle and SLSQP"
    return _table(settings, title, contest, 12, (0.995, 0.98))


def summarize(pairs: list[tuple[Solution, Solution]], targets: tuple[float, float]) -> list[str]:
    """The yardstick's mean rate, the mean and least share of it, the misses, and the verdict.

    Shares are over the scenes where the yardstick has a rate. A miss is a scene that only the
    yardstick solves.
    """
    rates = [(fast.report.covert_rate, slow.report.covert_rate) for fast, slow in pairs]
    shares = [fast / slow for fast, slow in rates if slow > 0]
    missed = sum(slow.report.feasible and fast.status != "solved" for fast, slow in pairs)
    best = f"{fmean(slow for _, slow in rates):.2f}"
    if not shares:
        return [best, "", "", str(missed), ""]
    mean, least = fmean(shares), min(shares)
    holds = mean >= targets[0] and least >= targets[1] and not missed
    return [best, f"{mean:.2%}", f"{least:.2%}", str(missed), met(holds)]


def _table(
    settings: Settings, title: str, contest: Contest, scenes: int, targets: tuple[float, float]
) -> Table:
    families = FAMILIES if settings.standard else {"your scenario": settings.scenario}
    count, rows = settings.count(scenes), []
    with progress_bar(title, len(families) * count) as advance:
        for name, scenario in families.items():
            pairs = []
            for seed, scene in enumerate(settings.scenes(scenes, scenario)):
                pairs.append(contest(scene, seed))
                advance(1)
            rows.append((name, *summarize(pairs, targets)))
    return Table(
        f"{title}, on {count} test scenes of each family",
        ("family", "bit/s/Hz", "mean share", "least share", "missed", "met"),
        rows,
        notes=[
            f"Targets: a mean of {targets[0]:.1%}, no scene under {targets[1]:.0%}, none missed."
        ],
    )
