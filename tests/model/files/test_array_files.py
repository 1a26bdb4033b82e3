import io
import struct
import warnings
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import InputError, InputWarning, Scenario
from ma_dfrc.files import read_design, read_paths
from ma_dfrc.files.containers.variables import read_variables

pytestmark = pytest.mark.filterwarnings("error")

KINDS = ["npz", "v5", "v7", "v7.3"]
NAN = np.nan
GAINS = np.array([[1e-4j, -1e-5, 2e-5], [1e-4, NAN, NAN]])
ANGLES = np.array([[30.5, 100, 170], [60, NAN, NAN]])
PLAIN = {"path_gains": GAINS, "path_angles_deg": ANGLES}
HERE = ~np.isnan(ANGLES)

LAYOUTS = {
    "plain": PLAIN,
    "short names": {"Gains": GAINS, "angles": ANGLES, "unrelated": np.eye(2)},
    "zero gains as padding": {"gain": np.nan_to_num(GAINS), "angle_rad": np.radians(ANGLES)},
    "decibels": {
        "gain_db": 20 * np.log10(abs(GAINS)),
        "phase_deg": np.angle(GAINS, deg=True),
        "angle_deg": ANGLES,
    },
    "single precision": {"gains": GAINS.astype("c8"), "angles_deg": ANGLES.astype("f4")},
    "columns of a table": {
        "user": np.array([4, 4, 4, 7]),
        "gain": GAINS[HERE],
        "angle_deg": ANGLES[HERE],
    },
    "other names for users": {
        "ue": np.array([[4, 4, 4, 7]]),
        "gains": GAINS[HERE],
        "angles": ANGLES[HERE],
    },
    "size and phase": {"gains": abs(GAINS), "phase_rad": np.angle(GAINS), "angles_deg": ANGLES},
    "rays": {"gains": GAINS, "zenith_deg": 0 * ANGLES + 90, "azimuth_deg": -ANGLES},
    "a channel and a position beside": PLAIN | {"channels": np.ones((2, 3)), "position_m": 40.0},
    "loop counters beside": PLAIN | {"trial": 7.0, "ue": np.array([1.0, 2.0]), "bs": 1.0},
}
USERS = [{"gains": GAINS[0], "angles_deg": ANGLES[0]}, {"gains": 1e-4, "angles_deg": 60.0}]
ROWS = [{"gain": g, "angle_deg": a} for g, a in zip(GAINS[HERE], ANGLES[HERE], strict=True)]
MATLAB_LAYOUTS = {
    "nested": {"results": {"run": {"channel": PLAIN}}, "antenna": {"gain": 3.0}},
    "struct array of users": {"users": USERS},
    "struct array of paths": {"paths": [r | {"ue": n} for r, n in zip(ROWS, "aaab", strict=True)]},
    "paths inside users": {"users": [{"paths": ROWS[:3]}, {"paths": ROWS[3:]}]},
    "struct": {"channel": PLAIN, "note": "text"},
    "cells": {"gains": [GAINS[0], GAINS[1, :1]], "angles_deg": [ANGLES[0], ANGLES[1, :1]]},
}


@pytest.mark.parametrize(
    ("kind", "layout"),
    [(kind, name) for kind in KINDS for name in LAYOUTS]
    + [(kind, name) for kind in KINDS[1:] for name in MATLAB_LAYOUTS],
)
def test_every_layout_gives_the_same_paths(array_file, kind, layout):
    (scene,) = read_paths(array_file(kind, **(LAYOUTS | MATLAB_LAYOUTS)[layout]))
    assert scene.path_counts == (3, 1)
    np.testing.assert_allclose(scene.path_gains, np.nan_to_num(GAINS), atol=1e-11)
    np.testing.assert_allclose(scene.path_angles_deg[HERE], ANGLES[HERE])


@pytest.mark.parametrize("kind", KINDS[1:])
def test_a_struct_array_counts_what_its_name_says(array_file, kind):
    def counts(**variables):
        return [scene.path_counts for scene in read_paths(array_file(kind, **variables))]

    assert counts(drops=USERS) == [(3,), (1,)]
    assert counts(drops=[{"users": USERS}, {"users": USERS[:1]}]) == [(3, 1), (3,)]
    assert counts(results=[PLAIN] * 3) == [(3, 1)] * 3
    with pytest.raises(InputError, match="'bs' names several base stations"):
        counts(bs=[PLAIN] * 2)
    with pytest.raises(InputError, match=r"los\.\w+ and nlos\.\w+: keep only one set"):
        counts(los=PLAIN, nlos=PLAIN)


@pytest.mark.parametrize("odd", [scipy.sparse.eye_array(2, format="csc"), {}, np.empty((0, 0))])
def test_one_odd_field_hides_no_other(array_file, odd):
    (scene,) = read_paths(array_file("v7", data={"first": odd, **PLAIN, "last": odd}))
    assert scene.path_counts == (3, 1)


