import errno
import json
import os
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.io import loadmat

from ma_dfrc import Design, InputError, Scenario, Scene, SceneSet, Status, evaluate
from ma_dfrc.files import read_design, read_paths, read_scenario, read_solution, save
from ma_dfrc.optim import solve
from ma_dfrc.solution import judge

SAMPLES = Path(__file__).parent / "samples"

SCENARIO = Scenario(
    n_antennas=2,
    n_paths=2,
    target_angles_deg=90,
    covertness="none",
    radar_sinr_db=0,
    angle_convention="paper",
)
SCENE = Scene(SCENARIO, [[1e-4j, -2e-5], [3e-5]], [[30.0, 100.0], [60.0]])
SCENES = SceneSet([SCENE, Scene(SCENARIO, [[5e-5 + 1e-5j]], [[170.0]])])
DESIGN = Design([0, 0.25], [0.1, 0.7], [[1j, 0.5], [-1, 0.25j]], [[4, 4 - 1j], [4 + 1j, 5]])
SOLUTION = judge(SCENE, DESIGN, "by hand", message="Γ met", history=(0.1, 0.2), seconds=1.5)

NUMBERS = st.complex_numbers(max_magnitude=1e9, allow_nan=False)


@st.composite
def scene_sets(draw):
    def scene():
        counts = draw(st.lists(st.integers(1, 3), min_size=1, max_size=3))
        gains = [draw(arrays(complex, n, elements=NUMBERS)) for n in counts]
        angles = [draw(arrays(float, n, elements=st.floats(-360, 360))) for n in counts]
        return Scene(
            SCENARIO.replace(n_paths=draw(st.integers(1, 2))), gains, angles, as_written=True
        )

    return SceneSet(scene() for _ in range(draw(st.integers(1, 3))))


@st.composite
def designs(draw):
    n, k = draw(st.integers(1, 3)), draw(st.integers(1, 3))
    tx, rx = (draw(arrays(float, n, elements=st.floats(-9, 9))) for _ in range(2))
    return Design(tx, rx, *(draw(arrays(complex, (n, m), elements=NUMBERS)) for m in (k, n)))


@pytest.mark.filterwarnings("ignore::ma_dfrc.InputWarning")
@settings(max_examples=40)
@given(scene_sets())
def test_scenes_round_trip_bit_for_bit(write, scenes):
    exact, exported = write("", "scenes.json"), write("", "scenes.mat")
    save(scenes, exact, overwrite=True)
    save(scenes, exported, overwrite=True)
    assert read_paths(exact) == scenes
    assert read_paths(exact)[0].path_gains.tobytes() == scenes[0].path_gains.tobytes()
    for before, *afters in zip(scenes, read_paths(exact), read_paths(exported), strict=True):
        for after in afters:
            assert after.path_counts == before.path_counts
            assert np.array_equal(after.path_gains, before.path_gains)
            assert after.path_angles_deg.tobytes() == before.path_angles_deg.tobytes()


@settings(max_examples=40)
@given(designs(), st.sampled_from(["design.json", "design.mat"]))
def test_design_round_trip(write, design, name):
    path = write("", name)
    save(design, path, overwrite=True)
    assert read_design(path) == design


def test_solution_round_trip_keeps_everything(tmp_path):
    path = tmp_path / "new folder" / "solution.json"
    save(SOLUTION, path)
    assert SOLUTION.status is Status.SOLVED
    assert read_solution(path) == SOLUTION
    assert read_solution(path).report.sum_rate == SOLUTION.report.sum_rate
    assert (read_design(path), read_paths(path)[0]) == (DESIGN, SCENE)
    assert read_scenario(path) == SCENE.scenario


@pytest.mark.parametrize("name", ["scene.json", "scene.mat"])
def test_saved_settings_stand_unless_changed(tmp_path, name):
    save(SCENE, tmp_path / name)
    assert read_scenario(tmp_path / name) == SCENE.scenario
    changed = read_paths(tmp_path / name, {"power_dbw": 10}).scenario
    assert (changed.n_antennas, changed.power_dbw) == (2, 10)
    assert read_paths(tmp_path / name, Scenario(epsilon=0.1)).scenario.n_antennas == 2
    assert read_paths(tmp_path / name, Scenario(n_antennas=6)).scenario.n_antennas == 6


def test_export_is_enough_to_recompute_the_rate(tmp_path):
    save(SOLUTION, tmp_path / "solution.mat")
    mat = loadmat(tmp_path / "solution.mat", simplify_cells=True)
    h, noise = mat["channels"], 10 ** (mat["scenario"]["user_noise_dbw"] / 10)
    power = np.abs(h @ mat["beams"]) ** 2
    total = power.sum(axis=1) + np.diag(h @ mat["radar_covariance"] @ h.conj().T).real + noise
    assert np.sum(np.log2(total / (total - np.diag(power)))) == pytest.approx(mat["sum_rate"])
    assert (mat["status"], mat["format_version"]) == ("solved", 4)
    assert mat["report"]["dep"] == SOLUTION.report.dep[0]


