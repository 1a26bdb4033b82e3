"""Scenarios, scenes and designs: what they keep, what they refuse, and the random scenes."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.seeding import np_random
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ma_dfrc import Design, InputError, Scenario, Scene, evaluate, limits

SPLITS = ("train", "validation", "test")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"n_antenas": 4}, "did you mean 'n_antennas'"),
        ({"power_dbw": float("nan")}, "power_dbw"),
        ({"target_angles_deg": (20, float("inf"))}, "target_angles_deg"),
        ({"n_antennas": 30}, "need a rail of 14.5 wavelengths"),
        ({"n_antennas": 2.5}, "n_antennas"),
        ({"n_antennas": True}, "n_antennas"),
        ({"epsilon": 0}, "epsilon"),
        ({"epsilon": (0.1, 1)}, "epsilon"),
        ({"radar_sinr_db": (10, 10, 10)}, "radar_sinr_db: 3 values for 2 targets"),
        ({"angle_error_deg": -1}, "angle_error_deg"),
        ({"covertness": "exact"}, "covertness"),
        ({"user_radius_m": 40}, "user_radius_m"),
        ({"n_paths": limits.MAX_PATHS + 1}, f"n_paths.*{limits.MAX_PATHS}"),
    ],
)
def test_bad_scenarios_name_the_field(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**fields)
    with pytest.raises(InputError, match=message):
        Scenario().replace(**fields)


anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3),
    max_leaves=4,
)


@given(st.sampled_from(sorted(Scenario.model_fields)), anything)
def test_any_value_is_refused_clearly_or_survives_json(field, value):
    try:
        scenario = Scenario(**{field: value})
    except InputError as error:
        assert field in str(error)
    else:
        again = Scenario(**json.loads(json.dumps(scenario.to_dict(), allow_nan=False)))
        assert again == scenario
        assert hash(again) == hash(scenario)


def test_default_link_budget():
    scenario = Scenario(n_antennas=np.int64(6), target_rcs=np.array([1, 2]))
    assert scenario.power_w == pytest.approx(31.6228, rel=1e-5)
    assert (scenario.region_m, scenario.min_spacing_m) == pytest.approx((1.4, 0.05))
    np.testing.assert_allclose(10 * np.log10(scenario.warden_gains), [-82, -82])
    np.testing.assert_allclose(scenario.echo_gains / scenario.warden_gains, [1, 2])


def test_inputs_are_frozen_copies_that_pickle(random_design):
    gains = np.ones((2, 3), complex)
    scene, design = Scene(Scenario(), gains, np.full((2, 3), 40)), random_design(Scenario(), 0)
    gains[0, 0] = 5
    assert scene.path_gains[0, 0] == 1
    assert pickle.loads(pickle.dumps((scene, design))) == (scene, design)
    for array in (scene.path_gains, pickle.loads(pickle.dumps(design)).beams):
        with pytest.raises(ValueError, match="read-only"):
            array[0, 0] = 0
    with pytest.raises(AttributeError):
        scene.path_gains = gains
    with pytest.raises(ValueError, match="frozen"):
        scene.scenario.n_antennas = 4


def test_rows_may_differ_in_length_and_set_the_number_of_users(random_design):
    ragged = Scene(Scenario(), [[1e-4, 2e-4j], [3e-4]], [[30, 100], [75]])
    padded = Scene(Scenario(), [[1e-4, 2e-4j], [3e-4, 0]], [[30, 100], [75, 10]])
    assert (ragged.scenario.n_users, ragged.path_counts) == (2, (2, 1))
    design = random_design(ragged.scenario, 0)
    assert evaluate(ragged, design).sum_rate == pytest.approx(evaluate(padded, design).sum_rate)


@pytest.mark.parametrize(
    ("gains", "angles", "message"),
    [
        ([1, 2], [10, 20], "path_gains: expected one row of paths per user"),
        ([[1, 2]], [[10]], "path_angles_deg has"),
        ([[1], []], [[10], []], r"path_gains\[1\]: 0 paths"),
        ([[1, np.nan]], [[10, 20]], r"path_gains\[0\]\[1\]"),
        ([[1]], [[10j]], "path_angles_deg.*real"),
        ([["a"]], [[10]], "path_gains"),
        ([], [], "0 users"),
    ],
)
def test_bad_scenes_name_the_field(gains, angles, message):
    with pytest.raises(InputError, match=message):
        Scene(Scenario(), gains, angles)


@pytest.mark.parametrize(
    "change",
    [
        {"tx_m": [0, np.nan]},
        {"rx_m": [0]},
        {"beams": np.ones(2)},
        {"beams": np.ones((3, 2))},
        {"radar_covariance": np.eye(3)},
    ],
)
def test_bad_designs_name_the_field(change):
    good = {"tx_m": [0, 1], "rx_m": [0, 1], "beams": np.eye(2), "radar_covariance": np.eye(2)}
    with pytest.raises(InputError, match=next(iter(change))):
        Design(**good | change)


def test_splits_are_repeatable_and_share_no_scene():
    def scenes():
        seeds = [*range(100), 2**32, 2**64 - 1]
        return [Scenario().sample(seed, split=split) for seed in seeds for split in SPLITS]

    assert scenes() == scenes()
    assert len({scene.path_gains[0, 0] for scene in scenes()}) == 306


def test_the_training_split_is_the_stream_of_a_gymnasium_seed():
    assert Scenario().sample(5) == Scenario().sample(np_random(5)[0])


def test_a_seed_keeps_its_users_across_a_sweep():
    other = Scenario(n_antennas=8, power_dbw=5, target_angles_deg=(20, 60, 105), colluding=True)
    assert other.sample(3, split="test") == Scenario().sample(3, split="test").with_scenario(other)


def test_published_seeds_keep_their_scenes():
    """Results are quoted by seed, so a change to the streams would be a new benchmark."""
    angles = [Scenario().sample(0, split=split).path_angles_deg[0, 0] for split in SPLITS]
    assert angles == pytest.approx([7.375234, 73.107746, 55.053036])


@pytest.mark.parametrize(
    ("seed", "split"),
    [(-1, "test"), (1.5, "test"), (0, "tests"), (np.random.default_rng(0), "test")],
)
def test_bad_seeds_and_splits_are_refused(seed, split):
    with pytest.raises(InputError, match=r"seed|split"):
        Scenario().sample(seed, split=split)


def test_paths_have_the_papers_distribution():
    scene = Scenario(n_users=200, user_radius_m=0).sample(0)
    gains = scene.path_gains.ravel() / np.sqrt(1e-3 * 40**-3.2 / 12)
    assert stats.kstest(np.abs(gains) ** 2, "expon").pvalue > 0.01
    assert stats.kstest(np.angle(gains), "uniform", (-np.pi, 2 * np.pi)).pvalue > 0.01
    assert stats.kstest(scene.path_angles_deg.ravel(), "uniform", (0, 180)).pvalue > 0.01


def test_users_are_uniform_on_their_disc():
    """With thousands of paths, a user's total path power gives its distance away."""
    scenario = Scenario(n_users=256, n_paths=2048)
    power = np.concatenate([np.sum(np.abs(scenario.sample(s).path_gains) ** 2, 1) for s in (0, 1)])
    distances = (power / 1e-3) ** (-1 / 3.2)
    square = np.random.default_rng(0).uniform(-5, 5, (20_000, 2)).view(complex).ravel()
    assert stats.ks_2samp(distances, np.abs(40 + square[np.abs(square) <= 5])).pvalue > 0.01


def test_the_manual_lists_every_field():
    manual = (Path(__file__).parents[2] / "docs/model.md").read_text(encoding="utf-8")
    assert [field for field in Scenario.model_fields if f"| `{field}`" not in manual] == []
