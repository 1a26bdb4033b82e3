"""``ma-dfrc figures``."""

import warnings
from pathlib import Path
from typing import Any

import click

from ma_dfrc.errors import InputError

from .options import Count, jobs_options, scenario_options
from .values import parse_names


@click.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option(
    "--methods",
    metavar="A,B",
    help="Whose curves to draw, in the first seven figures. paper is the paper's own schemes: "
    "Proposed, Upper bound, GAS and FPA.  [default: upper-bound,oracle,agent,gas,bcd,fpa]",
)
@click.option("--quick", is_flag=True, help="Use 3 scenes a point: a few minutes on two cores.")
@click.option("--scenes", type=Count(min=1), help="Test scenes at each point.  [default: 100]")
@click.option("--seed", type=click.IntRange(min=0), default=0, help="The first scene's seed.")
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="runs/figures",
    help="The folder. A later command resumes it, or adds figures or scenes to it.",
)
@scenario_options
@jobs_options
def figures(
    names: tuple[str, ...], methods: str | None, quick: bool, scenes: int | None, **options: Any
) -> None:
    """Draw the paper's studies as PDF and PNG, with the CSV behind each. By default, all of:

    \b
    convergence  BCD's rate by iteration, at several N
    power        rate against transmit power
    radar        rate against the radar SINR floor
    epsilon      rate against the covertness level
    dep          detection error probability against the covertness level
    antennas     rate against the number of antennas
    wardens      rate against the number of wardens
    angle-dep    detection error probability against the true angle error
    angle-rate   rate against the angle error designed for
    claims       a table of the paper's claims beside what is measured

    \b
    And only when named:
    errors       rate and detection error against each error's size, nominal and robust
    plane        a plane against rails of the same side and of 14 wavelengths
    time         every method's rate against its time a scene, with budgets varied

    \b
    ma-dfrc figures --quick
    ma-dfrc figures --methods paper --scenes 30
    ma-dfrc figures power --methods search,pso,gas --scenes 20
    """
    if quick and scenes:
        raise InputError("--quick and --scenes: give one or the other")

    from ma_dfrc.studies.figures.draw import FULL_SCENES, QUICK_SCENES, FailedSolves, draw_figures

    count = scenes or (QUICK_SCENES if quick else FULL_SCENES)
    chosen = None if methods is None else parse_names(methods)
    try:
        with warnings.catch_warnings(action="error", category=FailedSolves):
            paths = draw_figures(names or None, methods=chosen, scenes=count, **options)
    except FailedSolves as failures:
        raise click.ClickException(str(failures)) from None
    for path in paths:
        click.echo(path)
