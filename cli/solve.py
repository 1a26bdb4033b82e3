"""``ma-dfrc solve``."""

from __future__ import annotations

import json
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from ma_dfrc.errors import InputError
from ma_dfrc.solution import Solution, Status, judge

from .options import FILE, paths_options, scenario_options

if TYPE_CHECKING:
    from ma_dfrc.scenario import Scenario
    from ma_dfrc.scene import Scene
    from ma_dfrc.scene_set import SceneSet


@click.command()
@click.option(
    "--method", metavar="M", help="oracle, search, bcd, gas, fpa or upper-bound.  [default: oracle]"
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    help="The test scene, numbered as in compare and sweep.  [default: 0]",
)
@scenario_options
@paths_options
@click.option(
    "--scene", "index", type=click.IntRange(min=0), help="Which scene of --paths, from 0."
)
@click.option(
    "--design", type=FILE, help="Judge this design (.json, .mat or .npz) in place of solving."
)
@click.option(
    "--out", type=click.Path(path_type=Path), help="Save the solution as .json, or export .mat."
)
@click.option("--overwrite", is_flag=True, help="Let --out replace a file.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else.")
def solve(
    method: str | None,
    seed: int | None,
    scenario: Scenario,
    paths: SceneSet | None,
    index: int | None,
    design: Path | None,
    out: Path | None,
    overwrite: bool,
    as_json: bool,
) -> None:
    """Solve one scene, or judge a design made elsewhere.

    The exit status is 0 if the design is feasible, and 1 if not.

    \b
    ma-dfrc solve --seed 7 --out solution.mat
    ma-dfrc solve --paths solution.mat --design theirs.mat
    """
    from ma_dfrc import files
    from ma_dfrc.files.encoding import encode_solution
    from ma_dfrc.files.saving import check_target

    if design and method:
        raise InputError("--design and --method: give one or the other")
    if out:
        check_target(out, overwrite)
    scene = _choose_scene(scenario, paths, seed, index)
    solution = _judged(scene, design) if design else _solved(scene, method or "oracle")
    click.echo(json.dumps(encode_solution(solution)) if as_json else _describe(solution))
    if out:
        files.save(solution, out, overwrite=overwrite)
        click.echo(f"Saved {out}", err=True)
    if solution.status is not Status.SOLVED:
        raise click.exceptions.Exit(1)


def _choose_scene(
    scenario: Scenario, paths: SceneSet | None, seed: int | None, index: int | None
) -> Scene:
    if paths is None:
        if index is not None:
            raise InputError("--scene needs --paths; --seed picks a random scene")
        return scenario.sample(seed or 0, split="test")
    if seed is not None:
        raise InputError("--seed and --paths: give one or the other; --scene picks from the file")
    if index is None and len(paths) > 1:
        click.echo(f"Using scene 0 of the file's {len(paths)}; --scene picks another", err=True)
    if (index or 0) >= len(paths):
        raise InputError(f"--scene {index}: the file's scenes are numbered 0 to {len(paths) - 1}")
    return paths[index or 0]


def _solved(scene: Scene, method: str) -> Solution:
    from ma_dfrc import optim
    from ma_dfrc.studies.reporting.progress import compile_notice

    with compile_notice():
        return optim.solve(scene, method)


def _judged(scene: Scene, path: Path) -> Solution:
    from ma_dfrc.files import read_design
    from ma_dfrc.files.storage import naming

    with naming(path):
        return judge(scene, read_design(path), "external")


def _describe(solution: Solution) -> str:
    report, scenario = solution.report, solution.scene.scenario
    epsilon = scenario.detector_epsilons
    limit = {
        "kl": {"KL": f"(at most {_numbers(2 * epsilon**2, '.4g')})"},
        "dep": {"DEP": f"(at least {_numbers(1 - epsilon, '.4g')})"},
    }.get(scenario.covertness, {})
    floors = _numbers(scenario.per_target("radar_sinr_db"), "g")
    lines = {
        "status": f"{solution.status} ({solution.method})",
        "message": solution.message,
        "sum rate": f"{report.sum_rate:.4f} bit/s/Hz",
        "user rates": f"{_numbers(report.user_rates, '.4f')} bit/s/Hz",
        "radar SINR": f"{_numbers(report.radar_sinr_db.min(axis=0), '.2f')} dB (at least {floors})",
        "KL": f"{_numbers(report.kl, '.4g')} {limit.get('KL', '')}",
        "DEP": f"{_numbers(report.dep, '.4f')} {limit.get('DEP', '')}",
        "power": f"{report.power_w:.4g} W (at most {scenario.power_w:.4g})",
        "tx positions": f"{_numbers(solution.design.tx_m, '.6f')} m",
        "rx positions": f"{_numbers(solution.design.rx_m, '.6f')} m",
    }
    return "\n".join(f"{name:<14}{text}".rstrip() for name, text in lines.items() if text)


def _numbers(values: Iterable[float], spec: str) -> str:
    return ", ".join(format(value, spec) for value in values)
