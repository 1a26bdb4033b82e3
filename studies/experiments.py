"""``sweep`` and ``compare``."""

import shutil
import weakref
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from tempfile import mkdtemp
from typing import Any

import numpy as np

from ma_dfrc.errors import InputError, whole_number
from ma_dfrc.files.storage import FilePath
from ma_dfrc.repeatable import seeded_globals
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet

from .cases import Cases
from .methods.arena import Arena
from .methods.entrant import Wrap
from .methods.env_specs import EnvChoice
from .methods.lineup import Methods, default_methods, entrants_task, line_up, named_agents
from .metrics import MetricChoice, Metrics
from .points import Vary, points_of
from .results import Results
from .runner.folder import claim
from .runner.run import check_workers, finish
from .runner.tasks import Plan

DEFAULT_SCENES = 20
MAX_ROWS = 20_000_000

Scenes = int | Scene | Sequence[Scene]


def sweep(
    vary: Vary,
    *,
    methods: Methods | None = ("search", "gas", "fpa"),
    agents: Any = None,
    scenario: Scenario | None = None,
    scenes: Scenes = DEFAULT_SCENES,
    seed: int = 0,
    env: EnvChoice | None = None,
    task_wrapper: Wrap | None = None,
    metrics: MetricChoice = None,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | str = True,
) -> Results:
    """Run every method on the same scenes at each point. docs/studies.md has the details.

    Args:
        vary: a grid, such as ``{"power_dbw": [5, 10], "colluding": [False, True]}``, or a list
            of points, each a dict of scenario fields.
        methods: names from ``optim.METHODS``; ``"agent"`` and ``"channel-agent"`` (the shipped
            ones), and scripts such as ``"zero-forcing"`` or ``"greedy"``; or functions from a
            scene to a design or solution. Options go in the name, as in ``"pso:budget=500"``. A
            dict gives each a name of your own. ``None`` is the line-up of ``compare``.
        agents: an ``Entrant`` or any policy that it takes; or a list of them, or a dict by name.
            For another agent at each point, put ``{field}`` in its path, or give a dict by the
            field's value: ``{"ppo": {5: weak, 15: strong}}``.
        scenario: the settings that each point changes.
        scenes: a number of test scenes, whose seeds count up from ``seed``, or your own scenes.
        seed: also fixes all chance in the policies and in a drifting scene.
        env: the task that policies play: an id, or an environment from ``gymnasium.make`` to copy.
            Its wrappers and observation serve only your own agents. By default it is the entrants'
            task, or else ``CovertDFRC-v0`` or its form for colluding wardens or for a plane.
        task_wrapper: a function that wraps the task for every policy, ours included. The returns
            are then the wrapped task's. It must keep the spaces.
        metrics: further figures to score each design by: a dict from names to functions
            ``f(scene, design)``, or names of the report's own, such as ``"crb_deg2"``.
        out: the run's folder; a temporary one by default. The same call finishes what an
            interrupted one left and tries failed rows again. Other settings are refused.
        jobs: worker processes, one a core by default; 0 runs in this process.
        scheduler: the address of a Dask scheduler, in place of ``jobs``.
        progress: whether to show progress on standard error, or the text that heads it.
    """
    check_workers(jobs, scheduler)
    if not isinstance(out, str | PathLike | None):
        raise InputError(f"out: expected a folder's path, got {out!r:.60}")
    label = ("sweep" if progress is True else progress) or None
    named, measures = named_agents(agents), Metrics(metrics)
    points = points_of(vary)
    arena = Arena(entrants_task(named, points) if env is None else env, task_wrapper)
    cases = cases_of(points, scenario, scenes, seed, arena)
    if cases.owner and env is None:
        cases = replace(cases, owner="entrant")
    methods, left_out = default_methods(arena, cases) if methods is None else (methods, {})
    if measures:
        with seeded_globals(0):
            measures.try_out(cases.scene_at(0, 0), cases.has_targets)
    plan = Plan(cases, line_up(named, methods, arena, cases), arena, left_out, measures)
    if plan.size > MAX_ROWS:
        raise InputError(f"scenes: {plan.size:,} rows in all; the limit is {MAX_ROWS:,}")
    return run_plan(plan, out, jobs, scheduler, label, report=out is not None)


def compare(
    agents: Any = None,
    *,
    methods: Methods | None = None,
    scenario: Scenario | None = None,
    scenes: Scenes = DEFAULT_SCENES,
    seed: int = 0,
    env: EnvChoice | None = None,
    task_wrapper: Wrap | None = None,
    metrics: MetricChoice = None,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool | str = True,
) -> Results:
    """Run your agents and ours, the reference policies and the optimizers on the same scenes.

    It is a ``sweep`` of one point, and takes the same arguments. ``print`` the result for the
    tables; ``methods`` chooses the line-up.
    """
    return sweep(
        [{}],
        methods=methods,
        agents=agents,
        scenario=scenario,
        scenes=scenes,
        seed=seed,
        env=env,
        task_wrapper=task_wrapper,
        metrics=metrics,
        out=out,
        jobs=jobs,
        scheduler=scheduler,
        progress="compare" if progress is True else progress,
    )


def run_plan(
    plan: Plan,
    out: FilePath | None,
    jobs: int | None,
    scheduler: str | None,
    label: str | None,
    report: bool = False,
) -> Results:
    """Finish a plan in a folder. With ``report``, the tables and plots are saved there too."""
    path = Path(mkdtemp(prefix="ma-dfrc-") if out is None else out).expanduser().absolute()
    with claim(path, plan) as folder:
        if out is None:  # the folder lasts as long as anything can read its rows
            weakref.finalize(folder.journal, shutil.rmtree, path, ignore_errors=True)
        results = Results(folder)
        try:
            finish(plan, folder, jobs=jobs, scheduler=scheduler, label=label)
            if report:
                results._write_report()
        except (KeyboardInterrupt, OSError) as error:
            if out is not None:
                error.add_note(
                    f"{folder.journal.done} of {plan.size} rows are kept in {out}. The same "
                    "command, with that folder as its output, finishes the run."
                )
            raise
    return results


def cases_of(
    vary: Vary, scenario: Scenario | None, scenes: Scenes, seed: int, arena: Arena
) -> Cases:
    """The points and scenes that were asked for, as the task settles them."""
    if not isinstance(scenario, Scenario | None):
        raise InputError(f"scenario: expected a Scenario, got {type(scenario).__name__}")
    points, seed = points_of(vary), whole_number("seed", seed, 0, 2**64)
    if isinstance(scenes, int | float | np.number | str):
        given, count = None, whole_number("scenes", scenes, 1, MAX_ROWS)
    else:
        given = SceneSet([scenes] if isinstance(scenes, Scene) else scenes)
        count = len(given)
    scenario, given = arena.settle(scenario, given, count, seed)
    owner = "environment" if arena.own_scenes else None
    cases = Cases(points, scenario, len(given) if given else count, seed, given, owner)
    cases.check()
    arena.note_drift(cases.scenario_at(index) for index, point in enumerate(points) if point)
    return cases
