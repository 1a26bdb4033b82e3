"""Environments and solvers against the paper's plain beam block, and what each error costs."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from statistics import fmean
from typing import Any

import gymnasium

from ma_dfrc.errors import InputError
from ma_dfrc.optim import beamform, solve
from ma_dfrc.optim.bcd.loop import unsupported
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import PROBLEM_FIELDS, errors_in
from ma_dfrc.scene import Scene
from ma_dfrc.tasks import default_id

from ..reporting.tables import Table
from .families import HARD, PROBLEMS, random_placement
from .readout import duration, number
from .request import Settings
from .stepping import BATCH, sb3_steps, single_steps, vector_steps
from .timing import Workload, over, seconds_per_unit

WORLDS: dict[str, dict[str, Any]] = {
    "ideal": {},
    "target angles, 0.5 deg": {"angle_error_deg": 0.5},
    "hardware, 0.01 wavelengths and 2 deg": {
        "position_error_wavelengths": 0.01,
        "phase_error_deg": 2,
    },
    "spherical wavefront": {"wavefront": "spherical"},
    "path angles, 1 deg": {"path_angle_error_deg": 1},
}

_BLOCK = "plain beam block"
_BCD_ITERATIONS = 10


def steps(settings: Settings) -> Table:
    """A step of each environment that takes the scenario, alone and as a vector."""
    fields = settings.scenario.model_dump(exclude_defaults=True, exclude={"colluding"})
    main = default_id(settings.scenario.replace(colluding=False))
    workloads = {_BLOCK: _plain_block(settings)}
    for env_id in ENV_IDS:
        with suppress(InputError):  # it is for rails and this is a plane, or the reverse
            workloads[env_id] = single_steps(env_id, **fields)
    workloads |= {
        f"{BATCH} x {main}": vector_steps(main, **fields),
        f"{BATCH} x {main}, SB3": sb3_steps(main, **fields),
        f"{BATCH} x {main}, one thread": vector_steps(main, threads=1, **fields),
    }
    times = seconds_per_unit(workloads, 2 * settings.scale)
    rows = [
        (name, number(1 / time), number(times[_BLOCK] / time), number(time / times[main]))
        for name, time in times.items()
    ]
    header = ("", "steps/s", "block / time", f"time / {main}")
    return Table("Environment steps, with random actions and resets", header, rows)


def solvers(settings: Settings) -> Table:
    """Each solver's time for a test scene, and how many times faster it is than the block."""
    scenes = settings.scenes(8)
    placed = [(s, *random_placement(s.scenario, i)) for i, s in enumerate(settings.scenes(64))]
    workloads = {
        _BLOCK: _plain_block(settings),
        "beamform": over(placed, lambda case: beamform(*case)),
        "beamform, report read": over(placed, lambda case: beamform(*case).report),
        **{
            method: over(scenes, partial(solve, method=method))
            for method in ("fpa", "gas", "search", "oracle")
        },
    }
    if not unsupported(settings.scenario):
        workloads["bcd, one iteration"] = lambda: sum(map(_bcd_iterations, scenes[:4]))
    times = seconds_per_unit(workloads, 2 * settings.scale)
    rows = [(name, duration(time), number(times[_BLOCK] / time)) for name, time in times.items()]
    return Table("Solvers", ("", "time", "block / time"), rows)


def agent(settings: Settings) -> Table:
    """The shipped agent's decisions against a step, and its whole episodes against ``search``."""
    from ma_dfrc.agents import pretrained  # deferred: it imports torch
    from ma_dfrc.envs import run_episode

    env_id, scenes = default_id(settings.scenario), settings.scenes(8)
    env, shipped = gymnasium.make(env_id, scenario=settings.scenario), pretrained(env_id)
    seen = [env.reset(options={"scene": scene})[0] for scene in scenes]
    workloads = {
        "step": single_steps(env_id, scenario=settings.scenario),
        "predict": over(seen, partial(shipped.predict, deterministic=True)),
        "search": over(scenes, partial(solve, method="search")),
        "episode": over(scenes, lambda scene: run_episode(env, shipped, scene=scene)),
    }
    times = seconds_per_unit(workloads, 2 * settings.scale)
    rows = [
        (name, duration(time), number(time / times["step"]), number(time / times["search"]))
        for name, time in times.items()
    ]
    return Table(f"The shipped agent of {env_id}", ("", "time", "/ step", "/ search"), rows)


