"""``ma-dfrc bench``."""

import click

from ma_dfrc.scenario import Scenario

from .options import scenario_options

_QUICK = 0.02


@click.command()
@click.argument("sections", nargs=-1)
@click.option("--quick", is_flag=True, help="A rough look, at a fiftieth of the work.")
@click.option(
    "--format", "table_format", type=click.Choice(["text", "markdown", "latex"]), default="text"
)
@scenario_options
def bench(sections: tuple[str, ...], quick: bool, table_format: str, scenario: Scenario) -> None:
    """Measure speed, memory and solver quality. Run it on an idle machine.

    SECTIONS are those below, or the groups speed (the default), quality and all.
    docs/performance.md has their results, and how long they take.

    \b
    speed:
      steps       environments against the paper's plain beam block
      solvers     solvers against the same
      agent       the shipped agent against a step and the search
      objectives  a step and a search for each other problem
      corners     the same with many users, or many wardens and errors
      startup     a new process's first step
      robust      what each kind of error costs in time and rate
      growth      time and memory against N, K and L
      area        the same for the search on planes
      jobs        a sweep on two workers against one
      memory      a million steps, 256 environments, a sweep of 100,000 rows
    quality:
      beamform    against a general solver, at random positions
      subsets     beams for more users than antennas, against every subset
      wmmse       beams against plain WMMSE, in rate and in time
      cones       least power and max-min rate, against their cone programmes
      search      against a hundred times the effort
      scarce      the search on random scenarios, many with too few antennas
      overload    the search with more users than antennas
      planes      the search on planes, against grid scans and a general solver
      problems    the search for each other problem, against many starts
    """
    from ma_dfrc.studies.reporting.tables import render
    from ma_dfrc.studies.speed.readout import hardware
    from ma_dfrc.studies.speed.request import Settings
    from ma_dfrc.studies.speed.sections import chosen_sections, measure

    chosen = chosen_sections(sections or ["speed"])
    for table in measure(chosen, Settings(scenario, _QUICK if quick else 1.0)):
        click.echo(render([table], table_format))
    click.echo(("% " if table_format == "latex" else "") + hardware())
