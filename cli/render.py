"""``ma-dfrc render``."""

from pathlib import Path
from typing import Any

import click

from ma_dfrc.errors import InputError
from ma_dfrc.files.saving import check_target
from ma_dfrc.files.storage import write_atomically
from ma_dfrc.repeatable import seeded_globals, single_threaded
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene_set import SceneSet

from .options import chosen_scene, paths_options, scenario_options, scene_option


@click.command()
@click.option(
    "--env",
    "env_id",
    metavar="ID",
    help="The environment.  [default: CovertDFRC-v0, or its colluding or plane form]",
)
@click.option(
    "--policy",
    type=click.Choice(
        ["agent", "channel-agent", "greedy", "zero-forcing", "expert", "planner", "random", "still"]
    ),
    help="Who plays; agent and channel-agent are the shipped ones.  [default: the task's "
    "agent, or else expert]",
)
@click.option(
    "--agent",
    metavar="PATH|MODULE:NAME",
    help="Play your own, as compare takes it. Of several training seeds, the first plays.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    help="The test scene. The episode is the one that compare plays on it.",
)
@scenario_options
@paths_options
@scene_option
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    default="episode.gif",
    help="A .gif of the episode, or a .png of its last step.",
)
@click.option("--overwrite", is_flag=True, help="Let --out replace a file.")
def render(
    env_id: str | None,
    policy: str | None,
    agent: str | None,
    seed: int,
    scenario: Scenario,
    paths: SceneSet | None,
    index: int | None,
    out: Path,
    overwrite: bool,
) -> None:
    """Record an episode as a GIF.

    \b
    ma-dfrc render --seed 3 --out episode.gif
    ma-dfrc render --env CovertDFRCTracking-v0 --policy greedy --out tracking.gif
    """
    if policy and agent:
        raise InputError("--policy and --agent: give one or the other")
    check_target(out, overwrite, (".gif", ".png"))
    if index is not None:
        paths = chosen_scene(paths, index)

    from ma_dfrc.envs.rendering.recording import record
    from ma_dfrc.studies.experiments import cases_of
    from ma_dfrc.studies.methods.arena import Arena
    from ma_dfrc.studies.methods.lineup import entrants_task, line_up
    from ma_dfrc.studies.methods.method import NotApplicable

    own = [(agent, agent)] if agent else []
    arena = Arena(env_id or entrants_task(own, [{}]), render_mode="rgb_array")
    cases = cases_of([{}], None if paths else scenario, paths or 1, seed + (index or 0), arena)
    scene, seed = cases.scene_at(0, 0), cases.episode_seed(0)
    usual = "agent" if arena.task.agents else "expert"
    player: Any = line_up(own, None if own else [policy or usual], arena, cases)[0]
    try:
        seat = player.seat(scene, seed)
    except NotApplicable as reason:
        raise InputError(str(reason)) from None
    with single_threaded(), seeded_globals(seed):
        animated = out.suffix.lower() == ".gif"
        episode, content = record(seat.env, seat.policy, seed=seed, scene=scene, animated=animated)
    write_atomically(out, content, overwrite=overwrite)
    start, report = episode.infos[0]["sum_rate"], episode.report
    verdict = "feasible" if report.feasible else report.describe_violations()
    click.echo(f"Saved {out}: from {start:.2f} to {report.sum_rate:.2f} bit/s/Hz, {verdict}")
