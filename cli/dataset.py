"""``ma-dfrc dataset``."""

from pathlib import Path
from typing import Any

import click

from ma_dfrc.scenario import Scenario

from .options import Count, scenario_options


@click.command()
@click.option("--env", "env_id", default="CovertDFRC-v0", metavar="ID", help="The environment.")
@click.option("--episodes", type=Count(1, 10**7), default=100, help="One scene each.")
@click.option("--seed", type=click.IntRange(0, 2**62), default=0, help="Of the first scene.")
@click.option(
    "--teacher",
    metavar="NAME|PATH|MODULE:NAME",
    help="The policy that is recorded: expert, planner, greedy, random, agent, channel-agent, a "
    "run's folder, an SB3 zip, or a policy in your own module.  "
    "[default: expert; in Local, greedy]",
)
@click.option(
    "--method", help="The solver that the expert follows.  [default: oracle; in Tracking, search]"
)
@click.option(
    "--observation",
    metavar="profile|channel|raw|local",
    help="What is recorded.  [default: the environment's; for channel-agent, channel]",
)
@click.option(
    "--action-noise",
    type=click.FloatRange(0, 1),
    help="The deviation of noise on an action, or the chance of a random discrete one.  "
    "[default: 0.1 for the expert in a still scene with solved beams; else 0]",
)
@click.option(
    "--finite-horizon/--no-finite-horizon",
    default=None,
    help="Whether the last step is terminated as well as truncated.  [default: it is]",
)
@click.option("--id", "dataset_id", help="The dataset's id.  [default: ma-dfrc/NAME/TEACHER-v0]")
@click.option(
    "--out",
    "root",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder of Minari datasets.  [default: MINARI_DATASETS_PATH, or ~/.minari/datasets]",
)
@scenario_options
def dataset(
    env_id: str,
    dataset_id: str | None,
    teacher: str | None,
    method: str | None,
    observation: str | None,
    finite_horizon: bool | None,
    scenario: Scenario,
    **options: Any,
) -> None:
    """Write a policy's episodes on training scenes as a Minari dataset."""
    from ma_dfrc.agents.demonstrations import default_noise, policy_named, record_dataset
    from ma_dfrc.agents.vec_env import our_env
    from ma_dfrc.studies.reporting.progress import progress_bar

    observation = observation or ("channel" if teacher == "channel-agent" else None)
    chosen = {"observation": observation, "finite_horizon": finite_horizon}
    fields = scenario.model_dump(mode="json", exclude_unset=True)
    fields |= {argument: value for argument, value in chosen.items() if value is not None}
    env = our_env(env_id, **fields)
    # The expert's goal lies beyond the local view, so no clone could tell why it moves.
    sees_little = (observation or env.unwrapped.task.observation) == "local"
    teacher = teacher or ("greedy" if sees_little and not method else "expert")
    task = env_id.rpartition(":")[2].rpartition("-v")[0]
    name = Path(teacher.rpartition(":")[2]).stem
    dataset_id = dataset_id or f"ma-dfrc/{task or env_id}/{name}-v0"
    if options["action_noise"] is None:
        options["action_noise"] = default_noise(env, teacher)
    policy = policy_named(env, teacher, method, options["seed"])
    name += f", following {method}" if method else ""
    with progress_bar("Recording", options["episodes"]) as advance:
        folder = record_dataset(env, policy, dataset_id, name=name, advance=advance, **options)
    click.echo(f"Wrote {options['episodes']} episodes to {folder}")
    where = f" with MINARI_DATASETS_PATH={options['root']}" if options["root"] else ""
    click.echo(f"Load them{where} by minari.load_dataset({dataset_id!r})", err=True)
