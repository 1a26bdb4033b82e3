"""Columns that tell scenes, users and stations apart, in tables and in arrays."""

import numpy as np
import pytest

from ma_dfrc import InputError
from ma_dfrc.files import read_paths

pytestmark = pytest.mark.filterwarnings("error")

# Two groups of two users with two paths each. A path's angle says which it is.
GROUP, USER, PATH = np.indices((2, 2, 2)).reshape(3, -1) + 1
ANGLE = 50.0 * GROUP + 10 * USER + PATH
FIRST, SECOND = [[61, 62], [71, 72]], [[111, 112], [121, 122]]


@pytest.fixture(params=["table", "npz", "v7"])
def angles(request, write, array_file):
    """Reads the paths with some labels beside them, and returns each scene's angles."""

    def angles(labels, **options):
        columns = {**labels, "angle_deg": ANGLE, "gain": np.full(8, 1e-4)}
        if request.param == "table":
            rows = [columns, *zip(*columns.values(), strict=True)]
            path = write("".join(",".join(map(str, row)) + "\n" for row in rows))
        else:
            path = array_file(request.param, **columns)
        return [scene.path_angles_deg.tolist() for scene in read_paths(path, **options)]

    return angles


@pytest.mark.parametrize(
    "name",
    ["realization", "Realisation", "drop", "trial_id", "RunIdx", "snapshot", "time_step", "time"],
)
def test_repeated_draws_are_scenes(angles, name):
    assert angles({name: GROUP, "user": USER}) == [FIRST, SECOND]


@pytest.mark.parametrize("name", ["ue", "UE_id", "rx", "receiver", "user_index", "users"])
def test_other_names_for_users(angles, name):
    assert angles({"scene": GROUP, name: USER}) == [FIRST, SECOND]


def test_several_columns_of_draws_combine(angles):
    scenes = angles({"drop": GROUP, "frame": PATH, "user": USER})
    assert scenes == [[[61], [71]], [[62], [72]], [[111], [121]], [[112], [122]]]


@pytest.mark.parametrize("name", ["bs", "tx_id", "ap", "base_station"])
def test_one_station_must_be_chosen(angles, name):
    labels = {name: GROUP, "user": USER}
    with pytest.raises(InputError, match=rf"'{name}' names several .*\(1, 2\).*--transmitter"):
        angles(labels)
    assert angles(labels, transmitter=2) == [SECOND]
    assert angles(labels, transmitter=1, receivers=[2, 1]) == [FIRST[::-1]]
    with pytest.raises(InputError, match=rf"transmitter: '{name}' has no 0; it has 1, 2"):
        angles(labels, transmitter=0)
    assert angles(labels | {"scene": GROUP}) == [FIRST, SECOND]


def test_stations_may_have_names(angles):
    labels = {"site": np.array(["North", "South"])[GROUP - 1], "user": USER}
    assert angles(labels, transmitter="south") == [SECOND]


def test_an_unknown_column_that_counts_draws_is_refused(angles):
    for name, values in ("weather", GROUP), ("batch", PATH), ("time", 10 * USER + PATH):
        with pytest.raises(InputError, match=f"rows that differ in '{name}'.*name it 'scene'"):
            angles({name: values, "user": USER})
        assert len(angles({name: values, "user": USER}, as_written=True)) == 1


def test_columns_that_describe_paths_or_users_are_passed_over(angles):
    labels = {"bounces": PATH, "path_id": PATH, "length": 3 * ANGLE, "time": ANGLE, "x": USER}
    assert angles({"scene": GROUP, "user": USER} | labels) == [FIRST, SECOND]


def test_rows_of_a_matrix_take_no_labels(array_file):
    labels = {"drop": GROUP[::2], "ue": USER[::2]}
    path = array_file("v7", gains=np.full((4, 2), 1e-4), angles=ANGLE.reshape(4, 2), **labels)
    with pytest.raises(InputError, match=r"drop: .*scenes × users × paths"):
        read_paths(path)


def test_a_table_with_many_rows_still_ignores_measurements(write):
    rows = "".join(f"{k // 4},1,30,1e-4,{k / 7}\n" for k in range(12_000))
    assert len(read_paths(write("drop,user,angle_deg,gain,length\n" + rows))) == 3000


@pytest.mark.parametrize(
    ("common", "rare"),
    [
        ("anna", "ana"),
        ("ann", "ann."),
        ("alice", "alcie"),
        ("bob", "bpb"),
        ("user1", "usr1"),
        ("ue1", "ue 1"),
        ("ann", "<b>ann</b>"),
    ],
)
def test_a_misspelt_user_is_refused(angles, common, rare):
    users = {"user": np.array([common] * 7 + [rare])}
    with pytest.raises(InputError, match=f"'{rare}' looks like '{common}' misspelt"):
        angles(users)
    assert len(angles(users, as_written=True)[0]) == 2


@pytest.mark.parametrize(
    ("common", "rare"),
    [
        *((1, 2), (1, 11), ("user1", "user2"), ("user1", "user10"), ("ue_a", "ue_b")),
        *(
            ("alice", "carol"),
            ("a", "b"),
            ("userA", "userB"),
            ("anna", "anne"),
            ("rx_II", "rx_III"),
        ),
    ],
)
def test_a_user_with_one_path_is_no_fault(angles, common, rare):
    assert len(angles({"user": np.array([common] * 7 + [rare])})[0]) == 2


def test_like_names_are_told_from_slips_by_the_gap_that_they_fill(angles):
    assert len(angles({"user": np.repeat(["tom", "tim", "eve"], [3, 2, 3])})[0]) == 3
    assert len(angles({"user": np.repeat(["south", "mouth", "x", "y"], [3, 1, 3, 1])})[0]) == 4
    for counts in [2, 1, 2, 3], [3, 1, 0, 4]:
        with pytest.raises(InputError, match="'alicr' looks like 'alice'"):
            angles({"user": np.repeat(["alice", "alicr", "alice", "bob"], counts)})


def test_full_width_letters_are_the_same_name(write):
    (scene,) = read_paths(write("user,angle_deg,gain\nUE1,40,1e-4\nＵＥ１,70,1e-4\n"))
    assert scene.path_counts == (2,)


def test_users_with_one_path_each_are_no_slip(angles):
    assert len(angles({"user": np.arange(8)})[0]) == 8
