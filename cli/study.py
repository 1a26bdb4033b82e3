"""What ``compare`` and ``sweep`` share: their options, and how they end."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene_set import LEAST_TO_SPLIT, SceneSet

from .entrants import entrant_options, entrants_of, named_function
from .options import Count, jobs_options, paths_options, scenario_options, with_options
from .values import parse_names

METHODS_HELP = (
    "Comma-separated, from oracle, search, bcd, gas, sparse, fpa, exhaustive, upper-bound, bound, "
    "pso, aps, sampling, gradient, agent and channel-agent (the shipped ones), greedy, random, "
    "still, zero-forcing, expert and planner. Options go in the name, as in pso:budget=500 or "
    "bcd:start=gas."
)


format_option = click.option(
    "--format",
    "table_format",
    type=click.Choice(["text", "markdown", "latex", "csv"]),
    default="text",
    help="Of the table on standard output. The folder gets all of them.",
)

study_options = with_options(
    entrant_options,
    click.option(
        "--env",
        metavar="ID",
        help="Where policies play.  [default: CovertDFRC-v0, or its colluding or plane form]",
    ),
    click.option(
        "--task-wrapper", metavar="MODULE:NAME", help="Wraps the task for every policy, ours too."
    ),
    click.option(
        "--scenes",
        type=Count(min=1),
        help="How many test scenes.  [default: 20; with --paths, all]",
    ),
    click.option("--seed", type=click.IntRange(min=0), default=0, help="The first scene's seed."),
    scenario_options,
    paths_options,
    click.option(
        "--split",
        type=click.Choice(["all", "train", "validation", "test"]),
        help="Which scenes of --paths.  [default: all; with --agent, test]",
    ),
    click.option(
        "--metric",
        "metrics",
        multiple=True,
        metavar="NAME",
        help="Also score designs by sum_rate, min_rate, secrecy_rate, power_w, antenna_power_w, "
        "min_radar_sinr_db, crb_deg2, rx_sidelobe_db, kl or dep, or by your MODULE:FUNCTION of a "
        "scene and a design. Repeatable; a finished run is not solved again.",
    ),
    click.option(
        "--plot",
        "plots",
        multiple=True,
        type=click.Choice(["cdf", "convergence"]),
        help="Also draw this into the folder. Repeatable.",
    ),
    jobs_options,
    format_option,
)


def study_arguments(
    scenario: Scenario,
    paths: SceneSet | None,
    split: Any,
    scenes: int | None,
    agents: Sequence[str],
    entrants: Sequence[str],
    wrapper: str | None,
    task_wrapper: str | None,
    metrics: Sequence[str],
    **others: Any,
) -> dict[str, Any]:
    """The values of ``study_options`` as arguments of ``studies.sweep``."""
    own = entrants_of(agents, entrants, wrapper)
    arguments = {
        "agents": own,
        "task_wrapper": named_function("--task-wrapper", task_wrapper),
        "metrics": list(dict.fromkeys(name for text in metrics for name in parse_names(text))),
        **others,
    }
    if paths is None:
        if split:
            raise InputError("--split needs --paths; random scenes are always from the test split")
        return arguments | {"scenario": scenario} | ({"scenes": scenes} if scenes else {})
    if split is None:  # the user's agent may have been trained on this file
        split = "test" if own and len(paths) >= LEAST_TO_SPLIT else "all"
    chosen = (paths if split == "all" else paths.split(split))[:scenes]
    if len(paths) > 1 or len(chosen) < (scenes or 0):
        click.echo(f"Using {len(chosen)} of the file's {len(paths)} scenes ({split})", err=True)
    return arguments | {"scenes": chosen}


def show_results(results: Any, table_format: Any, plots: Sequence[Any], out: Path) -> None:
    """Print the tables and save the plots. Exit with 1 if a row failed, or none is feasible."""
    click.echo(results.table(table_format), nl=False)
    for kind in plots:
        results._save_plots(kind)
    click.echo(f"\nSaved in {out}: results.csv, summary.csv, plot.png and more", err=True)
    if failing := [summary for summary in results.summary if summary.failed]:
        raise click.ClickException(
            f"{sum(summary.failed for summary in failing):,} rows failed, first of "
            f"{failing[0].method}: {failing[0].message}. The same command, with --out {out}, tries "
            "them again"
        )
    if not any(row.feasible or row.status == "bound" for row in results.rows()):
        reason = next(results.rows()).message
        raise click.ClickException(f"no method found a feasible design: {reason}")
