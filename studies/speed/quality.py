"""The fast solvers' scores as shares of the best that slow ones find, family by family."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from itertools import combinations
from statistics import fmean

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim import beamform, rates, solve
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import errors_in
from ma_dfrc.scene import Scene, all_rows, quiet_scene
from ma_dfrc.solution import Solution, judge

from ..reporting.progress import progress_bar
from ..reporting.tables import Table
from .cones import cone_optimum
from .families import (
    CONVEX,
    FAMILIES,
    PLANES,
    PROBLEMS,
    Family,
    overloaded_scenario,
    random_placement,
    random_scenario,
)
from .readout import duration, number
from .reference import reference_beams, reference_design
from .request import Settings
from .timing import over, seconds_per_unit
from .wmmse import RAYLEIGH_CASES, rayleigh_case, wmmse_design

Contest = Callable[[Scene, int], tuple[Solution, Solution]]
"""Gives the fast solver's solution and its yardstick, for a scene and its seed."""

_MOST_USERS = 14  # of which every subset is tried


def beams(settings: Settings) -> Table:
    """``beamform`` at random positions, against the reference solver there."""

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        tx_m, rx_m = random_placement(scene.scenario, seed)
        return beamform(scene, tx_m, rx_m), reference_beams(scene, tx_m, rx_m)

    return _table(settings, "beamform against SLSQP", contest, FAMILIES, 40)


def subsets(settings: Settings) -> Table:
    """``beamform`` with more users than antennas, against itself on every subset of the users."""

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        if seed % 2:
            whole = solve(scene, "fpa")
        else:
            whole = beamform(scene, *random_placement(scene.scenario, seed))
        return whole, best_subset(scene, whole.design.tx_m, whole.design.rx_m)

    title = "beamform against the best subset of users, at fixed and random positions in turn"
    return _table(settings, title, contest, {"K > N": overloaded_scenario}, 100)


def search(settings: Settings) -> Table:
    """``search`` against the best of a far longer search, the oracle and the reference solver."""
    return _search_table(settings, FAMILIES, 12, 100)


def scarce(settings: Settings) -> Table:
    """The same on scenarios drawn at random, many of which have too few antennas."""
    return _search_table(settings, {"random scenarios": random_scenario}, 110, 10)


def overload(settings: Settings) -> Table:
    """The same with more users than antennas."""
    return _search_table(settings, {"K > N": overloaded_scenario}, 30, 10)


def planes(settings: Settings) -> Table:
    """``search`` on planes against the reference solver, which here starts from its own scans."""

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        general = reference_design(scene, placements=0, scans=settings.count(60), seed=seed)
        return solve(scene, "search"), general

    return _table(settings, "search against grid scans and SLSQP", contest, PLANES, 20)


def problems(settings: Settings) -> Table:
    """``search`` on each other problem, against the reference solver from its design and others."""

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        found, placements, scans = solve(scene, "search"), settings.count(12), settings.count(30)
        general = reference_design(
            scene, [found.design], placements=placements, scans=scans, seed=seed
        )
        return found, max(found, general, key=_standing)

    families = {name: Scenario(**fields) for name, fields in PROBLEMS.items()}
    return _table(settings, "search against SLSQP from many starts", contest, families, 10)


def cones(settings: Settings) -> Table:
    """``beamform`` at random positions, against the optimum of a convex problem."""

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        tx_m, _ = random_placement(scene.scenario, seed)
        return beamform(scene, tx_m), cone_optimum(scene, tx_m)

    return _table(settings, "beamform against cone programmes", contest, CONVEX, 20)


