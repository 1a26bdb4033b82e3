"""``ma-dfrc solve``."""

import json
import warnings
from contextlib import suppress
from functools import wraps
from pathlib import Path
from typing import Any

import click

from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet
from ma_dfrc.solution import Solution, Status, judge

from .options import FILE, Command, chosen_scene, paths_options, scenario_options, scene_option
from .verdict import describe


def _on_the_designs_scene(command: Command) -> Command:
    """A saved solution given as ``--design`` is also ``--paths``, unless a scene is chosen."""

    @wraps(command)
    def with_scene(**options: Any) -> Any:
        design, chosen = options["design"], options["paths_file"] or options["seed"] is not None
        if design and not chosen and _saved_scene(design):
            click.echo(
                f"Using the scene saved in {design}; --seed or --paths picks another", err=True
            )
            options["paths_file"] = design
        return command(**options)

    return with_scene


@click.command()
@click.option(
    "--method",
    metavar="M",
    help="oracle, search, bcd, gas, fpa, sparse, exhaustive, upper-bound, pso, aps, sampling or "
    "gradient.  [default: oracle]",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    help="The test scene, numbered as in compare and sweep.  [default: 0]",
)
@_on_the_designs_scene
@scenario_options
@paths_options
@scene_option
@click.option(
    "--design", type=FILE, help="Judge this design (.json, .mat or .npz) in place of solving."
)
@click.option(
    "--out", type=click.Path(path_type=Path), help="Save the solution as .json, or export .mat."
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    help="Draw the beampattern, the channel gain and the users' rates, as .pdf or .png.",
)
@click.option(
    "--bound", is_flag=True, help="Also prove a sum rate that no feasible design exceeds."
)
@click.option("--overwrite", is_flag=True, help="Let --out and --plot replace a file.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else.")
def solve(
    method: str | None,
    seed: int | None,
    scenario: Scenario,
    paths: SceneSet | None,
    index: int | None,
    design: Path | None,
    out: Path | None,
    plot: Path | None,
    bound: bool,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Solve one scene, or judge a saved design, also under settings that it was not made for.

    The exit status is 0 if the design is feasible, and 1 if not.

    \b
    ma-dfrc solve --seed 7 --out solution.mat
    ma-dfrc solve --set objective=min_rate --plot solution.pdf
    ma-dfrc solve --paths solution.mat --design theirs.mat
    ma-dfrc solve --design solution.mat --set phase_error_deg=2
    """
    from ma_dfrc import files
    from ma_dfrc.files.encoding import encode_solution
    from ma_dfrc.files.saving import check_target

    if design and method:
        raise InputError("--design and --method: give one or the other")
    if out:
        check_target(out, overwrite)
    if plot:
        check_target(plot, overwrite, (".pdf", ".png"))
    scene = _choose_scene(scenario, paths, seed, index)
    if bound or not design:  # judging needs no compiler
        from ma_dfrc import optim
    proven = optim.rate_bound(scene) if bound else None
    solution = _judged(scene, design) if design else optim.solve(scene, method or "oracle")
    if as_json:
        more = {"rate_bound": proven} if bound else {}
        click.echo(json.dumps(encode_solution(solution) | more))
    else:
        click.echo(describe(solution, _as_saved(solution, design) if design else None, proven))
    if out:
        files.save(solution, out, overwrite=overwrite)
        click.echo(f"Saved {out}", err=True)
    if plot:
        from ma_dfrc.studies.plots import plot_solution

        plot_solution(solution, plot, overwrite=overwrite)
        click.echo(f"Saved {plot}", err=True)
    if solution.status is not Status.SOLVED:
        raise click.exceptions.Exit(1)


def _choose_scene(
    scenario: Scenario, paths: SceneSet | None, seed: int | None, index: int | None
) -> Scene:
    if paths is None and index is None:
        return scenario.sample(seed or 0, split="test")
    if paths and seed is not None:
        raise InputError("--seed and --paths: give one or the other; --scene picks from the file")
    if paths and index is None and len(paths) > 1:
        click.echo(f"Using scene 0 of the file's {len(paths)}; --scene picks another", err=True)
    return chosen_scene(paths, index or 0)[0]


def _judged(scene: Scene, path: Path) -> Solution:
    from ma_dfrc.files import read_design
    from ma_dfrc.files.storage import naming

    with naming(path):
        return judge(scene, read_design(path), "external")


def _saved_scene(path: Path) -> Scene | None:
    """The scene that a design's file also holds, if any."""
    from ma_dfrc.files import read_paths

    try:
        with warnings.catch_warnings(action="ignore"):  # where it is used, it is read again
            return read_paths(path, as_written=True)[0]
    except InputError:
        return None


def _as_saved(solution: Solution, path: Path) -> Solution | None:
    """The same design on the scene in its file, where that is another."""
    scene = _saved_scene(path)
    with suppress(InputError):  # such as for a function that only the file names
        if scene and scene != solution.scene:
            return judge(scene, solution.design, solution.method)
    return None