def test_matlab_version_4(write):
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, PLAIN, format="4")
    (scene,) = read_paths(write(buffer.getvalue(), "old.mat"))
    assert np.array_equal(scene.path_gains, np.nan_to_num(GAINS))


@pytest.mark.parametrize("form", ["text", "v7"])
def test_files_that_octave_itself_wrote(write, form):
    """samples/octave_samples.m wrote them."""
    path = Path(__file__).with_name("samples") / f"octave-{form}.mat"
    (scene,) = read_paths(path)
    assert np.array_equal(scene.path_gains, np.nan_to_num(GAINS))
    assert np.array_equal(scene.path_angles_deg[HERE], ANGLES[HERE])
    variables = read_variables(path, path.read_bytes())
    assert variables.find("names").value().tolist() == ["ab", "cd"]
    if form == "text":
        assert read_paths(write(path.read_bytes().replace(b"\n", b" \r\n"), "a.txt"))[0] == scene
    with pytest.raises(InputError, match="truncated"):
        read_paths(write(path.read_bytes()[:-20], "cut.mat"))


@settings(max_examples=40)
@given(
    kind=st.sampled_from(KINDS),
    counts=st.lists(st.lists(st.integers(1, 4), min_size=1, max_size=3), min_size=1, max_size=3),
)
def test_padded_scenes_read_back_exactly(array_file, kind, counts):
    gains, angles = np.full((len(counts), 3, 4), NAN, complex), np.full((len(counts), 3, 4), NAN)
    for s, users in enumerate(counts):
        drawn = Scenario(n_paths=4).sample(s)
        for k, n in enumerate(users):
            gains[s, k, :n], angles[s, k, :n] = (
                drawn.path_gains[k, :n],
                drawn.path_angles_deg[k, :n],
            )
    if len(counts) == 1:
        gains, angles = gains[0, : len(counts[0])], angles[0, : len(counts[0])]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        scenes = read_paths(array_file(kind, path_gains=gains, path_angles_deg=angles))
    assert [list(scene.path_counts) for scene in scenes] == counts
    for part, given_values in enumerate([gains, angles]):
        read = np.concatenate([row for scene in scenes for row in scene.rows()[part]])
        assert np.array_equal(read, given_values[~np.isnan(angles)])


@pytest.mark.parametrize(
    "name", ["testdouble_6.1_SOL2", "testdouble_7.4_GLNX86", "testhdf5_7.4_GLNX86"]
)
def test_files_that_matlab_itself_wrote(name):
    path = Path(scipy.io.__file__).parent / "matlab" / "tests" / "data" / f"{name}.mat"
    if not path.exists():
        pytest.skip("this SciPy was installed without its sample MAT-files")
    variables = read_variables(path, path.read_bytes())
    np.testing.assert_allclose(variables.find("testdouble").value(), [np.arange(9) * np.pi / 4])


def changed(array, index, value):
    copy = array.copy()
    copy[index] = value
    return copy


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"path_gains": changed(GAINS, (0, 1), NAN)}, r"path_gains\[0, 1\] is nan"),
        ({"path_gains": changed(GAINS, (0, 1), np.inf)}, r"path_gains\[0, 1\] is inf"),
        ({"path_angles_deg": changed(ANGLES, (0, 2), NAN)}, r"\[0, 2\].*path_angles_deg is NaN"),
        ({"path_angles_deg": ANGLES.T}, r"shape \(2, 3\), but path_angles_deg has \(3, 2\)"),
        ({"path_angles_deg": ANGLES + 1j}, "path_angles_deg: expected real numbers"),
        ({"path_gains": "strong"}, "path_gains: expected numbers"),
        ({"path_gains": None, "g": GAINS}, "no variable 'path_gains'; the file holds .*g"),
        ({"path_gain": GAINS}, "path_gains? and path_gains?: keep only one"),
        ({name: changed(a, 1, NAN) for name, a in PLAIN.items()}, "user 1 of scene 0.*only NaN"),
        ({name: a[None, None] for name, a in PLAIN.items()}, "expected users × paths"),
        ({name: np.ones((257, 2)) for name in PLAIN}, "257 users"),
        ({"format_name": "ma-dfrc/scenes", "format_version": 5.0}, "format_version: 5 is newer"),
    ],
)
def test_bad_arrays_name_the_file_and_variable(array_file, kind, changes, message):
    variables = {name: value for name, value in (PLAIN | changes).items() if value is not None}
    with pytest.raises(InputError, match=rf"arrays\.(npz|mat): .*{message}"):
        read_paths(array_file(kind, **variables))


