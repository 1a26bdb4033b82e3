"""Planes, scenarios with no targets and the later fields, in every saved format."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from ma_dfrc import Design, Scenario, Scene, SceneSet
from ma_dfrc.files import read_design, read_paths, read_scenario, read_solution, save
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.solution import judge

pytestmark = pytest.mark.filterwarnings("error")

SAMPLES = Path(__file__).parent / "samples"
SENSING = {
    "radar_sinr_db",
    "radar_filters",
    "kl",
    "dep",
    "secrecy_rates",
    "crb_deg2",
    "rx_sidelobe_db",
    "chance",
}
CHANGES = {
    "angle_convention": {"angle_convention": "physical"},
    "wavefront": {"wavefront": "spherical"},
    "position_error_wavelengths": {"position_error_wavelengths": 0.01},
    "phase_error_deg": {"phase_error_deg": 2},
    "path_angle_error_deg": {"path_angle_error_deg": 1},
    "confidence": {"confidence": 0.9, "phase_error_deg": 1},
    "target_elevations_deg": {"region_wavelengths": (4, 3), "target_elevations_deg": (5, -20)},
    "plane": {"region_wavelengths": (4, 3)},
    "one antenna on a plane": {"region_wavelengths": (4, 3), "n_antennas": 1},
    "two antennas on a plane": {"region_wavelengths": (4, 3), "n_antennas": 2},
    "no targets": {"target_angles_deg": ()},
    "no targets on a plane": {"target_angles_deg": (), "region_wavelengths": (2, 2)},
}

SCENARIO = Scenario(
    n_antennas=2,
    n_users=2,
    n_paths=2,
    region_wavelengths=(4, 3),
    target_angles_deg=90,
    target_elevations_deg=10,
    covertness="none",
    radar_sinr_db=-10,
    angle_convention="physical",
    phase_error_deg=2,
)
SCENE = Scene(
    SCENARIO, [[1e-4j, -2e-5], [3e-5]], [[30, 100], [60]], path_elevations_deg=[[-20, 45], [0.5]]
)
DESIGN = Design(
    [[0, 0.1], [0.25, 0]], [[0.1, 0.2], [0.3, 0]], [[1j, 0.5], [-1, 0.25j]], 5 * np.eye(2)
)


def solution_of(fields):
    scene = Scenario(n_paths=3, **fields).sample(0)
    places, n = spread_positions(scene.scenario), scene.scenario.n_antennas
    beams = np.exp(1j * np.arange(3 * n)).reshape(n, 3)
    rx_m = places if scene.scenario.n_targets else None
    return judge(scene, Design(places, rx_m, beams, np.eye(n)), "by hand")


@pytest.mark.parametrize("name", CHANGES)
def test_all_that_is_new_reads_back(tmp_path, name):
    solution = solution_of(CHANGES[name])
    scene, scenario = solution.scene, solution.scene.scenario
    scenes = SceneSet([scene, scenario.sample(1)])
    for file, item, read in [
        ("scenario.toml", scenario, read_scenario),
        ("scenario.json", scenario, read_scenario),
        ("scenes.json", scenes, read_paths),
        ("scenes.mat", scenes, read_paths),
        ("solution.json", solution, read_solution),
    ]:
        save(item, tmp_path / file)
        assert read(tmp_path / file) == item
    save(solution, path := tmp_path / "solution.mat")
    assert (read_paths(path)[0], read_design(path)) == (scene, solution.design)
    for path in tmp_path / "design.json", tmp_path / "design.mat":
        save(solution.design, path)
        assert read_design(path) == solution.design


@pytest.mark.parametrize(
    ("fields", "figures"),
    [
        ({}, SENSING),
        ({"phase_error_deg": 2}, SENSING),
        ({"target_angles_deg": ()}, set()),
    ],
)
def test_a_report_has_only_the_figures_that_exist(tmp_path, fields, figures):
    always = {"sum_rate", "user_rates", "power_w", "violations", "feasible", "covert_rate"}
    always |= {"score", "objective_value", "antenna_power_w"}
    save(solution_of(fields), tmp_path / "a.json")
    save(solution_of(fields), tmp_path / "a.mat")
    assert set(json.loads((tmp_path / "a.json").read_text())["report"]) - always == figures
    assert set(loadmat(tmp_path / "a.mat")["report"].dtype.names) - always == figures


@pytest.mark.parametrize("suffix", [".json", ".mat"])
def test_a_rail_keeps_the_elevations_of_its_paths(tmp_path, suffix):
    scene = Scene(
        Scenario(n_paths=1, target_angles_deg=90), [[1e-4]], [[60]], path_elevations_deg=[[30]]
    )
    save(scene, path := tmp_path / f"a{suffix}")
    assert read_paths(path)[0] == scene


def test_version_2_files_still_open():
    assert read_scenario(SAMPLES / "scenario-2.toml") == SCENARIO
    assert read_paths(SAMPLES / "scenes-2.json")[0] == SCENE
    assert read_design(SAMPLES / "design-2.json") == DESIGN
    assert read_solution(SAMPLES / "solution-2.json") == judge(
        SCENE, DESIGN, "by hand", history=(0.1,)
    )
    assert read_paths(SAMPLES / "solution-2.mat")[0] == SCENE
    assert read_design(SAMPLES / "solution-2.mat") == DESIGN


@pytest.mark.parametrize("kind", ["npz", "v7", "v7.3"])
def test_a_plain_design_made_elsewhere(array_file, kind):
    places, beams = np.array([[0, 0.1], [0.2, 0], [0.3, 0.3]]), np.ones((3, 2))
    for tx_m in places, places.T:
        design = read_design(array_file(kind, tx_m=tx_m, beams=beams))
        assert design == Design(places, None, beams, np.zeros((3, 3)))
