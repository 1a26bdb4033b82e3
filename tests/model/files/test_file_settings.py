"""The settings that channels are read under, and what a file says beside its paths."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from ma_dfrc import InputError, InputWarning, Scenario
from ma_dfrc.files import read_paths, read_scenario, save, scene_from_rays
from ma_dfrc.optim import solve

pytestmark = pytest.mark.filterwarnings("error")

TABLE = "user,angle_deg,gain_db,phase_deg\n1,20,-80,0\n"
ARRAYS = {"gains": np.array([[1e-4]]), "angles": np.array([[20.0]])}
SCENE = Scenario(n_users=1, n_paths=1).sample(0)


@pytest.mark.parametrize("given", [None, {"power_dbw": 10}, Scenario(), Scenario(n_antennas=4)])
def test_outside_channels_are_physical_and_saved_scenes_stay(write, array_file, tmp_path, given):
    for path in write(TABLE), array_file("npz", **ARRAYS):
        assert read_paths(path, given).scenario.angle_convention == "physical"
    for scene in SCENE, read_paths(write(TABLE))[0]:
        for path in tmp_path / "a.json", tmp_path / "a.mat":
            save(scene, path, overwrite=True)
            found = read_paths(path, given).scenario
            assert found.angle_convention == scene.scenario.angle_convention


def test_the_papers_convention_may_be_chosen_but_suits_no_rays(write):
    paper = Scenario(angle_convention="paper")
    assert read_paths(write(TABLE), paper).scenario.angle_convention == "paper"
    rays = {"zenith_deg": [[90]], "azimuth_deg": [[20]]}
    assert scene_from_rays(Scenario(), [[1e-4]], **rays).scenario.angle_convention == "physical"
    with pytest.warns(InputWarning, match="angle_convention"):
        assert scene_from_rays(paper, [[1e-4]], **rays).scenario.angle_convention == "paper"
    with pytest.warns(InputWarning, match="angle_convention"):
        read_paths(write("user,zenith_deg,azimuth_deg,gain\n1,90,20,1e-4\n"), paper)


def test_a_user_beside_a_warden_gets_no_covert_rate(write):
    assert solve(read_paths(write(TABLE))[0], "fpa").report.covert_rate < 1


@pytest.mark.parametrize(
    ("convention", "rate"), [({}, 20.91), ({"angle_convention": "paper"}, 20.59)]
)
def test_rates_on_traced_channels(shared_data, convention, rate):
    fields = {"wavelength_m": 0.005, "user_noise_dbw": -110} | convention
    (scene,) = read_paths(shared_data / "open-area-paths.csv", fields)
    assert solve(scene, "fpa").report.covert_rate == pytest.approx(rate, abs=0.006)


@pytest.mark.parametrize(
    ("name", "value", "field"),
    [
        ("power_dbw", 5, "power_dbw"),
        ("epsilon", 1e-6, "epsilon"),
        ("noise_dbm", -80, "user_noise_dbw"),
        ("fc", 28e9, "wavelength_m"),
        ("frequency_ghz", 28, "wavelength_m"),
    ],
)
def test_a_setting_beside_the_paths_is_named(write, array_file, name, value, field):
    for make in (
        lambda: array_file("v7", **ARRAYS, **{name: value}),
        lambda: array_file("v7.3", **ARRAYS, config={name: float(value)}),
        lambda: write(f"# {name} = {value}\n{TABLE}"),
        lambda: write(TABLE.replace("\n1", f",{name}\n1").replace(",0\n", f",0,{value}\n")),
    ):
        with pytest.warns(InputWarning, match=rf"ignored \S*{name}: .*set {field} there"):
            assert getattr(read_paths(make()).scenario, field) == getattr(Scenario(), field)


def test_a_setting_that_agrees_or_is_overruled_needs_no_word(write, array_file):
    path = array_file("v7", **ARRAYS, power_dbw=5.0, n_antennas=6.0, fc=3e9, covertness="kl")
    assert read_paths(path, {"power_dbw": 12}).scenario.power_dbw == 12
    assert len(read_paths(write("# power_dbw: 15, wavelength_m = 0.1\n" + TABLE))) == 1


def test_an_edited_export_is_read_as_edited(tmp_path):
    def edited(**changes):
        save(SCENE, path := tmp_path / "a.mat", overwrite=True)
        variables = loadmat(path, simplify_cells=True)
        variables["scenario"] |= changes
        savemat(path, {name: v for name, v in variables.items() if name[0] != "_"})
        return path

    assert read_paths(edited()).scenario.power_dbw == 15
    changes = {"power_dbw": 5.0, "target_angles_deg": [30, 60, 90], "colluding": True}
    for read in read_scenario, lambda path: read_paths(path).scenario:
        with pytest.warns(InputWarning, match=r"scenario\.power_dbw = 5"):
            assert read(edited(**changes)).model_dump(include=set(changes)) == Scenario(
                **changes
            ).model_dump(include=set(changes))
    with pytest.warns(InputWarning), pytest.raises(InputError, match="did you mean 'power_dbw'"):
        read_paths(edited(power_dbm=35.0))


def test_a_second_form_of_the_gain_must_agree(write):
    both = "user,angle_deg,gain_re,gain_im,gain_db,phase_deg\n1,20,0,1e-4,{},90\n"
    assert read_paths(write(both.format(-80)))[0].path_gains == 1e-4j
    with pytest.warns(InputWarning, match="ignored gain_db, phase_deg"):
        assert read_paths(write(both.format(-70)))[0].path_gains == 1e-4j
    with pytest.warns(InputWarning, match="ignored phase"):
        read_paths(write("user,angle_deg,gain,phase\n1,20,1e-4,90\n"))
