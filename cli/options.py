"""Options that several commands share. Each decorator hands the command ready objects."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ma_dfrc.cli.values import parse_setting
from ma_dfrc.scenario import Scenario

Command = Callable[..., Any]

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)


def with_options(*options: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Several click options as one decorator, listed in the help in this order."""

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def scenario_options(command: Command) -> Command:
    """``--scenario`` and ``--set``, given to the command as ``scenario``.

    ``scenario.model_fields_set`` names the fields that the user gave.
    """

    @with_options(
        click.option(
            "--scenario", "scenario_file", type=FILE, help="Scenario fields, as TOML or JSON."
        ),
        click.option(
            "--set",
            "settings",
            multiple=True,
            metavar="FIELD=VALUE",
            help="Set one scenario field, such as power_dbw=10 or target_angles_deg=20,105,60. "
            "Repeatable; overrides --scenario.",
        ),
    )
    @wraps(command)
    def with_scenario(scenario_file: Path | None, settings: tuple[str, ...], **others: Any) -> Any:
        fields = {}
        if scenario_file:
            from ma_dfrc.files import read_scenario

            fields = read_scenario(scenario_file).model_dump(exclude_unset=True)
        return command(scenario=Scenario(**fields | dict(map(parse_setting, settings))), **others)

    return with_scenario


jobs_options = with_options(
    click.option(
        "--jobs", "-j", type=click.IntRange(min=1), help="Worker processes.  [default: one a core]"
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler in place of --jobs."
    ),
)
