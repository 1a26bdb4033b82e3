"""Other problems, values for each user, and users' own functions, in every saved format."""

import json
import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from ma_dfrc import Design, InputError, InputWarning, Scenario, Scene, SceneSet, evaluate
from ma_dfrc.files import read_design, read_paths, read_scenario, read_solution, save
from ma_dfrc.solution import judge

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = Path(__file__).parent / "samples"
BASE = Scenario(
    n_antennas=2, n_users=2, n_paths=2, target_angles_deg=90, covertness="none", radar_sinr_db=0
)
CHANGES = {
    "objective": {"objective": "secrecy_rate"},
    "constraints": {"constraints": ["own_problem:sharp", "own_problem:frugal"]},
    "own objective": {"objective": "own_problem:frugal", "constraints": "own_problem:sharp"},
    "user_weights": {"user_weights": (2, 0.5)},
    "one user's weight": {"n_users": 1, "user_weights": (2,)},
    "user_sinr_db": {"user_sinr_db": -20, "objective": "power"},
    "antenna_power_dbw": {"antenna_power_dbw": 0},
    "radar_hypotheses": {"radar_hypotheses": "transmitting"},
    "rician_factor_db": {"rician_factor_db": 3},
    "user_noise_dbw": {"user_noise_dbw": (-80, -85)},
    "user_distance_m": {"user_distance_m": (20, 60)},
}
SCENARIO = BASE.replace(
    objective="min_rate",
    user_weights=(2, 0.5),
    user_sinr_db=-30,
    antenna_power_dbw=10,
    radar_hypotheses="transmitting",
    user_noise_dbw=(-80, -85),
    angle_convention="physical",
)
SCENE = Scene(SCENARIO, [[1e-4j, -2e-5], [3e-5]], [[30, 100], [60]])
DESIGN = Design([0, 0.25], [0.1, 0.7], [[1j, 0.5], [-1, 0.25j]], 5 * np.eye(2))
OWN = """
def frugal(m):
    return m.power_w - 20

def sharp(m):
    return m.crb_deg2 - 1e3
"""


@pytest.fixture(autouse=True)
def own_problem(tmp_path, monkeypatch):
    (tmp_path / "own_problem.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("own_problem", None)


def solution_of(scenario):
    beams = DESIGN.beams[:, : scenario.n_users]
    return judge(scenario.sample(0), replace(DESIGN, beams=beams), "by hand")


@pytest.mark.parametrize("name", CHANGES)
def test_all_that_is_new_reads_back_and_runs_no_code(tmp_path, name):
    solution = solution_of(scenario := BASE.replace(**CHANGES[name]))
    scenes = SceneSet([solution.scene, scenario.sample(1)])
    for file, item, read in [
        ("scenario.toml", scenario, read_scenario),
        ("scenario.json", scenario, read_scenario),
        ("scenes.json", scenes, read_paths),
        ("scenes.mat", scenes, read_paths),
        ("solution.json", solution, read_solution),
    ]:
        save(item, tmp_path / file)
        sys.modules.pop("own_problem", None)
        assert read(tmp_path / file) == item
        assert "own_problem" not in sys.modules
    repeated = {"objective": scenario.objective, "constraints": scenario.constraints}
    read = read_solution(tmp_path / "solution.json", **repeated)
    assert read.report.score == solution.report.score
    save(solution, path := tmp_path / "solution.mat")
    assert (read_paths(path)[0], read_design(path)) == (solution.scene, solution.design)


def test_version_3_files_still_open():
    assert read_scenario(SAMPLES / "scenario-3.toml") == SCENARIO.replace(constraints="mine:limit")
    assert read_paths(SAMPLES / "scenes-3.json")[0] == SCENE
    solution = read_solution(SAMPLES / "solution-3.json")
    assert solution == judge(SCENE, DESIGN, "by hand", history=(0.0, 0.1))
    assert (solution.history_seconds, solution.history_evaluations) == ((0.5, 1.5), (1, 40))
    assert read_paths(SAMPLES / "solution-3.mat")[0] == SCENE
    assert read_design(SAMPLES / "solution-3.mat") == DESIGN


def test_a_file_holds_the_reports_figures(tmp_path):
    solution = judge(SCENE, DESIGN, "by hand")
    save(solution, tmp_path / "a.json")
    save(solution, tmp_path / "a.mat")
    exported = loadmat(tmp_path / "a.mat", simplify_cells=True)
    for saved in json.loads((tmp_path / "a.json").read_text()), exported:
        assert saved["score"] == min(solution.report.user_rates / [2, 0.5])
        for name in "crb_deg2", "secrecy_rates", "rx_sidelobe_db", "antenna_power_w":
            np.testing.assert_allclose(saved["report"][name], getattr(solution.report, name))


def test_a_function_is_stored_by_its_name(tmp_path):
    import own_problem

    save(BASE.replace(objective=own_problem.frugal), tmp_path / "a.toml")
    assert 'objective = "own_problem:frugal"' in (tmp_path / "a.toml").read_text()


def test_a_lambda_is_named_and_the_rest_is_kept(tmp_path):
    scenario = BASE.replace(objective=lambda m: m.power_w, constraints=[lambda m: m.power_w])
    with pytest.raises(InputError, match=r"module:name.*<lambda>.*def at the top of a module"):
        save(scenario, tmp_path / "a.toml")
    assert not (tmp_path / "a.toml").exists()
    solution = replace(solution_of(scenario), history=(math.nan, 1.0))
    for name in "a.json", "a.mat":
        with pytest.warns(InputWarning, match=r"<lambda>.*All else is saved"):
            save(solution, tmp_path / name)
    assert loadmat(tmp_path / "a.mat")["report"]["violations"].item().dtype.names == (
        "constraints_0",
    )
    read = read_solution(tmp_path / "a.json")
    np.testing.assert_array_equal(read.history, solution.history)
    with pytest.raises(InputError, match="pass the function again"):
        _ = read.report
    again = evaluate(read.scene.with_scenario(scenario), read.design)
    assert again.objective_value == solution.report.objective_value


def test_a_false_solved_is_seen_without_the_users_functions(tmp_path, write):
    save(solution_of(BASE.replace(objective="own_problem:frugal")), tmp_path / "a.json")
    text = (tmp_path / "a.json").read_text().replace('"power_dbw": 15.0', '"power_dbw": 0')
    with pytest.raises(InputError, match="says solved, but power"):
        read_solution(write(text, "a.json"))


def test_values_for_each_user_of_a_table(write):
    path = write("user,angle_deg,gain\n1,40,1e-4\n2,70,1e-4\n")
    assert read_paths(path, {"user_weights": [3, 1]}).scenario.user_weights == (3, 1)
    with pytest.raises(InputError, match="user_weights: 4 values for 2 users"):
        read_paths(path, {"user_weights": [3, 1, 1, 1]})