def test_padding_before_paths_suggests_a_transpose(array_file):
    with pytest.raises(InputError, match=r"users × paths.*as_written"):
        read_paths(array_file("npz", gains=GAINS[::-1].T, angles_deg=ANGLES[::-1].T))


@pytest.mark.parametrize(
    ("axes", "stated", "saved"),
    [
        ((1, 0), {"n_users": 2, "n_paths": 4}, {}),
        ((1, 0), {"n_users": 2}, {}),
        ((1, 0), {"n_paths": 4}, {}),
        ((1, 0), {}, {"n_users": 2.0}),
        ((1, 0), {}, {"params": {"K": 2, "numPaths": 4}}),
        ((2, 1, 0), {"n_users": 2, "n_paths": 4}, {}),
        ((1, 2, 0), {"n_users": 2}, {"n_paths": 4}),
    ],
)
def test_stated_counts_tell_the_axes_apart(array_file, axes, stated, saved):
    angles = 10.0 + np.arange(24).reshape(3, 2, 4)
    given = (angles if len(axes) == 3 else angles[0]).transpose(axes)
    path = array_file("v7", gains=1e-6 * given, angles_deg=given, **saved)
    scenes = read_paths(path, stated or None)
    read = [scene.path_angles_deg for scene in scenes]
    np.testing.assert_array_equal(read, angles if len(axes) == 3 else angles[:1])


def test_a_lone_k_is_asked_about_since_it_may_be_a_rician_factor(array_file):
    path = array_file("v7", gains=np.full((3, 2), 1e-4), angles_deg=np.full((3, 2), 40), K=2.0)
    with pytest.raises(InputError, match="K or n_users"):
        read_paths(path)
    assert read_paths(path, as_written=True)[0].path_counts == (2, 2, 2)
    assert read_paths(path, {"n_users": 2})[0].path_counts == (3, 3)


WORKSPACE = {
    "UE": np.array([[40.0, 3], [35, -8], [38, 1]]),
    "rx": np.array([[1.0, 1], [2, 2], [2, 2]]),
    "users": np.array([40.0, 35, 40]),
    "BS": np.array([0.0, 0, 10]),
    "iter": np.array([5.0, 5, 7]),
    "opts": {"run": ["a", ["b", "c"]], "epsilon": 1e-6, "gain": 3.0},
    "angles": np.arange(181.0),
    "gain": np.ones(181),
    "gains": np.ones((3, 2)),
    "phase": 0.3,
    "f0": 12.5,
    "f_hz": 100.0,
    "noise": np.arange(3.0),
    "objective": 12.5,
    "confidence": 95.0,
    "format_version": 7.3,
}


@pytest.mark.parametrize("kind", KINDS[1:])
def test_other_variables_of_a_workspace_change_nothing(array_file, kind):
    true = Scenario(n_paths=2).sample(0)
    paths = {"path_gains": true.path_gains, "path_angles_deg": true.path_angles_deg}
    alone = read_paths(array_file(kind, **paths))
    assert np.array_equal(alone[0].path_gains, true.path_gains)
    for name, value in WORKSPACE.items():
        assert read_paths(array_file(kind, **paths, **{name: value})) == alone, name
    assert read_paths(array_file(kind, **paths, **WORKSPACE)) == alone
    cells = {name: list(array) for name, array in paths.items()}
    assert read_paths(array_file(kind, **cells, **WORKSPACE)) == alone


def test_a_channel_at_fixed_antennas_is_refused_as_such(array_file):
    with pytest.raises(InputError, match="fixed antennas tells nothing of other places"):
        read_paths(array_file("v7", H=np.ones((3, 6)) * 1j))


def test_counts_that_leave_the_axes_open_are_refused(array_file):
    path = array_file("npz", gains=np.full((4, 2), 1e-4), angles_deg=np.full((4, 2), 40))
    with pytest.raises(InputError, match="not users × paths; transpose"):
        read_paths(path, {"n_users": 2, "n_paths": 12})
    assert read_paths(path, {"n_users": 4, "n_paths": 12})[0].path_counts == (2, 2, 2, 2)
    assert read_paths(path, {"n_users": 2}, receivers=[3, 0])[0].path_counts == (2, 2)


def test_octaves_diagonal_matrices(write):
    text = "# Created by Octave\n# name: tx_m\n# type: matrix\n# rows: 1\n# columns: 3\n 0 1 2\n\n"
    text += (
        "# name: beams\n# type: complex diagonal matrix\n# rows: 3\n# columns: 2\n(1,2)\n(0,-1)\n"
    )
    assert read_design(write(text, "a.mat")).beams.tolist() == [[1 + 2j, 0], [0, -1j], [0, 0]]
    with pytest.raises(InputError, match="truncated"):
        read_design(write(text.removesuffix("(0,-1)\n"), "a.mat"))


