"""Options that several commands share. Each decorator hands the command ready objects."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ma_dfrc.errors import InputError
from ma_dfrc.plausibility import warn_about_scenario
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene_set import SceneSet

from .values import parse_axes, parse_integers, parse_settings

Command = Callable[..., Any]

FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_READING = ("receivers", "transmitter", "rail_direction", "up_direction", "as_written")


class Count(click.IntRange):
    """A whole number, which may be written as 1e5 or 100_000."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        with suppress(ValueError):
            if not str(value).isdigit() and float(value).is_integer():
                value = int(float(value))
        return super().convert(value, param, ctx)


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
            "An empty list is []. Repeatable; overrides --scenario.",
        ),
    )
    @wraps(command)
    def with_scenario(scenario_file: Path | None, settings: tuple[str, ...], **others: Any) -> Any:
        fields = parse_settings(settings, "--set", "power_dbw=10")
        paths_file = others.get("paths_file")
        sources = scenario_file, paths_file, others.get("as_written", False)
        try:
            scenario = _scenario(fields, *sources)
        except InputError:  # they may need a field that a sweep varies
            if not (axes := parse_axes(others.get("vary", ()))):
                raise
            scenario = _scenario(fields | {field: axes[field][0] for field in axes}, *sources)
        if not paths_file:  # the readers check the user's own channels
            warn_about_scenario(scenario)
        return command(scenario=scenario, **others)

    return with_scenario


def _scenario(
    fields: dict[str, Any], file: Path | None, paths_file: Path | None, as_written: bool
) -> Scenario:
    if file:
        from ma_dfrc.files import read_scenario

        return read_scenario(file, **fields)
    try:
        return Scenario(**fields)
    except InputError:
        if paths_file is None:
            raise
        from ma_dfrc.files import read_paths

        # Saved scenes bring settings, such as a longer rail, under which the fields may be valid.
        return read_paths(paths_file, fields, as_written=as_written)[0].scenario


def paths_options(command: Command) -> Command:
    """``--paths`` and its readers' options, given to the command as ``paths``.

    That is the file's whole ``SceneSet``, or ``None``. It goes below ``scenario_options``.
    """

    @with_options(
        click.option(
            "--paths",
            "paths_file",
            type=FILE,
            help="Your own channels: a table, workbook, .mat, .npz, Q-D output or saved scenes.",
        ),
        click.option("--receivers", metavar="1,4,14", help="Keep only these users of --paths."),
        click.option(
            "--transmitter", metavar="NAME", help="The base station, if --paths has several."
        ),
        click.option(
            "--rail-direction",
            metavar="x|y|z|X,Y,Z",
            help="For rays: where the rail points.  [default: x]",
        ),
        click.option(
            "--up-direction",
            metavar="x|y|z|X,Y,Z",
            help="For rays: a plane's y axis.  [default: z]",
        ),
        click.option(
            "--as-written",
            is_flag=True,
            help="Take doubtful values in --paths as their headers say.",
        ),
    )
    @wraps(command)
    def with_paths(scenario: Scenario, paths_file: Path | None, **others: Any) -> Any:
        reading = {name: others.pop(name) for name in _READING}
        if paths_file is None:
            if given := next((name for name in _READING if reading[name]), None):
                raise InputError(f"--{given.replace('_', '-')} needs --paths")
            return command(scenario=scenario, paths=None, **others)
        from ma_dfrc.files import read_paths

        if reading["receivers"] is not None:
            reading["receivers"] = parse_integers(reading["receivers"], "--receivers")
        paths = read_paths(paths_file, scenario.model_dump(exclude_unset=True), **reading)
        return command(scenario=scenario, paths=paths, **others)

    return with_paths


scene_option = click.option(
    "--scene", "index", type=click.IntRange(min=0), help="Which scene of --paths, from 0."
)


def chosen_scene(paths: SceneSet | None, index: int) -> SceneSet:
    """The scene of ``--paths`` that ``--scene`` picks, as a set of one."""
    if paths is None:
        raise InputError("--scene needs --paths; --seed picks a random scene")
    if index >= len(paths):
        raise InputError(f"--scene {index}: the file's scenes are numbered 0 to {len(paths) - 1}")
    return paths[index : index + 1]


jobs_options = with_options(
    click.option(
        "--jobs",
        "-j",
        type=click.IntRange(min=0),
        help="Worker processes; 0 for none.  [default: one a core]",
    ),
    click.option(
        "--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler in place of --jobs."
    ),
)
