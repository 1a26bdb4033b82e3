"""``ma-dfrc sweep``."""

from pathlib import Path
from typing import Any

import click

from .study import METHODS_HELP, show_results, study_arguments, study_options
from .values import parse_axes, parse_names


@click.command()
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="FIELD=A,B",
    help="A scenario field and its values; a list goes in brackets. Repeat it for a grid.",
)
@click.option("--methods", metavar="A,B", default="search,gas,fpa", help=METHODS_HELP)
@click.option(
    "--out",
    required=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The run's folder. The same command finishes an interrupted run.",
)
@study_options
def sweep(
    vary: tuple[str, ...],
    methods: str,
    out: Path,
    table_format: str,
    plots: tuple[str, ...],
    **options: Any,
) -> None:
    """Vary scenario fields over methods and agents, on the same scenes.

    \b
    ma-dfrc sweep --vary power_dbw=5,10,15 --methods fpa,search --out runs/power
    ma-dfrc sweep --vary n_antennas=4,8 --vary colluding=false,true --out runs/n
    """
    from ma_dfrc import studies

    axes, arguments = parse_axes(vary), study_arguments(out=out, **options)
    results = studies.sweep(axes, methods=parse_names(methods), **arguments)
    show_results(results, table_format, plots, out)
