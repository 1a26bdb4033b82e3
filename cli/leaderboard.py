"""``ma-dfrc leaderboard``."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from .entrants import entrant_options, entrants_of
from .options import Count, jobs_options
from .study import format_option
from .values import parse_names

_TASK = "{task}"


@click.command()
@entrant_options
@click.option(
    "--methods",
    metavar="A,B",
    help="Which of our policies join.  [default: greedy, agent, zero-forcing, and "
    "channel-agent with 3 seeds]",
)
@click.option("--tasks", metavar="A,B", help="Ids, or names such as Tracking.  [default: all]")
@click.option(
    "--scenes",
    type=Count(min=1),
    default=300,
    help="How many test scenes. Only the default gives the suite's figures.",
)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="runs/leaderboard",
    help="The folder. A later command resumes it, or adds entrants or tasks to it.",
)
@jobs_options
@format_option
def leaderboard(
    agents: Sequence[str],
    entrants: Sequence[str],
    wrapper: str | None,
    methods: str | None,
    tasks: str | None,
    out: Path,
    table_format: Any,
    **options: Any,
) -> None:
    """Score policies on the benchmark's suite of tasks, as RL papers report it.

    In the paths of --entrant, {task} stands for each task's id.

    \b
    ma-dfrc leaderboard --tasks Default,Tracking --scenes 20 --out runs/trial
    ma-dfrc leaderboard --entrant 'mine=runs/{task}-0,runs/{task}-1,runs/{task}-2'
    """
    from ma_dfrc import studies
    from ma_dfrc.studies.standings.suite import chosen_tasks

    ids = [task.id for task in chosen_tasks(None if tasks is None else parse_names(tasks))]
    own: dict[str, dict[str, Any]] = {}
    for env_id in ids:
        texts = [text.replace(_TASK, env_id) for text in entrants]
        for name, entrant in entrants_of(agents, texts, wrapper).items():
            by_task = entrant if isinstance(entrant, Mapping) else {env_id: entrant}
            own.setdefault(name, {}).update(by_task)
    names = None if methods is None else parse_names(methods)
    board = studies.leaderboard(own, methods=names, tasks=ids, out=out, **options)
    click.echo(board.table(table_format), nl=False)
    click.echo(f"\nSaved in {out}: leaderboard.csv, leaderboard.png and more", err=True)
    if failed := sum(results.summary[0].failed for results in board._runs.values()):
        raise click.ClickException(f"{failed:,} episodes failed; the same command tries them again")