def test_objects_are_never_unpickled(array_file, tmp_path):
    class LeavesAMark:
        def __reduce__(self):
            return Path.touch, (tmp_path / "mark",)

    objects = np.array([LeavesAMark()])
    with pytest.raises(InputError, match=r"path_gains: .*never unpickled"):
        read_paths(array_file("npz", path_gains=objects, path_angles_deg=ANGLES))
    assert len(read_paths(array_file("npz", **PLAIN, notes=objects))) == 1
    assert not (tmp_path / "mark").exists()


def test_npz_declaring_a_huge_array_is_refused(write):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive, archive.open("gains.npy", "w") as member:
        header = {"descr": "<c16", "fortran_order": False, "shape": (10**6, 10**6)}
        np.lib.format.write_array_header_1_0(member, header)
    with pytest.raises(InputError, match="damaged"):
        read_paths(write(buffer.getvalue(), "huge.npz"))


def test_mat_declaring_a_huge_array_is_refused(array_file, write):
    data = array_file("v5", gains=[GAINS[0], GAINS[1]]).read_bytes()
    huge_cell = data[:160] + struct.pack("<II", 50_000, 50_000) + data[168:]
    packed = zlib.compress(struct.pack("<II", 14, 2**31))
    huge_stream = data[:128] + struct.pack("<II", 15, len(packed)) + packed
    for content in (huge_cell, huge_stream):
        with pytest.raises(InputError, match=r"declared size .* over the limit"):
            read_paths(write(content, "huge.mat"))

    def huge(file, name):
        file.create_dataset(name, (10**6, 10**6), "f8", chunks=(9, 9))

    unwritten = array_file("v7.3", gains=huge, angles=huge)
    with pytest.raises(InputError, match=r": the declared size .* over the limit"):
        read_paths(unwritten)


def test_damage_that_would_crash_the_libraries_is_refused(array_file, write):
    data = array_file("v5", name="text").read_bytes()
    unknown_type = data[:176] + b"\x63" + data[177:]
    no_dimensions = data[:156] + b"\0" + data[157:]
    for content in (unknown_type, no_dimensions):
        with pytest.raises(InputError, match="damaged"):
            read_paths(write(content, "damaged.mat"))
    lopsided = np.zeros(ANGLES.shape, [("real", "f8"), ("imag", "f4")])
    with pytest.raises(InputError, match="damaged"):
        read_paths(array_file("v7.3", gains=lopsided, angles_deg=ANGLES))


def test_hdf5_is_not_followed_into_other_files(array_file, tmp_path):
    other = tmp_path / "other"
    with h5py.File(other, "w") as file:
        file["angles"] = ANGLES.T

    def link(file, name):
        file[name] = h5py.ExternalLink(str(other), "angles")

    def stored_outside(file, name):
        file.create_dataset(name, (3, 2), "f8", external=[(str(other), 0, 48)])

    with pytest.raises(InputError, match="no variable 'path_angles_deg'"):
        read_paths(array_file("v7.3", gains=GAINS, angles_deg=link))
    with pytest.raises(InputError, match="stored in this file"):
        read_paths(array_file("v7.3", gains=GAINS, angles_deg=stored_outside))


@pytest.mark.parametrize("kind", KINDS)
def test_truncated_file_is_refused(array_file, write, kind):
    path = array_file(kind, **PLAIN)
    data = path.read_bytes()
    for length in (3, 100, 140, len(data) // 2 + 3, len(data) - 9):
        with pytest.raises(InputError, match="truncated"):
            read_paths(write(data[:length], path.name))


@settings(max_examples=300)
@given(st.sampled_from(KINDS[:3]), st.integers(0, 700), st.integers(0, 255))
def test_damaged_file_gives_finite_paths_or_an_input_error(array_file, write, kind, place, byte):
    path = array_file(kind, **(PLAIN if kind == "npz" else MATLAB_LAYOUTS["cells"]))
    data = bytearray(path.read_bytes())
    data[place % len(data)] = byte
    with warnings.catch_warnings(action="ignore"), suppress(InputError):
        assert np.isfinite(read_paths(write(bytes(data), path.name))[0].path_gains).all()


def test_other_formats_say_what_to_do(write):
    single, workbook = io.BytesIO(), io.BytesIO()
    np.save(single, GAINS)
    with zipfile.ZipFile(workbook, "w") as archive:
        archive.writestr("[Content_Types].xml", "")
    with pytest.raises(InputError, match=r"numpy\.savez"):
        read_paths(write(single.getvalue(), "gains.npy"))
    for name, advice in ("a.paths.t001_01.r002.p2m", "InSite.*DeepMIMO"), ("a.S2P", "Touchstone"):
        with pytest.raises(InputError, match=advice):
            read_paths(write("# 1 2 3\n", name))
    with pytest.raises(InputError, match="not a whole workbook"):
        read_paths(write(workbook.getvalue(), "paths.xlsx"))
