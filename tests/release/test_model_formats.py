"""Every version of a scenario, scenes, a design and a solution opens, and means what it meant."""

import json
from pathlib import Path

import numpy as np
import pytest

from ma_dfrc import Design, Scenario, Scene
from ma_dfrc.files import read_design, read_paths, read_scenario, read_solution, save
from ma_dfrc.files.versions import NEWEST

PINNED = Path(__file__).with_name("50c2085") / "model"
SAMPLES = Path(__file__).parents[1] / "model" / "files" / "samples"
SCENARIO = Scenario(
    n_antennas=2,
    n_users=2,
    n_paths=2,
    target_angles_deg=60,
    covertness="none",
    radar_sinr_db=-10,
    objective="min_rate",
    user_weights=(2, 0.5),
)
DESIGN = Design([0, 0.25], [0.1, 0.7], [[1j, 0.5], [-1, 0.25j]], 5 * np.eye(2))
READERS = {
    "scenario": read_scenario,
    "scenes": read_paths,
    "design": read_design,
    "solution": read_solution,
}


@pytest.mark.parametrize("suffix", [".json", ".mat"])
def test_what_50c2085_stored_opens_whole(suffix):
    assert read_scenario(PINNED / f"scenario{suffix.replace('mat', 'toml')}") == SCENARIO
    scenes = read_paths(PINNED / f"scenes{suffix}")
    assert list(scenes) == [SCENARIO.sample(0), SCENARIO.sample(1)]
    assert scenes.scenario.angle_convention == "paper"  # which the file does not name
    assert read_design(PINNED / f"design{suffix}") == DESIGN
    assert read_design(PINNED / f"solution{suffix}") == DESIGN
    assert read_paths(PINNED / f"solution{suffix}")[0] == scenes[0]


def test_a_solution_earns_what_50c2085_stored():
    stored = json.loads((PINNED / "solution.json").read_text())
    report = read_solution(PINNED / "solution.json").report
    assert report.score == pytest.approx(stored["score"], rel=1e-12)
    assert report.dep == pytest.approx(stored["report"]["dep"], rel=1e-9)


@pytest.mark.parametrize("kind", READERS)
def test_every_earlier_version_opens_and_is_saved_as_the_newest(kind, tmp_path):
    for version in range(1, min(3, NEWEST[kind]) + 1):
        (sample, *_) = sorted(SAMPLES.glob(f"{kind}-{version}.*"))
        save(item := READERS[kind](sample), path := tmp_path / f"{version}.json")
        assert json.loads(path.read_text())["format_version"] == NEWEST[kind]
        assert READERS[kind](path) == item
    assert NEWEST[kind] <= 4, "pin a sample of the version before"


def test_no_default_of_a_scenario_changes():
    """A stored file leaves fields out, and published results rest on these values."""
    assert vars(Scenario()) == {
        "n_antennas": 6,
        "n_users": 3,
        "n_paths": 12,
        "n_slots": 32,
        "target_angles_deg": (20, 105),
        "target_elevations_deg": 0,
        "angle_error_deg": 0,
        "radar_sinr_db": 10,
        "epsilon": 0.05,
        "colluding": False,
        "covertness": "kl",
        "angle_convention": "paper",
        "wavefront": "plane",
        "position_error_wavelengths": 0,
        "phase_error_deg": 0,
        "path_angle_error_deg": 0,
        "confidence": 0.99,
        "wavelength_m": 0.1,
        "region_wavelengths": 14,
        "min_spacing_wavelengths": 0.5,
        "power_dbw": 15,
        "user_noise_dbw": -80,
        "radar_noise_dbw": -80,
        "warden_noise_dbw": -80,
        "user_distance_m": 40,
        "user_radius_m": 5,
        "reference_gain_db": -30,
        "user_path_loss_exponent": 3.2,
        "target_path_loss_exponent": 2.6,
        "target_distance_m": 100,
        "target_rcs": 1,
        "rician_factor_db": None,
        "objective": "sum_rate",
        "constraints": (),
        "user_weights": 1,
        "user_sinr_db": None,
        "antenna_power_dbw": None,
        "radar_hypotheses": "both",
    }
    assert Scene(Scenario(), [[1e-4]], [[60]]).scenario.angle_convention == "physical"
