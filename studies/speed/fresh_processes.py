"""What only a fresh process can show: start-up, resident memory, and sweeps over workers."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor, wait
from functools import partial
from typing import Any, TypeVar

import psutil

from ma_dfrc.scenario import Scenario
from ma_dfrc.tasks import default_id

from ..experiments import compare
from ..reporting.tables import Table
from .readout import duration, megabytes, number
from .request import Settings
from .stepping import BATCH, single_steps, vector_steps
from .timing import Workload, over, seconds_per_unit

Result = TypeVar("Result")

_FIRST_STEP = """
import gymnasium
env = gymnasium.make({!r}, **{!r})
env.reset(seed=0)
env.step(env.action_space.sample())
"""


def startup(settings: Settings) -> Table:
    """Whole processes, from launch to exit. The last has no kernels cached, and runs once."""
    scenario = settings.scenario
    first_step = ["-c", _FIRST_STEP.format(f"ma_dfrc:{default_id(scenario)}", scenario.to_dict())]
    commands = {
        "import gymnasium": ["-c", "import gymnasium"],
        "ma-dfrc --help": ["-m", "ma_dfrc", "--help"],
        "first step": first_step,
    }
    run = partial(subprocess.run, check=True, stdout=subprocess.DEVNULL)
    workloads = {name: over([[sys.executable, *words]], run) for name, words in commands.items()}
    times = seconds_per_unit(workloads, settings.scale)
    if settings.scale >= 1:
        with tempfile.TemporaryDirectory() as empty:
            began = time.perf_counter()
            run([sys.executable, *first_step], env=os.environ | {"NUMBA_CACHE_DIR": empty})
            times["first step, compiling"] = time.perf_counter() - began
    rows = [(name, duration(t), number(t / times["import gymnasium"])) for name, t in times.items()]
    return Table("Start-up", ("", "time", "/ import"), rows)


def jobs(settings: Settings) -> Table:
    """The same comparison on one worker and on two, their start-up included."""
    count, times = settings.count(1000), []
    _compare(settings.scenario, "search", 1, 0)  # compiles the kernels, if need be
    for workers in (1, 2):
        began = time.perf_counter()
        _compare(settings.scenario, "search", count, workers)
        times.append(time.perf_counter() - began)
    rows = [(str(n), duration(t), number(times[0] / t)) for n, t in enumerate(times, 1)]
    return Table(f"search on {count:,} scenes", ("jobs", "time", "speed-up"), rows)


def memory(settings: Settings) -> Table:
    """Resident memory of whole processes, after long runs."""
    scenario, steps, rows = settings.scenario, settings.count(1_000_000), settings.count(100_000)
    _compare(scenario, "fpa", 1, 0)  # a process that compiles would keep the compiler's memory
    sizes: dict[str, int] = {}
    for name, stepper in (("one environment", single_steps), (f"{BATCH} scenes", vector_steps)):
        stepper(default_id(scenario), scenario=scenario)()
        before, after = _afresh(_memory_over_steps, stepper, scenario, steps)
        sizes |= {f"{name}, one episode": before, f"{name}, {steps:,} steps": after}
    sizes[f"{BATCH} separate environments"] = _afresh(_memory_of_separate_envs, scenario)
    for count in (max(1, rows // 10), rows):
        peak = _afresh(_peak_memory_of_driver, scenario, count)
        sizes[f"sweep driver's peak, {count:,} rows"] = peak
    return Table("Resident memory", ("", "size"), [(n, megabytes(s)) for n, s in sizes.items()])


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
    workload = stepper(default_id(scenario), scenario=scenario)
    workload()
    before = _resident()
    while steps > 0:
        steps -= workload()
    return before, _resident()


def _memory_of_separate_envs(scenario: Scenario) -> int:
    workloads = [single_steps(default_id(scenario), scenario=scenario) for _ in range(BATCH)]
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
