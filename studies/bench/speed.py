"""Environments against Pendulum-v1, and solvers against the paper's plain beam block."""

from functools import partial
from statistics import fmean

from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.optim import beamform, solve
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.scene import Scene

from ..reporting.tables import Table
from .families import random_placement
from .readout import Figure, duration, figure_table, number
from .request import Settings
from .stepping import BATCH, env_id_of, sb3_steps, single_steps, vector_steps
from .timing import over, seconds_per_unit

_ROBUST_DEG = 0.5
_BCD_ITERATIONS = 10


def steps(settings: Settings) -> Table:
    """Steps per second of each environment, alone and as a vector."""
    fields = settings.scenario.model_dump(exclude_defaults=True, exclude={"colluding"})
    lone, colluding = ENV_IDS[:2]
    workloads = {
        "Pendulum-v1": single_steps("Pendulum-v1"),
        **{env_id: single_steps(env_id, **fields) for env_id in ENV_IDS},
        f"{BATCH} x {lone}": vector_steps(lone, **fields),
        f"{BATCH} x {colluding}": vector_steps(colluding, **fields),
        f"{BATCH} x {lone}, SB3": sb3_steps(lone, **fields),
        f"{BATCH} x {lone}, one thread": vector_steps(lone, threads=1, **fields),
    }
    targets = {lone: 1 / 8, colluding: 1 / 8}
    targets |= {f"{BATCH} x {name}": 1 / 2 for name in (lone, f"{lone}, SB3")}
    times = seconds_per_unit(workloads, 2 * settings.scale)
    figures = [
        Figure(name, number(1 / time), times["Pendulum-v1"] / time, least=targets.get(name))
        for name, time in times.items()
    ]
    title = "Environment steps, with random actions and resets"
    return figure_table(settings, title, ("steps/s", "/ Pendulum"), figures)


def solvers(settings: Settings) -> Table:
    """Each solver's time for a test scene, and how many times faster it is than the block."""
    from ma_dfrc.optim.bcd.plain import plain_beam_block  # deferred: it imports cvxpy

    scenes = settings.scenes(8)
    placed = [(s, *random_placement(s.scenario, i)) for i, s in enumerate(settings.scenes(64))]
    block, iteration = "plain beam block", "bcd, one iteration"
    workloads = {
        block: over(_block_starts(scenes[:4]), lambda start: plain_beam_block(*start)),
        "beamform": over(placed, lambda case: beamform(*case)),
        "beamform, report read": over(placed, lambda case: beamform(*case).report),
        **{
            method: over(scenes, partial(solve, method=method))
            for method in ("fpa", "gas", "search", "oracle")
        },
    }
    if not settings.scenario.robust:
        workloads[iteration] = lambda: sum(map(_bcd_iterations, scenes[:4]))
    times = seconds_per_unit(workloads, 2 * settings.scale)
    targets = {"beamform": 1000, "search": 1, iteration: 3}
    figures = [
        Figure(name, duration(time), times[block] / time, least=targets.get(name))
        for name, time in times.items()
    ]
    return figure_table(settings, "Solvers", ("time", "block / time"), figures)


def robust(settings: Settings) -> Table:
    """What an error in the targets' angles costs, in time and in rate."""
    figures = []
    for colluding in (False, True):
        exact = settings.scenario.replace(colluding=colluding, angle_error_deg=0)
        pair = {"exact": exact, "robust": exact.replace(angle_error_deg=_ROBUST_DEG)}
        workloads = {key: single_steps(env_id_of(s), scenario=s) for key, s in pair.items()}
        time, robust_time = seconds_per_unit(workloads, 2 * settings.scale).values()
        reports, robust_reports = (
            [solve(scene, "search").report for scene in settings.scenes(20, scenario)]
            for scenario in pair.values()
        )
        rate, robust_rate = (fmean(r.covert_rate for r in rs) for rs in (reports, robust_reports))
        feasible, count = sum(report.feasible for report in robust_reports), len(reports)
        kind = "colluding" if colluding else "lone"
        limit = None if colluding else 4  # a fusion centre needs every combination of errors
        figures += [
            Figure(
                f"{kind}: environment step", duration(robust_time), robust_time / time, most=limit
            ),
            Figure(
                f"{kind}: mean rate of search",
                f"{robust_rate:.2f} bit/s/Hz",
                robust_rate / rate if rate else None,
                least=0.92,
            ),
            Figure(
                f"{kind}: feasible designs", f"{feasible} of {count}", feasible / count, least=1
            ),
        ]
    title = f"With angle_error_deg={_ROBUST_DEG}, against exact angles"
    return figure_table(settings, title, ("measured", "ratio"), figures)


def _block_starts(scenes: list[Scene]) -> list[tuple[Scene, Design]]:
    """Where BCD starts on each scene, for the lone wardens at exact angles that the block has."""
    plain = scenes[0].scenario.replace(colluding=False, angle_error_deg=0, covertness="kl")
    starts = [solve(scene.with_scenario(plain), "bcd", max_iterations=0) for scene in scenes]
    for start in starts:
        if start.status != "solved":
            raise InputError(f"scenario: the plain beam block has no start ({start.message})")
    return [(start.scene, start.design) for start in starts]


def _bcd_iterations(scene: Scene) -> int:
    """Run BCD from cold, so that its start and its verdict are charged to its iterations."""
    solution = solve(scene, "bcd", max_iterations=_BCD_ITERATIONS, tolerance=0)
    return max(1, len(solution.history) - 1)
