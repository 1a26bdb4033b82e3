"""The settings that channels are read under, and what a file says beside its paths."""

import numpy as np
import pytest
from scipy.io import loadmat, savemat

from ma_dfrc import InputError, Scenario, Scene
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


def test_the_papers_convention_may_be_chosen(write):
    paper = Scenario(angle_convention="paper")
    assert read_paths(write(TABLE), paper).scenario.angle_convention == "paper"
    rays = {"zenith_deg": [[90]], "azimuth_deg": [[20]]}
    assert scene_from_rays(Scenario(), [[1e-4]], **rays).scenario.angle_convention == "physical"
    assert scene_from_rays(paper, [[1e-4]], **rays).scenario.angle_convention == "paper"
    for copy in paper.replace(), Scenario(**paper.model_dump()), Scenario(**dict(paper)):
        assert Scene(copy, [[1e-4]], [[20]]).scenario.angle_convention == "paper"


@pytest.mark.parametrize(
    "copy",
    [
        lambda s: s.replace(power_dbw=10),
        lambda s: Scenario(**s.model_dump()),
        lambda s: Scenario(**s.to_dict()),
        lambda s: Scenario(**dict(s)),
        lambda s: Scenario.model_validate_json(s.model_dump_json()),
        lambda s: s.model_copy(),
        lambda s: s.sample(0).scenario,
    ],
)
def test_no_copy_of_a_scenario_mirrors_the_wardens_of_given_paths(write, copy):
    scenario = copy(Scenario())
    given = Scene(scenario, [[1e-4]], [[20]])
    for scene in given, given.with_scenario(scenario), read_paths(write(TABLE), scenario)[0]:
        assert scene.scenario.angle_convention == "physical"
    assert scenario.sample(0).with_scenario(scenario).scenario.angle_convention == "paper"


def test_a_user_beside_a_warden_gets_no_covert_rate(write):
    for scene in read_paths(write(TABLE))[0], Scene(Scenario(), [[1e-4]], [[20]]):
        assert solve(scene, "fpa").report.covert_rate < 0.1


@pytest.mark.parametrize(
    ("convention", "rate"), [({}, 20.91), ({"angle_convention": "paper"}, 20.59)]
)
def test_rates_on_traced_channels(shared_data, convention, rate):
    fields = {"wavelength_m": 0.005, "user_noise_dbw": -110} | convention
    (scene,) = read_paths(shared_data / "open-area-paths.csv", fields)
    assert solve(scene, "fpa").report.covert_rate == pytest.approx(rate, abs=0.006)


@pytest.fixture(params=["npz", "struct", "comment", "column"])
def beside(request, write, array_file):
    """Writes a file that holds one named value beside its paths."""
    return {
        "npz": lambda name, value: array_file("npz", **ARRAYS, **{name: value}),
        "struct": lambda name, value: array_file("v7.3", **ARRAYS, config={name: float(value)}),
        "comment": lambda name, value: write(f"# {name} = {value}\n{TABLE}"),
        "column": lambda name, value: write(
            TABLE.replace("\n1", f",{name}\n1").replace(",0\n", f",0,{value}\n")
        ),
    }[request.param]


@pytest.mark.parametrize(
    ("name", "value", "field", "meant"),
    [
        ("power_dbw", 5, "power_dbw", 5),
        ("tx_power_dbm", 40, "power_dbw", 10),
        ("user_noise_dbm", -80, "user_noise_dbw", -110),
        ("fc", 28e9, "wavelength_m", 299_792_458 / 28e9),
        ("f", 28e9, "wavelength_m", 299_792_458 / 28e9),
        ("f0_ghz", 28, "wavelength_m", 299_792_458 / 28e9),
        ("frequency_ghz", 28, "wavelength_m", 299_792_458 / 28e9),
        ("target_angles_deg", 60, "target_angles_deg", (60,)),
        ("n_antennas", 4, "n_antennas", 4),
    ],
)
def test_a_stated_setting_is_used_unless_the_caller_sets_it(beside, name, value, field, meant):
    path, default = beside(name, value), getattr(Scenario(), field)
    for given in None, Scenario(), Scenario(n_slots=8):
        assert getattr(read_paths(path, given).scenario, field) == pytest.approx(meant)
    for given in {field: default}, Scenario(**{field: default}):
        assert getattr(read_paths(path, given).scenario, field) == default


