"""``leaderboard``: each entrant on each task of the suite, as one ``compare`` a piece."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import gymnasium

from ma_dfrc.errors import InputError, whole_number
from ma_dfrc.files.storage import FilePath, naming
from ma_dfrc.manifests import check_resumable, check_settings, check_version, open_collection

from ..experiments import MAX_ROWS, cases_of, run_plan
from ..methods.arena import Arena
from ..methods.entrant import Entrant, named
from ..methods.env_specs import changed_arguments, spec_of
from ..methods.lineup import DoesNotFit, line_up, named_agents, named_methods
from ..methods.players import CHANNEL_AGENT, CHANNEL_SEEDS, POLICIES, SHIPPED, ZERO_FORCING
from ..results import Results
from ..runner.folder import file_stem
from ..runner.run import check_workers
from ..runner.tasks import Plan
from .board import Entry, Leaderboard
from .suite import FLOORS, SCENES, SUITE, SuiteTask, chosen_tasks, task_named

_OURS = {
    "greedy": "greedy",
    SHIPPED: SHIPPED,
    ZERO_FORCING: ZERO_FORCING,
    CHANNEL_AGENT: f"{CHANNEL_AGENT}:seeds={CHANNEL_SEEDS}",
}
# An entrant plays with its own estimator. The others shape its training, and not what it sees.
_ENTRANTS_ARGUMENTS = ("estimator", "scenes", "reward", "finite_horizon")


def leaderboard(
    agents: Any = None,
    *,
    methods: Iterable[str] | Mapping[str, str] | None = None,
    tasks: str | Iterable[str] | None = None,
    scenes: int = SCENES,
    out: FilePath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> Leaderboard:
    """Score policies on the suite's tasks. docs/leaderboard.md has the rules and the statistics.

    Args:
        agents: yours, by name. Each is an ``Entrant`` or a single policy, which plays every task;
            or a dict of those by task.
        methods: which of our policies join, by their names in ``compare``. By default ``greedy``,
            ``agent``, ``zero-forcing``, and ``channel-agent`` with its three seeds.
        tasks: ids such as ``"CovertDFRCTracking-v0"``, or short names such as ``"Tracking"``. By
            default the whole suite.
        scenes: how many test scenes. Only the default gives the suite's figures.
        out: the folder; a temporary one by default. A later call resumes it, or adds entrants or
            tasks to it. One that another version began only opens, by ``load_leaderboard``.
        jobs: worker processes, one a core by default; 0 runs in this process.
        scheduler: the address of a Dask scheduler, in place of ``jobs``.
        progress: whether to show progress on standard error.
    """
    check_workers(jobs, scheduler)
    chosen, scenes = chosen_tasks(tasks), whole_number("scenes", scenes, 1, MAX_ROWS)
    own = {name: _by_task(name, agent, chosen) for name, agent in named_agents(agents)}
    ours = dict(named_methods(_OURS if methods is None else methods))
    _check_names(own, ours)

    # Everything is planned first, so that a faulty entrant is refused before any work.
    plans, absent = {}, {}
    for task in chosen:
        arena = Arena(task.id)
        cases = cases_of([{}], None, scenes, 0, arena)
        references = {name: FLOORS.get(name, name) for name in task.references}
        for name, method in (references | ours).items():
            plans[task, name] = Plan(cases, line_up([], {name: method}, arena, cases), arena)
        for name in (name for name in own if task in own[name]):
            try:
                players = line_up([(name, own[name][task])], None, arena, cases)
                plans[task, name] = Plan(cases, players, arena)
            except DoesNotFit as reason:
                absent[task, name] = str(reason)
    for name in own:
        if not any((task, name) in plans for task in chosen):
            reasons = (why for (_, who), why in absent.items() if who == name)
            raise InputError(next(reasons, f"agents: {name} has no policy for any of these tasks"))

    if folder := None if out is None else Path(out).expanduser():
        _claim(folder, scenes, plans)
    runs: dict[Entry, Results] = {}
    for number, ((task, name), plan) in enumerate(plans.items(), start=1):
        label = f"{number} of {len(plans)}, {name} on {task.name}" if progress else None
        place = folder and _place(folder, task, name)
        runs[task, name] = run_plan(plan, place, jobs, scheduler, label)
    board = Leaderboard(SUITE, chosen, [*own, *ours], runs, absent, scenes)
    if folder:
        board._write_report(folder)
    return board


def _place(folder: Path, task: SuiteTask, name: str) -> Path:
    return folder / task.id / file_stem(name)


def _claim(folder: Path, scenes: int, plans: Mapping[Entry, Plan]) -> None:
    """Refuse, before any work, a folder whose runs are not those of these very plans."""
    settings = {"suite": SUITE.name, "scene count": scenes}
    tasks = {"tasks": [task._asdict() for task in SUITE.tasks]}
    stored = open_collection(folder, "leaderboard", settings | tasks)
    check_version(folder, "leaderboard", stored, stored.get("version"))
    check_settings(folder, {key: stored.get(key) for key in settings}, settings)
    for entry, plan in plans.items():
        check_resumable(_place(folder, *entry), "run", plan.settings())


def _by_task(name: str, agent: Any, tasks: list[SuiteTask]) -> dict[SuiteTask, Entrant]:
    with naming(f"agents: {name}"):
        if isinstance(agent := named(agent), Mapping):
            by_task = {task_named(task): Entrant(each) for task, each in agent.items()}
        else:
            by_task = dict.fromkeys(tasks, Entrant(agent))
        for each in by_task.values():
            _check_task(each.env)
        if len({len(each.policies) for each in by_task.values()}) > 1:
            raise InputError("needs the same number of training seeds on every task")
    return by_task


def _check_task(env: Any) -> None:
    changed = changed_arguments(spec_of(env)) if isinstance(env, gymnasium.Env) else {}
    if other := [name for name in changed if name not in _ENTRANTS_ARGUMENTS]:
        raise InputError(
            f"its env sets {', '.join(other)}, but the suite plays each task at its defaults; "
            "make the env without, or score that task with compare"
        )


def _check_names(own: Mapping[str, Any], ours: Mapping[str, Any]) -> None:
    from ma_dfrc.optim import METHODS

    taken = {*POLICIES, *METHODS, *FLOORS} - {"still"}
    for name, method in ours.items():
        if not isinstance(method, str) or method.partition(":")[0] not in POLICIES:
            raise InputError(f"methods: only policies have a return: {', '.join(POLICIES)}")
        if name != method.partition(":")[0] and name in taken:
            raise InputError(f"methods: the name {name!r} is that of another method of ours")
    for name in own:
        if name in (*taken, *ours):
            raise InputError(f"agents: the name {name!r} is that of a method of ours")
    if not (own or ours):
        raise InputError("agents and methods: expected at least one entrant")