def rayleigh(settings: Settings) -> Table:
    """``beamform`` against plain WMMSE on Rayleigh channels, in rate and in time."""
    count, rows = settings.count(50), []
    for first, ((antennas, users), snr_db) in enumerate(RAYLEIGH_CASES):
        cases = [rayleigh_case(first + len(RAYLEIGH_CASES) * seed) for seed in range(count)]
        pairs = [(beamform(*case), judge(case[0], wmmse_design(*case), "wmmse")) for case in cases]
        workloads = {
            "wmmse": over(cases[:10], lambda case: wmmse_design(*case)),
            "beamform": over(cases[:10], lambda case: beamform(*case)),
        }
        theirs, ours = seconds_per_unit(workloads, 0.4 * settings.scale).values()
        times = duration(theirs), duration(ours), number(theirs / ours)
        rows.append((f"{antennas} x {users}, {snr_db} dB", *summarize(pairs)[:3], *times))
    header = ("N x K, SNR", "WMMSE's rate", "mean share", "least share")
    return Table(
        f"beamform against WMMSE, on {count} Rayleigh scenes each",
        (*header, "WMMSE", "beamform", "speed-up"),
        rows,
    )


def best_subset(scene: Scene, tx_m: Real, rx_m: Real) -> Solution:
    """The best beams that ``beamform`` finds for any N users or fewer, with the others silent."""
    scenario, paths = scene.scenario, all_rows(scene)
    if scenario.n_users > _MOST_USERS:
        raise InputError(f"n_users: every subset is tried for at most {_MOST_USERS} users")

    def only(users: tuple[int, ...]) -> Scene:
        gains, angles, elevations = ([rows[k] for k in users] if rows else [] for rows in paths)
        return quiet_scene(scenario, gains, angles, elevations or None)

    sizes = range(1, scenario.n_antennas + 1)
    groups = (users for size in sizes for users in combinations(range(scenario.n_users), size))
    served = max(groups, key=lambda users: rates(only(users), tx_m, rx_m, threads=1)[0])
    design = beamform(only(served), tx_m, rx_m).design
    padded = design.beams @ np.eye(scenario.n_users)[list(served)]
    return judge(scene, replace(design, beams=padded), "best subset")


def summarize(pairs: list[tuple[Solution, Solution]]) -> list[str]:
    """The yardstick's mean score, the mean and least share of it, and the misses.

    Shares are over the scenes where the yardstick has a score above 0. A miss is a scene that only
    the yardstick solves.
    """
    both = np.nan_to_num([(fast.report.score, slow.report.score) for fast, slow in pairs])
    shares = [fast / slow for fast, slow in both if slow > 0]
    missed = sum(slow.report.feasible and fast.status != "solved" for fast, slow in pairs)
    cells = [f"{fmean(shares):.2%}", f"{min(shares):.2%}"] if shares else ["", ""]
    return [f"{both[:, 1].mean():.2f}", *cells, str(missed)]


def _standing(solution: Solution) -> tuple[bool, float]:
    return solution.report.feasible, solution.report.objective_value


def _search_table(
    settings: Settings, families: Mapping[str, Family], scenes: int, effort: int
) -> Table:
    effort, lacking = settings.count(effort), errors_in(settings.scenario)

    def contest(scene: Scene, seed: int) -> tuple[Solution, Solution]:
        quick, long = (solve(scene, "search", effort=e) for e in (1, effort))
        rivals = [long, solve(scene)]
        if not lacking:
            starts, others = [quick.design, long.design], round(0.08 * effort)
            rivals.append(reference_design(scene, starts, placements=others, seed=seed))
        return quick, max(rivals, key=_standing)

    others = " and oracle" if lacking else ", oracle and SLSQP"
    title = f"search against the best of effort={effort}{others}"
    return _table(settings, title, contest, families, scenes)


def _table(
    settings: Settings, title: str, contest: Contest, families: Mapping[str, Family], scenes: int
) -> Table:
    if not settings.standard:
        families = {"your scenario": settings.scenario}
    count, rows = settings.count(scenes), []
    with progress_bar(title, len(families) * count) as advance:
        for name, family in families.items():
            pairs = []
            for seed in range(count):
                scenario = family(seed) if callable(family) else family
                pairs.append(contest(scenario.sample(seed, split="test"), seed))
                advance(1)
            rows.append((name, *summarize(pairs)))
    return Table(
        f"{title}, on {count} test scenes of each family",
        ("family", "score", "mean share", "least share", "missed"),
        rows,
    )