@pytest.mark.parametrize(
    ("name", "value", "field"),
    [
        ("fc", 28, "wavelength_m"),
        ("lambda", 0.5, "wavelength_m"),
        ("noise_dbm", -90, "user_noise_dbw"),
        ("Pt", 1, "power_dbw"),
        ("epsilon", 0.01, "epsilon"),
    ],
)
def test_a_hinted_setting_is_asked_for(beside, name, value, field):
    path = beside(name, value)
    with pytest.raises(InputError, match=f"(?i){name} = .*set {field}"):
        read_paths(path)
    assert read_paths(path, {field: getattr(Scenario(), field)}) == read_paths(
        path, Scenario(**Scenario().model_dump())
    )
    assert len(read_paths(path, as_written=True)) == 1


@pytest.mark.parametrize(
    ("title", "fields"),
    [
        ("Carrier frequency: 30 GHz", {"wavelength_m": 299_792_458 / 30e9}),
        (
            "# hall 2 at fc = 30 GHz, Tx power: 40 dBm",
            {"wavelength_m": 299_792_458 / 30e9, "power_dbw": 10},
        ),
        (
            "# target_angles_deg = [30, 60, 90], epsilon=0.1",
            {"target_angles_deg": (30, 60, 90), "epsilon": 0.1},
        ),
        ("# region_wavelengths = (4, 0)", {"region_wavelengths": (4, 0)}),
        ("wavelength_m;0,005", {"wavelength_m": 0.005}),
        ("# covertness: DEP", {"covertness": "dep"}),
        ("# Received power: -60 dBm, sampling frequency: 100 MHz", {}),
        ("# objective: helper:f", {}),
    ],
)
def test_settings_in_a_title(write, title, fields):
    expected = read_paths(write(TABLE), fields).scenario
    assert read_paths(write(f"{title}\n{TABLE}")).scenario == expected


def test_targets_in_radians_are_a_doubt(array_file):
    path = array_file("npz", **ARRAYS, target_angles_deg=np.radians([20, 105]))
    with pytest.raises(InputError, match="name them target_angles_rad"):
        read_paths(path)
    assert max(read_paths(path, as_written=True).scenario.target_angles_deg) == np.radians(105)


def test_a_square_plane_in_a_file(array_file):
    path = array_file("npz", **ARRAYS, elevations_deg=[[0.0]], region_wavelengths=[4, 4])
    assert read_paths(path).scenario.region_wavelengths == (4, 4)


def test_settings_that_contradict_each_other_are_refused(write, array_file):
    assert read_paths(array_file("v7", **ARRAYS, fc=3e10, wavelength=0.01, **{"lambda": 0.01}))
    with pytest.raises(InputError, match="gives wavelength_m twice"):
        read_paths(array_file("v7", **ARRAYS, fc=3e10, wavelength=0.02))
    with pytest.raises(InputError, match="user_noise_dbw differs from row to row"):
        read_paths(write("user,angle_deg,gain,user_noise_dbw\n1,20,1e-4,-80\n2,70,1e-4,-90\n"))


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
        assert read(edited(**changes)) == SCENE.scenario.replace(**changes)
    with pytest.raises(InputError, match="did you mean 'power_dbw'"):
        read_paths(edited(power_dbm=35.0))


def test_a_second_form_of_the_gain_must_agree(write):
    both = "user,angle_deg,gain_re,gain_im,gain_db,phase_deg\n1,20,0,1e-4,{},90\n"
    assert read_paths(write(both.format(-80)))[0].path_gains == 1e-4j
    with pytest.raises(InputError, match="gain_db, phase_deg: contradicts"):
        read_paths(write(both.format(-70)))
    assert read_paths(write(both.format(-70)), as_written=True)[0].path_gains == 1e-4j
