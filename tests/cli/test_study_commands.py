"""``solve``, ``sweep`` and ``compare`` as a user types them."""

import csv
import io
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from ma_dfrc import Design, Scenario, SceneSet, __version__, evaluate
from ma_dfrc.cli import main
from ma_dfrc.cli.values import parse_axes, parse_settings
from ma_dfrc.files import read_solution, save
from ma_dfrc.optim import METHODS, solve
from ma_dfrc.studies import load_results
from ma_dfrc.studies.points import show_value

DATA = Path(__file__).parents[3] / "shared" / "data"
RAY_TRACED = "--set wavelength_m=0.005 --set user_noise_dbw=-110"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(line, *more, status=0):
        result = CliRunner().invoke(main, [*line.split(), *map(str, more)], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


def test_the_module_runs_as_a_command():
    command = [sys.executable, "-m", "ma_dfrc", "--version"]
    assert subprocess.check_output(command, text=True) == f"ma-dfrc {__version__}\n"


def test_solve_prints_one_object_for_the_test_scene(run):
    Path("s.toml").write_text("power_dbw = 5\nn_antennas = 4\n")
    result = run("solve --method fpa --seed 3 --scenario s.toml --set power_dbw=12 --json")
    expected = solve(Scenario(power_dbw=12, n_antennas=4).sample(3, split="test"), "fpa")
    printed = json.loads(result.stdout)
    assert (printed["status"], printed["sum_rate"]) == ("solved", expected.report.sum_rate)


def test_an_infeasible_scene_exits_with_1_and_names_the_constraint(run):
    assert "radar constraint" in run("solve --method fpa --set radar_sinr_db=60", status=1).stdout
    line = "sweep --vary radar_sinr_db=60 --methods fpa --scenes 1 -j 0 --out run"
    assert "radar constraint" in run(line, status=1).stderr


@pytest.mark.parametrize("name", ["ours.json", "ours.mat"])
def test_a_saved_solution_is_judged_as_it_was_solved(run, name):
    solved = json.loads(run(f"solve --method gas --seed 2 --json --out {name}").stdout)
    judged = json.loads(run(f"solve --paths {name} --design {name} --json").stdout)
    assert judged["method"] == "external"
    assert judged["sum_rate"] == pytest.approx(solved["sum_rate"], rel=1e-12)
    assert "already exists" in run(f"solve --method fpa --out {name}", status=2).stderr
    run(f"solve --method fpa --out {name} --overwrite")


@pytest.mark.parametrize("name", ["ours.json", "ours.mat"])
def test_a_saved_design_is_judged_in_a_world_that_it_was_not_made_for(run, name, monkeypatch):
    run(f"solve --method fpa --seed 2 --set power_dbw=12 --out {name}")
    made = solve(Scenario(power_dbw=12).sample(2, split="test"), "fpa")
    monkeypatch.delattr("ma_dfrc.optim.solve")
    assert "as saved" not in run(f"solve --design {name}").stdout
    text = run(f"solve --design {name} --set phase_error_deg=2", status=1).stdout
    true = made.scene.with_scenario(Scenario(power_dbw=12, phase_error_deg=2))
    report = evaluate(true, made.design)
    assert f"sum rate      {report.sum_rate:.4f}" in text
    assert f"chance        {report.chance:.2%}" in text
    assert f"as saved      solved, {made.report.sum_rate:.4f}" in text
    other = json.loads(run(f"solve --design {name} --seed 3 --json").stdout)["sum_rate"]
    assert other == pytest.approx(
        evaluate(Scenario().sample(3, split="test"), made.design).sum_rate
    )


def test_solve_shows_no_figure_that_does_not_exist(run):
    text = run("solve --method aps --set target_angles_deg=[] --set region_wavelengths=2,1").stdout
    names = [line[:14].strip() for line in text.splitlines()]
    assert names == ["status", "sum rate", "user rates", "power", "tx positions"]
    assert text.splitlines()[-1].count("(") == 6
    refusal = run("solve --method bcd --set wavefront=spherical", status=2).stderr
    assert "cannot honour wavefront" in refusal


def test_a_sweep_varies_planes_and_targets(run):
    vary = "--vary region_wavelengths=4,[4,4] --vary target_angles_deg=[],[20,105]"
    table = run(f"sweep {vary} --methods fpa --scenes 1 -j 0 --out run --format csv").stdout
    lines = list(csv.DictReader(io.StringIO(table)))
    assert [line["region_wavelengths"] for line in lines] == ["4", "4", "[4,4]", "[4,4]"]
    assert [bool(line["dep"]) for line in lines] == [False, True] * 2


@pytest.mark.parametrize(
    "options",
    [
        "--set objective=power --vary user_sinr_db=0,5",
        "--set n_antennas=32 --vary region_wavelengths=16,20",
    ],
)
def test_a_setting_may_need_the_field_that_varies(run, options):
    table = run(f"sweep {options} --methods sparse --scenes 1 -j 0 --out run --format csv").stdout
    assert len(list(csv.DictReader(io.StringIO(table)))) == 2


def test_a_methods_count_may_have_an_exponent(run):
    table = run("compare --methods pso:budget=1e2,pso:budget=100 --scenes 1 -j 0 --format csv")
    first, second = (line["score"] for line in csv.DictReader(io.StringIO(table.stdout)))
    assert first == second


@pytest.mark.parametrize("command", ["solve", "compare", "sweep"])
def test_the_help_names_every_method(run, command):
    words = re.findall(r"[\w-]+", re.sub(r"-\n +", "-", run(f"{command} --help").stdout))
    assert set(METHODS) <= set(words)


def test_a_users_own_file_gives_the_problem_a_metric_and_a_wrapper(run, monkeypatch):
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    Path("my_paper.py").write_text(
        "def reach(scene, design):\n    return design.tx_m.max()\n"
        "def unchanged(env):\n    return env\n"
    )
    vary = "--vary user_sinr_db=none,3 --set objective=min_rate --task-wrapper my_paper:unchanged"
    scores = "--metric my_paper:reach,sum_rate --plot cdf --plot convergence --format csv"
    table = run(f"sweep {vary} {scores} --methods sparse --scenes 1 -j 0 --out run").stdout
    lines = list(csv.DictReader(io.StringIO(table)))
    assert [line["user_sinr_db"] for line in lines] == ["", "3"]
    best = solve(Scenario(objective="min_rate").sample(0, split="test"), "sparse").report
    got = [float(lines[0][name]) for name in ("score", "sum_rate", "reach")]
    assert got == pytest.approx([best.user_rates.min(), best.sum_rate, 1.4])
    assert all(Path(f"run/{name}.png").is_file() for name in ("cdf-reach", "convergence"))


def test_an_entrant_takes_its_seeds_and_its_wrapper(run):
    model = Path(__file__).parents[1] / "release" / "eb1e763" / "antenna-policy.zip"
    line = "compare --wrapper ma_dfrc.envs:AbsolutePositions --methods fpa --scenes 1 -j 0"
    text = run(line, "--entrant", f"mine={model},{model}").stdout
    assert "mine played through AbsolutePositions" in text and "2 training seeds" in text


def test_a_foreign_design_that_leaks_is_rejected(run):
    run("solve --method fpa --out ours.json")
    ours = read_solution("ours.json").design
    save(Design(ours.tx_m, ours.rx_m, np.abs(ours.beams), ours.radar_covariance), "theirs.mat")
    assert "covertness constraint" in run("solve --design theirs.mat", status=1).stdout
    assert "theirs.mat: beams" in run("solve --design theirs.mat --set n_users=2", status=2).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solv", "did you mean 'solve'"),
        ("solve --method orcale", "did you mean 'oracle'"),
        ("solve --set power_db=3", "did you mean 'power_dbw'"),
        ("solve --set power_dbw", "expected FIELD=VALUE"),
        ("solve --set power_dbw=nan", "power_dbw"),
        ("solve --set n_antennas=40", "rail"),
        ("solve --set epsilon=0.1,0.1,0.1", "3 values for 2 targets"),
        ("solve --paths missing.csv", "missing.csv"),
        ("solve --receivers 1,2", "--receivers needs --paths"),
        ("solve --out design.txt", ".json or .mat"),
        ("compare --methods fpa --methods gas", "--methods is given twice"),
        ("solve --scenario a.toml --scenario=b.toml", "--scenario is given twice"),
        ("solve --set power_dbw=5 --set power_dbw=6", "--set power_dbw: given twice"),
        ("train -H gamma=0.5 -H gamma=0.9 --out run", "gamma: given twice"),
        ("compare --methods pso:budget=1e2:budget=5", "an option is given twice"),
        ("train -H gamma=0.5,0.9 --out run", "gamma"),
        ("train --steps 1 --steps 2", "--steps is given twice"),
        ("compare --scenes 1.5e0", "not a valid integer"),
        ("compare --split test", "needs --paths"),
        ("compare --metric crb", "did you mean 'crb_deg2'"),
        ("compare --entrant a.zip", "expected NAME=PATH"),
        ("compare --wrapper a:b", "needs --agent"),
        ("compare --env Covert", "unknown environment"),
        ("sweep --vary power_dbw=5,,10 --out run", "expected FIELD=VALUE"),
        ("sweep --vary power_dbw=5 --vary power_dbw=6 --out run", "given twice"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(run, line, message):
    result = run(line, status=2)
    assert message in result.stderr
    assert not result.stdout
    assert not list(Path().iterdir())


@pytest.mark.filterwarnings("default")
def test_a_warning_is_one_plain_line(run):
    result = run("solve --method fpa --set target_angles_deg=[] --set epsilon=0.2")
    (line,) = (line for line in result.stderr.splitlines() if not line.startswith("Compiling"))
    assert line.startswith("Warning: epsilon")


def test_a_file_of_scenes_feeds_compare_by_its_split(run):
    scenes = SceneSet(Scenario().sample(seed) for seed in range(10))
    save(scenes, "scenes.json")
    result = run("compare --paths scenes.json --split test --methods fpa -j 0 --format csv")
    (line,) = csv.DictReader(io.StringIO(result.stdout))
    rates = [solve(scene, "fpa").report.sum_rate for scene in scenes.split("test")]
    assert float(line["covert_rate"]) == pytest.approx(np.mean(rates))
    assert "Using 2 of the file's 10 scenes (test)" in result.stderr
    (folder,) = Path("runs").iterdir()
    assert (folder / "plot.pdf").is_file()
    picked = json.loads(run("solve --paths scenes.json --scene 9 --method fpa --json").stdout)
    assert picked["sum_rate"] == solve(scenes[9], "fpa").report.sum_rate
    run("solve --paths scenes.json --scene 10", status=2)


@needs_data
def test_the_ray_traced_channels_from_a_table_and_from_the_tracer(run):
    table, tracer = DATA / "open-area-paths.csv", DATA / "nist" / "qdOutput.json"
    run(f"compare {RAY_TRACED} --methods oracle,agent,fpa -j 0 --out run --paths", table)
    oracle, agent, fpa = load_results("run").summary
    assert [oracle.covert_rate.mean, fpa.covert_rate.mean] == pytest.approx(
        [22.75, 20.91], abs=0.02
    )
    assert agent.feasible == 1
    line = f"solve {RAY_TRACED} --receivers 1,4,14 --rail-direction x --json --paths"
    rate = json.loads(run(line, tracer).stdout)["sum_rate"]
    assert rate == pytest.approx(oracle.covert_rate.mean, abs=0.01)


def test_a_killed_sweep_is_finished_by_the_same_command(run):
    line = "sweep --vary power_dbw=10,15 --methods fpa,search --scenes 12"
    run(f"{line} -j 0 --out unbroken")
    results = Path("run/results.csv")
    command = [sys.executable, "-m", "ma_dfrc", *line.split(), "-j", "1", "--out", "run"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as driver:
        while driver.poll() is None and not (results.exists() and "fpa" in results.read_text()):
            time.sleep(0.01)
        driver.kill()
    assert "rows are already in" in run(f"{line} -j 0 --out run").stderr

    def numbers(folder):
        with Path(folder, "results.csv").open(newline="") as file:
            return [{**row, "seconds": None} for row in csv.DictReader(file)]

    assert numbers("run") == numbers("unbroken")
    assert "other settings" in run(f"{line} --seed 1 --out run", status=2).stderr


SCALARS = st.booleans() | st.integers(-999, 999) | st.sampled_from([0.05, -1e-7, "kl"])


@given(st.lists(SCALARS | st.lists(SCALARS, max_size=3), min_size=1, max_size=4))
def test_values_read_back_as_tables_show_them(values):
    text = "field = " + ", ".join(map(show_value, values))
    assert parse_axes([text]) == {"field": values}
    assert parse_settings([text], "", "")["field"] == (values[0] if len(values) == 1 else values)


def test_settings_are_checked_against_those_of_saved_scenes(tmp_path):
    save(Scenario(target_angles_deg=(20, 105, 60)).sample(0), tmp_path / "scene.json")
    command = ["solve", "--method", "fpa", "--json", "--paths", str(tmp_path / "scene.json")]
    fitting = CliRunner().invoke(main, [*command, "--set", "epsilon=0.05,0.1,0.2"])
    assert json.loads(fitting.stdout)["scene"]["scenario"]["epsilon"] == [0.05, 0.1, 0.2]
    too_long = CliRunner().invoke(main, [*command, "--set", "epsilon=0.1,0.1,0.1,0.1"])
    assert too_long.exit_code == 2 and "epsilon" in too_long.stderr


def test_render_plays_the_shipped_agent_of_a_task_without_a_profile_agent(tmp_path):
    line = ["render", "--env", "CovertDFRCPorts-v0", "--overwrite", "--out", f"{tmp_path}/a.png"]
    usual, named = (CliRunner().invoke(main, line + x) for x in ([], ["--policy=channel-agent"]))
    assert (usual.exit_code, usual.stdout) == (0, named.stdout)
