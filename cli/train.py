"""``ma-dfrc train``."""

import re
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import gymnasium

from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene_set import SceneSet

from .options import Count, paths_options, scenario_options
from .values import parse_settings

_NEXT_FIELD = re.compile(r",(?=\s*\w+\s*=)")


@click.command()
@click.option("--env", "env_id", default="CovertDFRC-v0", metavar="ID", help="The environment.")
@click.option(
    "--algorithm",
    type=click.Choice(["ppo", "sac", "imitation", "model-based", "a2c", "dqn", "td3", "ddpg"]),
    help="imitation clones a teacher with DAgger, then goes on with PPO. model-based trains the "
    "channel agent. The last four are SB3's own with MlpPolicy, as ppo and sac are with "
    "-H policy=MlpPolicy.  [default: ppo; on the channel observation, model-based]",
)
@click.option("--steps", type=Count(min=1), help="Environment steps.  [default: the recipe's]")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Of the training run.")
@click.option(
    "--observation",
    metavar="profile|channel|raw|local|MODULE:NAME",
    help="What the agent sees.  [default: the environment's]",
)
@click.option("--reward", metavar="MODULE:NAME", help="Your own function of a step's info.")
@click.option(
    "--start",
    metavar="ID|PATH",
    help="Fine-tune the shipped agent of an environment, or the agent of an earlier run.",
)
@click.option(
    "--also",
    "variants",
    multiple=True,
    metavar="FIELD=VALUE,...",
    help="Take turns with a changed environment, such as n_antennas=4,power_dbw=20. Repeatable.",
)
@click.option(
    "--penalties/--no-penalties",
    default=True,
    help="Without them the agent is paid its objective, feasible or not.",
)
@click.option(
    "--hyperparameter",
    "-H",
    "changes",
    multiple=True,
    metavar="NAME=VALUE",
    help="Change the recipe, such as learning_rate=0.001. Repeatable.",
)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    help="The run's folder.  [default: runs/ID-ALGORITHM-SEED]",
)
@scenario_options
@paths_options
def train(
    env_id: str,
    changes: tuple[str, ...],
    variants: tuple[str, ...],
    start: str | None,
    out: Path | None,
    scenario: Scenario,
    paths: SceneSet | None,
    **options: Any,
) -> None:
    """Train an agent, and keep the best on the validation scenes.

    After Ctrl-C or a kill, the same command resumes. With --paths it trains on the file's train
    split, selects on its validation split, and leaves its test split for compare. A file of one
    scene is the fixed scene of both.
    """
    hyperparameters = parse_settings(changes, "--hyperparameter", "learning_rate=0.001")
    options = {name: value for name, value in options.items() if value is not None}
    options["also"] = [
        parse_settings(_NEXT_FIELD.split(text), "--also", "n_users=4") for text in variants
    ]
    source = {"scenes": paths} if paths else scenario.model_dump(exclude_unset=True)

    from ma_dfrc import agents
    from ma_dfrc.agents.training.settings import default_algorithm
    from ma_dfrc.agents.training.validation import score_name
    from ma_dfrc.agents.vec_env import native_vector_env
    from ma_dfrc.studies.reporting.progress import progress_bar

    seen = {"observation": options["observation"]} if "observation" in options else {}
    probe = native_vector_env(env_id, 1, **source, **seen)
    usual = default_algorithm(probe)
    name = env_id.rpartition(":")[2].replace("/", "-")
    out = out or Path("runs", f"{name}-{options.get('algorithm', usual)}-{options['seed']}")
    if start in gymnasium.registry:
        observation = "channel" if usual == "model-based" else "profile"
        options["start"] = agents.pretrained(start, observation=observation)
    elif start is not None:
        options["start"] = agents.load_agent(start)
    with ExitStack() as stack:
        advance, shown = None, 0

        def progress(done: int, total: int) -> None:
            nonlocal advance, shown
            if advance is None:
                advance = stack.enter_context(progress_bar("Training", total, done=done))
            else:
                advance(done - shown)
            shown = done

        try:
            agent = agents.train(
                env_id, out, hyperparameters=hyperparameters, progress=progress, **source, **options
            )
        except KeyboardInterrupt as stop:
            stop.add_note(f"The same command resumes the run in {out}.")
            raise
    best, objective = agent.training["validation"], objective_of(probe.scenario)
    name = score_name(objective)
    score = f"{name.replace('_', ' ')} {best[name]:.2f} {objective.unit}".strip()
    click.echo(
        f"Kept the agent of step {best['steps']:,}. On the validation scenes: {score}, "
        f"{best['feasible']:.1%} feasible, return {best['return']:.1f}."
    )
    click.echo(f"Saved in {out}: agent.safetensors, curve.png, curve.csv, tensorboard/", err=True)