def robust(settings: Settings) -> Table:
    """What each of ``WORLDS`` costs, in time and in rate, against the ideal one."""
    defaults = Scenario().model_dump(include={name for each in WORLDS.values() for name in each})
    ideal, rows = settings.scenario.replace(**defaults), []
    for wardens, colluding in (("lone", False), ("colluding", True)):
        worlds = {name: ideal.replace(colluding=colluding, **each) for name, each in WORLDS.items()}
        scenes = {name: settings.scenes(50, scenario) for name, scenario in worlds.items()}
        step_times, search_times = _step_and_search_times(worlds, settings, 6)
        best = fmean(solve(scene).report.covert_rate for scene in scenes["ideal"])
        for name, some in scenes.items():
            reports = [solve(scene, "search").report for scene in some]
            rate = fmean(report.covert_rate for report in reports)
            costs = (number(times[name] / times["ideal"]) for times in (step_times, search_times))
            feasible = f"{sum(report.feasible for report in reports)} of {len(reports)}"
            share = f"{rate / best:.1%}" if best else ""
            rows.append((wardens, name, *costs, f"{rate:.2f}", share, feasible))
    header = ("wardens", "world", "step", "search", "bit/s/Hz", "of ideal oracle", "feasible")
    return Table("Times over the ideal world's, and the rate of search", header, rows, keys=2)


def objectives(settings: Settings) -> Table:
    """A step and a search for each other problem, against the scenario's own."""
    scenarios = {"default": settings.scenario}
    scenarios |= {name: settings.scenario.replace(**fields) for name, fields in PROBLEMS.items()}
    if settings.scale < 1:  # the general solver takes seconds a scene
        scenarios = {name: each for name, each in scenarios.items() if not uncompiled(each)}
    return _costs("Other problems", scenarios, settings, scenes=6)


def corners(settings: Settings) -> Table:
    """A step and a search in the slow corners, against the default scenario."""
    names = list(HARD)[: max(2, settings.count(len(HARD)))]
    return _costs("Slow corners", {name: HARD[name] for name in names}, settings, scenes=2)


def _costs(title: str, scenarios: Mapping[str, Scenario], settings: Settings, scenes: int) -> Table:
    """Times, and their ratios to the first scenario's. A step needs a compiled problem."""
    step_times, search_times = _step_and_search_times(scenarios, settings, scenes)
    rows = []
    for name in scenarios:
        cells = [name]
        for times in (search_times, step_times):
            ratio = times.get(name, 0) / next(iter(times.values()), 1)
            cells += [duration(times[name]), number(ratio)] if name in times else ["", ""]
        rows.append(tuple(cells))
    return Table(title, ("", "search", "/ default", "step", "/ default"), rows)


def _step_and_search_times(
    scenarios: Mapping[str, Scenario], settings: Settings, scenes: int
) -> tuple[dict[str, float], dict[str, float]]:
    search = partial(solve, method="search")
    steps = {
        name: single_steps(default_id(each), scenario=each)
        for name, each in scenarios.items()
        if not uncompiled(each)
    }
    searches = {
        name: over(settings.scenes(scenes, each), search) for name, each in scenarios.items()
    }
    return seconds_per_unit(steps, settings.scale), seconds_per_unit(searches, settings.scale)


def _plain_block(settings: Settings) -> Workload:
    """The block from BCD's start, in the nearest scenario of the paper's own world."""
    from ma_dfrc.optim.bcd.plain import plain_beam_block  # deferred: it imports cvxpy

    own = settings.scenario
    beyond = {*PROBLEM_FIELDS, *errors_in(own), "confidence", "wavefront", "target_elevations_deg"}
    if own.planar or not own.n_targets:
        rail = max(14, own.n_antennas)
        plain = Scenario(n_antennas=own.n_antennas, n_users=own.n_users, region_wavelengths=rail)
    else:
        plain = Scenario(**own.model_dump(exclude={*beyond, "colluding", "covertness"}))
    starts = [solve(scene, "bcd", max_iterations=0) for scene in settings.scenes(4, plain)]
    for start in starts:
        if start.status != "solved":
            raise InputError(f"scenario: the plain beam block has no start ({start.message})")
    return over(starts, lambda start: plain_beam_block(start.scene, start.design))


def _bcd_iterations(scene: Scene) -> int:
    """Run BCD from cold, so that its start and its verdict are charged to its iterations."""
    solution = solve(scene, "bcd", max_iterations=_BCD_ITERATIONS, tolerance=0)
    return max(1, len(solution.history) - 1)