def test_version_1_files_still_open():
    assert read_scenario(SAMPLES / "scenario-1.toml") == SCENARIO
    assert read_scenario(SAMPLES / "scenario-1.json") == SCENARIO
    assert read_paths(SAMPLES / "scenes-1.json") == read_paths(SAMPLES / "scenes-1.mat") == SCENES
    assert read_design(SAMPLES / "design-1.json") == DESIGN
    assert read_solution(SAMPLES / "solution-1.json") == SOLUTION
    assert read_design(SAMPLES / "solution-1.mat") == DESIGN
    with warnings.catch_warnings(action="error"):
        assert read_paths(SAMPLES / "solution-1.mat")[0] == SCENE


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("scenario", read_scenario),
        ("scenes", read_paths),
        ("design", read_design),
        *(("solution", read) for read in (read_solution, read_design, read_paths, read_scenario)),
    ],
)
def test_newer_or_truncated_file_is_refused(write, name, read):
    text = (SAMPLES / f"{name}-1.json").read_text()
    with pytest.raises(InputError, match=r"x\.json: format_version: 9 is newer"):
        read(write(text.replace('"format_version": 1', '"format_version": 9'), "x.json"))
    with pytest.raises(InputError, match=r"x\.json, line \d+.*truncated"):
        read(write(text[: len(text) // 2], "x.json"))


def places(value):
    """Every container and key in a JSON document."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


@settings(max_examples=250)
@given(st.data(), st.sampled_from([None, "x", [], {}, [[]], [1, [2]], -1, 1e308, 10**400, True]))
def test_edited_solution_loads_honestly_or_is_an_input_error(write, data, value):
    document = json.loads((SAMPLES / "solution-1.json").read_text())
    holder, key = data.draw(st.sampled_from(list(places(document))))
    holder[key] = value
    try:
        solution = read_solution(write(json.dumps(document), "x.json"))
    except InputError as error:
        assert "x.json" in str(error)
    else:
        assert solution.report.feasible


def test_false_claim_of_solved_is_refused(write):
    text = (SAMPLES / "solution-1.json").read_text().replace('"power_dbw": 15.0', '"power_dbw": 0')
    with pytest.raises(InputError, match="says solved, but power"):
        read_solution(write(text, "x.json"))


@pytest.mark.parametrize("kind", ["npz", "v5", "v7.3"])
def test_design_made_elsewhere(array_file, kind):
    variables = dict(vars(DESIGN), rx_m=DESIGN.rx_m[:, None])
    assert read_design(array_file(kind, **variables)) == DESIGN
    with pytest.raises(InputError, match=r"beams: shape \(3, 2\).*one column per user"):
        read_design(array_file(kind, **variables | {"beams": np.ones((3, 2))}))
    with pytest.raises(InputError, match=r"no variable 'rx_m'; the file holds .*tx_m"):
        read_design(array_file(kind, tx_m=DESIGN.tx_m))


def test_hand_written_design_for_one_user(write):
    text = """{"tx_m": [0, 0.1], "rx_m": [[0], [0.2]], "beams": {"im": [1, 0], "re": [0, 2]},
               "radar_covariance": [[1, 0], [0, 1]]}"""
    assert read_design(write(text, "x.json")) == Design([0, 0.1], [0, 0.2], [[1j], [2]], np.eye(2))


def test_existing_file_is_kept(tmp_path):
    path = tmp_path / "kept.json"
    path.write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        save(SCENE, path)
    with pytest.raises(InputError, match=r"must end in \.json or \.mat"):
        save(SCENE, tmp_path / "scene.csv")
    with pytest.raises(InputError, match="cannot write it"):
        save(SCENE, path / "scene.json")
    assert path.read_text() == "mine"


def test_full_disk_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "kept.json"
    path.write_text("mine")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space.*kept\.json"):
        save(SCENE, path, overwrite=True)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("kept.json", "mine")]


@pytest.mark.filterwarnings("error")
def test_a_relaxed_solution_is_saved_with_the_scene_that_was_asked_for(tmp_path):
    scene = Scenario(epsilon=0.3).sample(0)
    loud = solve(scene.with_scenario(Scenario(covertness="none")), "fpa")
    bound = replace(loud, scene=scene, relaxed=True)
    for name in "bound.json", "bound.mat":
        save(bound, path := tmp_path / name)
        assert evaluate(read_paths(path)[0], read_design(path)).score == 0
    assert read_solution(tmp_path / "bound.json") == bound
