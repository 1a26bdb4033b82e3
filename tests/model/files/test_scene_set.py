import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import InputError, Scenario, Scene, SceneSet
from ma_dfrc.files import read_paths, save

SCENES = SceneSet(Scenario(n_paths=1).sample(seed) for seed in range(60))
PARTS = ("train", "validation", "test")


def indices(part):
    return [SCENES.index(scene) for scene in part]


@settings(max_examples=25)
@given(st.integers(3, 60), st.floats(0.01, 0.3), st.none() | st.integers(0, 2**64))
def test_parts_are_disjoint_and_cover_the_set(count, share, seed):
    parts = [indices(SCENES[:count].split(name, test_share=share, seed=seed)) for name in PARTS]
    assert sorted(index for part in parts for index in part) == list(range(count))
    assert abs(len(parts[2]) - share * count) < 1


def test_default_split_never_changes():
    assert [indices(SCENES[:10].split(name)) for name in PARTS] == [
        [1, 2, 3, 5, 7, 8, 9],
        [6],
        [0, 4],
    ]
    assert SCENES.split("test") != SCENES.split("test", seed=1)


def test_unshuffled_split_tests_on_the_last_scenes():
    assert indices(SCENES[:10].split("test", seed=None)) == [8, 9]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: SCENES[:2].split("train"), "too few scenes"),
        (lambda: SCENES.split("tset"), "did you mean 'test'"),
        (lambda: SCENES.split("test", test_share=20), "under 1 together"),
        (lambda: SCENES.split("test", test_share=0), "no test scenes"),
        (lambda: SceneSet([]), "at least one"),
        (lambda: SceneSet([Scenario()]), r"scenes\[0\]: expected a Scene"),
        (lambda: SceneSet([SCENES[0], Scenario(epsilon=0.1).sample()]), r"scenes\[1\]: epsilon"),
    ],
)
def test_bad_use(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_other_settings_and_pickling():
    stronger = SCENES[:3].with_scenario(Scenario(power_dbw=20))
    assert stronger.scenario.power_dbw == 20
    assert (stronger[2].path_gains == SCENES[2].path_gains).all()
    assert pickle.loads(pickle.dumps(stronger)) == stronger


def test_the_last_steps_of_a_time_series_are_held_out(write, tmp_path):
    angles = np.random.default_rng(0).uniform(10, 170, 50)
    rows = "".join(f"{step / 10},1,{angle},1e-4\n" for step, angle in enumerate(angles))
    copies = [series := read_paths(write("time,user,angle_deg,gain\n" + rows + rows))]
    for name in "a.json", "a.mat":
        save(series, tmp_path / name)
        copies.append(read_paths(tmp_path / name, {"power_dbw": 10}))
    for scenes in *copies, series[:], SceneSet(series):
        assert [s.path_angles_deg[0, 0] for s in scenes.split("test")] == list(angles[40:])
    assert series.split("test", seed=0) != series.split("test")


@pytest.mark.parametrize(("doppler", "turning"), [(0.02, 0), (0.4, 0.2)])
def test_so_are_those_of_any_set_whose_neighbours_are_alike(doppler, turning):
    first = Scenario().sample(0)
    shifts = 2j * np.pi * doppler * np.cos(np.radians(first.path_angles_deg))
    scenes = SceneSet(
        Scene(
            Scenario(), first.path_gains * np.exp(t * shifts), first.path_angles_deg + t * turning
        )
        for t in range(60)
    )
    assert scenes.split("test") == scenes[48:]


@pytest.mark.parametrize(
    ("columns", "row", "is_series"),
    [("frame", "{0}", True), ("scene,time", "{0},{0}.5", True), ("scene,time", "{0},12", False)],
)
def test_only_a_time_that_follows_the_scenes_makes_a_series(write, columns, row, is_series):
    rows = "".join(f"{row.format(step)},1,40,1e-4\n" for step in range(5))
    assert read_paths(write(f"{columns},user,angle_deg,gain\n{rows}")).time_series == is_series


def test_independent_scenes_are_shuffled():
    for count in range(5, 61):
        assert SCENES[:count].split("test") == SCENES[:count].split("test", seed=0)
