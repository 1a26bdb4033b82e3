"""Scenarios, scenes and designs built directly from a caller's values."""

import pickle

import numpy as np
import pytest

from ma_dfrc import Design, InputError, InputWarning, Scenario, Scene
from ma_dfrc.plausibility import warn_about_scenario

pytestmark = pytest.mark.filterwarnings("error")


def test_odd_but_valid_fields():
    odd = Scenario(
        n_antennas=np.int8(4),
        n_users=2.0,
        target_angles_deg=np.array([20, 105]),
        epsilon=[np.float32(0.5), 0.25],
        covertness=" DEP",
        colluding=np.True_,
    )
    assert odd == Scenario(
        n_antennas=4, n_users=2, epsilon=(0.5, 0.25), covertness="dep", colluding=True
    )


def test_replace_remembers_which_fields_were_given():
    assert Scenario(n_users=2).replace(epsilon=0.1).model_fields_set == {"n_users", "epsilon"}


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Scenario(target_angles_deg={20, 105}), "target_angles_deg: a set has no order"),
        (lambda: Scenario(n_antennas=513, region_wavelengths=2000), "n_antennas: .*512"),
        (lambda: Scenario(target_angles_deg=np.radians([20, 105])), "target_angles_deg: .*radians"),
        (lambda: Scenario(n_users=257), "n_users: .*256"),
        (lambda: Scenario(target_angles_deg=range(33)), "target_angles_deg: .*32"),
        (lambda: Scenario(region_wavelengths=1e9), "region_wavelengths: .*2048"),
        (lambda: Scene(Scenario(), ([1e-4] for _ in "ab"), [[30], [60]]), "one row of paths"),
        (lambda: Scene(Scenario(), [[1e200]], [[30]]), "path_gains: .*over the limit"),
        (lambda: Scene(Scenario(), np.broadcast_to(1.0, (10**9, 2)), []), "1000000000 users"),
        (lambda: Design([0], [0], [[1e200j]], [[1]]), "beams: .*over the limit"),
        (lambda: Design([], [], np.ones((0, 1)), np.ones((0, 0))), "tx_m: 0 antennas"),
    ],
)
def test_bad_values_name_the_field(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("fields", "gains", "angles", "message"),
    [
        ({}, [[1e-4, 1e-4], [1e-4]], [[0.5, 2.7], [1.1]], "path_angles_deg.*radians"),
        ({}, [[1e-4, 1e-4]], [[-30, 45]], "path_angles_deg.*broadside"),
        ({"user_noise_dbw": 20}, [[-80.0]], [[30]], "path_gains.*decibels"),
        ({"region_wavelengths": (4, 4)}, [[1e-4]], [[30]], "path_elevations_deg"),
    ],
)
def test_doubtful_paths_are_refused_unless_taken_as_written(fields, gains, angles, message):
    scenario = Scenario(**fields)
    with pytest.raises(InputError, match=f"{message}.*as_written"):
        Scene(scenario, gains, angles)
    scene = Scene(scenario, gains, angles, as_written=True)
    assert scene.path_angles_deg[0].tolist() == angles[0]
    assert pickle.loads(pickle.dumps(scene)) == scene.with_scenario(scenario)


def test_two_paths_near_the_rails_direction_are_no_radians():
    assert Scene(Scenario(), [[1e-4], [1e-4j]], [[2.5], [5.5]]).path_counts == (1, 1)


def test_elevations_in_radians_are_refused_on_a_plane():
    paths = Scenario(region_wavelengths=(4, 4)), [[1e-4, 1e-4j]], [[60, 100]]
    with pytest.raises(InputError, match=r"path_elevations_deg: .*radians"):
        Scene(*paths, path_elevations_deg=np.radians([[20, -35]]))


def test_targets_may_stand_near_the_rails_direction_but_not_at_a_share_of_pi():
    with pytest.warns(InputWarning, match="read as degrees"):
        near = Scenario(target_angles_deg=(1.5, 2.5))
    with pytest.raises(InputError, match=r"these are \[60.0\] in radians.*round them"):
        near.replace(target_angles_deg=np.pi / 3)


def test_model_copy_checks_as_replace_does():
    assert Scenario().model_copy(update={"epsilon": 0.1}) == Scenario(epsilon=0.1)
    for update, message in ({"epsilon": 5}, "epsilon"), ({"power_dbm": 30}, "power_dbw"):
        with pytest.raises(InputError, match=message):
            Scenario().model_copy(update=update)


@pytest.mark.parametrize(
    "fields", [{}, {"user_noise_dbw": -110}, {"power_dbw": 0}, {"target_angles_deg": 0}]
)
def test_usual_settings_give_no_warning(recwarn, fields):
    warn_about_scenario(Scenario(**fields))
    assert not recwarn


@pytest.mark.parametrize(
    "fields",
    [
        {"user_noise_dbw": -50},
        {"user_noise_dbw": -110, "power_dbw": 45},
        {"target_angles_deg": 0.35},
    ],
)
def test_slips_in_settings_warn(fields):
    with pytest.warns(InputWarning):
        warn_about_scenario(Scenario(**fields))
