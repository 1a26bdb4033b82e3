import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import InputError, Scenario
from ma_dfrc.files import read_scenario, save

TOML = "# Café\nn_antennas = 8\ntarget_angles_deg = [20.5, 105]\ncolluding = true\n"
FIELDS = {"n_antennas": 8, "target_angles_deg": [20.5, 105], "colluding": True}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [("a.toml", TOML), ("a.toml", "[scenario]\n" + TOML), ("a.json", json.dumps(FIELDS, indent=1))],
)
def test_hand_written_file_needs_no_version(write, name, text, encoding):
    scenario = read_scenario(write(text.replace("\n", "\r\n").encode(encoding), name))
    assert scenario == Scenario(**FIELDS)
    assert scenario.model_fields_set == set(FIELDS)


def test_changes_are_checked_together_with_the_file(write):
    path = write("n_antennas = 64\n", "a.toml")
    assert read_scenario(path, region_wavelengths=40).n_antennas == 64
    with pytest.raises(InputError, match=r"^epsilon"):
        read_scenario(path, epsilon=2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n_users = 2\n\npowr_dbw = 3", "line 3: unknown .*'powr_dbw'; did you mean 'power_dbw'"),
        ('{\n"n_users": 2,\n"power_dbm": 45}', "line 3: .*'power_dbw'.*dBm − 30"),
        ("self = 1", "line 1: unknown scenario field 'self'"),
        ("power_dbw = nan", "line 1: power_dbw: .*finite"),
        ('{"radar_sinr_db": [3, Infinity]}', "line 1: radar_sinr_db: .*finite"),
        ("# n_antennas = 4\nn_antennas = 30", "line 2: n_antennas: 30 antennas .* need a rail"),
        ("epsilon = 1.0", "line 1: epsilon: .*less than 1"),
        ("epsilon = [0.1, 0]", "line 1: epsilon: .*greater than 0"),
        ("epsilon = [0.1, 0.1, 0.1]", "line 1: epsilon: 3 values for 2 targets"),
        ("target_angles_deg = [20, true]", "line 1: target_angles_deg: .*not a valid"),
        ("n_paths = 1000000000", "line 1: n_paths: .*4096"),
        ("n_users = 2\npower_dbw = 1,5", "not valid TOML.*line 2"),
        ('{"n_users": 2,\n"power_d', "line 2, column 1: .*truncated"),
        ('{"n_users": 2, // two\n"n_paths": 3}', "line 1, column 16: not valid JSON"),
        ('{"n_users": 2,\n}', "line 2, column 1: not valid JSON"),
        ('{"n_users": 2, "n_users": 3}', "n_users: given twice"),
        ('{"epsilon": ' + "[" * 100_000, "nested too deeply"),
        ("format_version = 4\nnew_field = 1", "format_version: 4 is newer"),
        ('format = "ma-dfrc/design"', "format: expected 'ma-dfrc/scenario'"),
    ],
    ids=lambda value: value[:25],
)
def test_bad_scenario_names_the_file_and_field(write, text, message):
    with pytest.raises(InputError, match=rf"settings\.txt.*{message}"):
        read_scenario(write(text, "settings.txt"))


@st.composite
def scenarios(draw):
    angles = draw(st.lists(st.floats(0, 180), min_size=1, max_size=4))

    def per_target(values):
        return draw(values | st.lists(values, min_size=len(angles), max_size=len(angles)))

    return Scenario(
        target_angles_deg=angles,
        n_antennas=draw(st.integers(1, 29)),
        epsilon=per_target(st.floats(0, 1, exclude_min=True, exclude_max=True)),
        target_rcs=per_target(st.floats(1e-30, 1e30)),
        power_dbw=draw(st.floats(-300, 300)),
        colluding=draw(st.booleans()),
        covertness=draw(st.sampled_from(["kl", "dep", "none"])),
    )


@pytest.mark.filterwarnings("ignore::ma_dfrc.InputWarning")
@settings(max_examples=60)
@given(scenarios(), st.sampled_from(["a.toml", "a.json"]))
def test_scenario_round_trip(write, scenario, name):
    path = write("", name)
    save(scenario, path, overwrite=True)
    assert read_scenario(path) == scenario


def test_a_toml_key_of_endless_dots_is_refused_unparsed(write):
    with pytest.raises(InputError, match="over the limit"):
        read_scenario(write("a." * 30_000 + "a = 1", "a.toml"))
