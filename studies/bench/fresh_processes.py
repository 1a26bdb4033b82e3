"""What only a fresh process can show: start-up, resident memory, and sweeps over workers."""

import multiprocessing
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import psutil

from ma_dfrc.scenario import Scenario

from ..experiments import compare
from ..reporting.tables import Table
from .readout import Figure, duration, figure_table, megabytes
from .request import Settings
from .stepping import BATCH, env_id_of, single_steps, vector_steps
from .timing import Workload, over, seconds_per_unit

Result = TypeVar("Result")

_FIRST_STEP = """
import gymnasium
env = gymnasium.make({!r}, **{!r})
env.reset(seed=0)
env.step(env.action_space.sample())
"""


def startup(settings: Settings) -> Table:
    """Whole processes, from launch to exit, with the kernels cached."""
    scenario = settings.scenario
    ours = _FIRST_STEP.format(f"ma_dfrc:{env_id_of(scenario)}", scenario.to_dict())
    commands = {
        "first step of Pendulum-v1": ["-c", _FIRST_STEP.format("Pendulum-v1", {})],
        "first step of ours": ["-c", ours],
        "ma-dfrc --help": ["-m", "ma_dfrc", "--help"],
    }
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    workloads = {name: over([[sys.executable, *words]], run) for name, words in commands.items()}
    times = seconds_per_unit(workloads, settings.scale)
    targets = {"first step of ours": 2, "ma-dfrc --help": 1}
    figures = [
        Figure(
            name, f"{time / times['first step of Pendulum-v1']:.1f}", time, most=targets.get(name)
        )
        for name, time in times.items()
    ]
    return figure_table(settings, "Start-up", ("/ Pendulum", "seconds"), figures)


def jobs(settings: Settings) -> Table:
    """The same comparison on one worker and on two, their start-up included."""
    count, times = settings.count(1000), []
    _compare(settings.scenario, "search", 1, 0)  # compiles the kernels, if need be
    for workers in (1, 2):
        began = time.perf_counter()
        _compare(settings.scenario, "search", count, workers)
        times.append(time.perf_counter() - began)
    figures = [
        Figure("one job", duration(times[0]), 1),
        Figure("two jobs", duration(times[1]), times[0] / times[1], least=1.7),
    ]
    return figure_table(settings, f"search on {count:,} scenes", ("time", "speed-up"), figures)


def memory(settings: Settings) -> Table:
    """Resident memory of whole processes, after long runs."""
    scenario, steps, rows = settings.scenario, settings.count(1_000_000), settings.count(100_000)
    _compare(scenario, "fpa", 1, 0)  # a process that compiles would keep the compiler's memory
    figures = []
    for name, stepper in (("one environment", single_steps), (f"{BATCH} scenes", vector_steps)):
        stepper(env_id_of(scenario), scenario=scenario)()
        before, after = _afresh(_memory_over_steps, stepper, scenario, steps)
        figures.append(Figure(f"{name}, one episode", megabytes(before)))
        figures.append(
            Figure(f"{name}, {steps:,} steps", megabytes(after), after / before, most=1.02)
        )
    size = _afresh(_memory_of_separate_envs, scenario)
    figures.append(
        Figure(f"{BATCH} separate environments, / 1 GB", megabytes(size), size / 1e9, most=1)
    )
    few = max(1, rows // 10)
    short, long = (_afresh(_peak_memory_of_driver, scenario, count) for count in (few, rows))
    figures.append(Figure(f"sweep driver's peak, {few:,} rows", megabytes(short)))
    figures.append(
        Figure(f"sweep driver's peak, {rows:,} rows", megabytes(long), long / short, most=1.1)
    )
    notes = ["A ratio is to the row above, unless its own row says otherwise."]
    return figure_table(settings, "Resident memory", ("measured", "ratio"), figures, notes)


def _compare(scenario: Scenario, method: str, scenes: int, workers: int) -> str:
    return str(
        compare(methods=[method], scenario=scenario, scenes=scenes, jobs=workers, progress=False)
    )


def _afresh(function: Callable[..., Result], *arguments: Any) -> Result:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _resident() -> int:
    return psutil.Process().memory_info().rss


def _memory_over_steps(
    stepper: Callable[..., Workload], scenario: Scenario, steps: int
) -> tuple[int, int]:
    workload = stepper(env_id_of(scenario), scenario=scenario)
    workload()
    before = _resident()
    while steps > 0:
        steps -= workload()
    return before, _resident()


def _memory_of_separate_envs(scenario: Scenario) -> int:
    workloads = [single_steps(env_id_of(scenario), scenario=scenario) for _ in range(BATCH)]
    for workload in workloads:
        workload()
    return _resident()


def _peak_memory_of_driver(scenario: Scenario, rows: int) -> int:
    """Sampled, because the system's own record of the peak is inherited from the parent."""
    peak = 0
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(_compare, scenario, "fpa", rows, 2)
        while wait([running], timeout=0.02).not_done:
            peak = max(peak, _resident())
        running.result()
    return peak
