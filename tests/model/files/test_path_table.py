import bz2
import gzip
import lzma
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import InputError, InputWarning, Scenario, limits
from ma_dfrc.files import read_paths

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "user,angle_deg,gain_db,phase_deg\n"
ROWS = "1,30.5,-80,90\n1,100,-100,180\n2,60,-80.0,0\n"
PLAIN = HEADER + ROWS
NAMED = HEADER + "José,30.5,-80,90\nJosé,100,-100,180\nAnn,60,-80,0\n"
RE_IM = "user,angle_deg,gain_re,gain_im\n1,30.5,0,1e-4\n1,100,-1E-05,0\n2,60,0.0001,0\n"
SEMICOLONS = PLAIN.replace(",", ";").replace(".", ",")

SPELLINGS = {
    "plain": PLAIN,
    "no last line end": PLAIN.strip(),
    "semicolons and decimal commas": SEMICOLONS,
    "quoted decimal commas": PLAIN.replace("30.5", '"30,5"'),
    "tabs": PLAIN.replace(",", "\t"),
    "aligned by spaces": PLAIN.replace(",", "   "),
    "padded": PLAIN.replace(",", " ,\xa0 "),
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "utf-16": NAMED.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 with no mark": NAMED.encode("utf-16-be"),
    "code page": NAMED.replace("angle_deg", "Angle (°)").encode("cp1252"),
    "two-byte code page": NAMED.replace("José", "ア").replace("Ann", "ヂ").encode("cp932"),
    "a degree sign in UTF-8": PLAIN.replace("angle_deg", "Angle (°)"),
    "and in GBK": PLAIN.replace("angle_deg", "Angle (°)").encode("gbk"),
    "old Mac line ends": PLAIN.replace("\n", "\r"),
    "upper case": PLAIN.upper(),
    "units in brackets": "User,Angle [degrees],GainDB,Phase-deg\n" + ROWS,
    "row of units": HEADER + "-,deg,dB,°\n" + ROWS,
    "title": 'Run 2.5, "hall\nuser, angle_deg and gains\n\n' + PLAIN,
    "columns listed in a comment": "# user, gain_db, phase_deg, angle_deg\n" + PLAIN,
    "Excel's separator line": "sep=;\n" + SEMICOLONS,
    "numpy.savetxt": "# " + PLAIN.replace("\n1,", "\n1.0000e+00,", 1),
    "pandas index": ",user,angle_deg,gain_db,phase_deg\n0,1,30.5,-80,90\n1,1,100,-100,180\n"
    "2,2,60,-80,0\n",
    "blank rows and comments": PLAIN.replace("\n2", "\n\n,,,\n# 2,5,-70,0\n2"),
    "joined files": PLAIN.replace("\n2", "\n\ufeff" + HEADER + "2"),
    "trailing delimiter": PLAIN.replace("\n", ",\n"),
    "typographic minus": PLAIN.replace("-", "−"),
    "users out of order": HEADER + "10,60,-80,0\n9,30.5,-80,90\n09,100,-100,180\n",
    "names in two cases": HEADER + "Zoe,30.5,-80,90\nAnn,60,-80,0\nZOE,100,-100,180\n",
    "real and imaginary": RE_IM,
    "MATLAB's complex": "ue,angle,gain\n1,30.5,0+1e-4i\n1,100,-1e-05 + 0i\n2,60,0.0001\n",
    "Python's complex": "rx_id,angle,gain\n1,30.5,0.0001j\n1,100,(-1e-05+0j)\n"
    "2,60, (1e-04+-0e+00j)\n",
    "size and phase": PLAIN.replace("_db", "")
    .replace("-100", "1e-5")
    .replace("-80.0", "-80")
    .replace("-80", "1e-4"),
    "zenith and azimuth": "user,zenith_deg,azimuth_deg,gain_db,phase_deg\n"
    "1,90,-30.5,-80,90\n1,10,180,-100,180\n2,30,0,-80,0\n",
    "elevation and azimuth": "user,elevation_deg,azimuth_deg,gain_db,phase_deg\n"
    "1,0,-30.5,-80,90\n1,80,180,-100,180\n2,60,0,-80,0\n",
    "radians by name": "user,angle_rad,gain_db,phase_rad\n"
    f"1,{np.radians(30.5)},-80,{np.pi / 2}\n1,{np.radians(100)},-100,{np.pi}\n"
    f"2,{np.pi / 3},-80,0\n",
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_gives_the_same_paths(write, name):
    (scene,) = read_paths(write(SPELLINGS[name]))
    assert scene.path_counts == (2, 1)
    assert scene.scenario.n_users == 2
    np.testing.assert_allclose(scene.path_gains, [[1e-4j, -1e-5], [1e-4, 0]], atol=1e-18)
    np.testing.assert_allclose(scene.path_angles_deg, [[30.5, 100], [60, 90]])


@pytest.mark.parametrize("blocked", ["-inf", "-Inf", "-Infinity", "−∞"])
def test_minus_infinite_decibels_are_a_zero_gain(write, blocked):
    (scene,) = read_paths(write(PLAIN.replace("-100", blocked)))
    np.testing.assert_allclose(scene.path_gains, [[1e-4j, 0], [1e-4, 0]], atol=1e-18)


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("xz", lzma)])
def test_a_packed_table(write, suffix, module):
    packed = module.compress(PLAIN.encode())
    assert read_paths(write(packed, f"a [1].csv.{suffix}")) == read_paths(write(PLAIN))
    with pytest.raises(InputError, match="its name must end in"):
        read_paths(write(packed))


def test_a_zip_holds_one_table(write):
    path = write("", "a.zip")
    with zipfile.ZipFile(path, "w") as archive:
        archive.mkdir("a")
        archive.writestr("a/a.csv", PLAIN)
    assert read_paths(path) == read_paths(write(PLAIN))
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("a/b.csv", PLAIN)
    with pytest.raises(InputError, match="holds 2 files"):
        read_paths(path)


def test_compressed_table_keeps_the_size_limit_and_its_checksum(write):
    with pytest.raises(InputError, match="truncated"):
        read_paths(write(gzip.compress(PLAIN.encode())[:-4], "a.gz"))
    with pytest.raises(InputError, match="the unpacked file is over the limit"):
        read_paths(write(gzip.compress(b"," * 2**26, 1), "a.gz"))


def test_scene_column_gives_many_scenes(write):
    text = "scene," + HEADER + "b,1,10,-80,0\na,1,20,-80,0\nb,2,30,-80,0\na,1,40,-80,0\n"
    first, second = read_paths(write(text), {"n_antennas": 4})
    assert first.path_angles_deg.tolist() == [[10], [30]]
    assert second.path_angles_deg.tolist() == [[20, 40]]
    assert (first.scenario.n_users, second.scenario.n_users) == (2, 1)
    assert second.scenario.n_antennas == 4


def test_example_table():
    scenes = read_paths(Path(__file__).parents[3] / "examples" / "paths.csv")
    assert (len(scenes), scenes.scenario.n_users) == (20, 3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            PLAIN.replace("gain_db", "gian_db"),
            r"line 1: missing column 'gain_db' \(is it 'gian_db'",
        ),
        ("Title\nuser,angle_deg,gain_re\n1,2,3\n", "line 2: missing column 'gain_im'"),
        (PLAIN.replace("-100", ""), "line 3: gain_db is empty"),
        (PLAIN.replace("-100", "NaN"), "line 3: gain_db is 'NaN', not a finite"),
        (PLAIN.replace("-100", "inf"), "line 3: gain_db is 'inf', not a finite"),
        (PLAIN.replace("180", "-inf"), "line 3: phase_deg is '-inf', not a finite"),
        ("user,angle_deg,gain\n1,30,1+2k\n", "line 2: gain is '1\\+2k', not a number"),
        ("user,angle_deg,gain,phase_deg\n1,30,-80,0\n", "name decibels gain_db"),
        ("user;angle_deg;gain\n1;30;(1,2)\n", "line 2: gain is '.1,2.', not a number"),
        ("user,zenith_deg,gain\n1,30,1e-4\n", "line 1: missing column 'azimuth_deg'"),
        ("drop," + HEADER + ",1,30,-80,0\n", "line 2: drop is empty"),
        (PLAIN.replace("-100", "-1_00"), "line 3: gain_db is '-1_00'"),
        (PLAIN.replace("-100", "low"), "line 3: gain_db is 'low', not a number"),
        (PLAIN.replace("-100", "9000"), "line 3: gain_db is 9000, which is out of range"),
        (PLAIN.replace("30.5", "30500"), "line 2: angle_deg is 30500, which is out of range"),
        (PLAIN.replace("30.5", "30,5"), "line 2: 5 values under 4 column names"),
        (PLAIN.replace("\n2", "\n"), "line 4: user is empty"),
        (PLAIN + "Average,63.5,-86.7,90\n", "line 5: user is Average"),
        (PLAIN.replace("\n2", "\n#2"), "line 4: user is #2"),
        (HEADER + "-,rad,dB,rad\n" + ROWS, "line 2: angle_deg is 'rad'"),
        (PLAIN[:-6], "line 4: 3 of the header's 4 columns.*truncated"),
        (PLAIN.encode("utf-16")[:-1], "truncated"),
        (PLAIN + "\0\0", "not text"),
        (HEADER.replace("user", "user,User") + "1," + ROWS, "line 1: two columns are named user"),
        ('{"gains": [1]}', "neither NIST Q-D output nor scenes"),
        (ROWS, "line 1: no header found"),
        (HEADER, "line 1: no paths"),
        ("", "the file is empty"),
        (HEADER + "".join(f"{k},30,-80,0\n" for k in range(257)), "257 users.*limit is 256"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_table_names_the_file_and_line(write, text, message):
    with pytest.raises(InputError, match=rf"paths\.csv.*{message}"):
        read_paths(write(text))


@pytest.mark.parametrize(("form", "cuts"), [(".9f", [2, 8]), (".4e", [1, 4, 7]), ("", [4, 16])])
def test_a_table_that_is_cut_inside_its_last_number_is_refused(write, form, cuts):
    rows = (f"1,{10 * k},1e-5,{1e-5 * np.sqrt(k):{form}}" for k in (2, 3, 5, 6, 7, 8, 10))
    text = "\n".join(["user,angle_deg,gain_re,gain_im", *rows])
    assert read_paths(write(text)) == read_paths(write(text + "\n"))
    for cut in cuts:
        with pytest.raises(InputError, match=r"line 8: .*truncated"):
            read_paths(write(text[:-cut]))
    if form != ".9f":
        assert read_paths(write(text + "\n1,20,0,0.0001"))[0].path_counts == (8,)


def test_missing_file_folder_and_wrong_options(write, tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv: cannot read it"):
        read_paths(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="cannot read it"):
        read_paths(tmp_path)
    with pytest.raises(InputError, match="rail_direction: needs rays"):
        read_paths(write(PLAIN), rail_direction="y")
    with pytest.raises(InputError, match="transmitter: the file has no column of stations"):
        read_paths(write(PLAIN), transmitter=1)


def test_oversized_file_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 512 MiB"):
        read_paths(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("text", "fields", "message"),
    [
        (PLAIN, {"user_noise_dbw": -50}, "SNR of -15 dB.*dBm and dBW"),
        (PLAIN, {"target_angles_deg": [0.35]}, "target_angles_deg.*radians"),
    ],
)
def test_likely_slip_warns_once_at_the_caller(write, text, fields, message):
    with pytest.warns(InputWarning, match=message) as caught:
        read_paths(write(text), Scenario(**fields))
    assert [warning.filename for warning in caught] == [__file__]


PATH = st.tuples(st.floats(0, 180), st.floats(-1, 1), st.floats(-1, 1))


@settings(max_examples=60)
@given(
    scenes=st.lists(
        st.lists(st.lists(PATH, min_size=1, max_size=3), min_size=1, max_size=3),
        min_size=1,
        max_size=3,
    ),
    order=st.permutations(range(5)),
    delimiter=st.sampled_from(",;\t"),
    point=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    line_end=st.sampled_from(["\n", "\r\n", "\n\n"]),
)
def test_any_dialect_reads_back_exactly(write, scenes, order, delimiter, point, encoding, line_end):
    rows = [["Scene", "USER", "angle_deg", "gain_re", "gain_im"]] + [
        [str(s), f"é{k}", *(repr(number).replace(".", point) for number in path)]
        for s, users in enumerate(scenes)
        for k, paths in enumerate(users)
        for path in paths
    ]
    quote = '"{}"' if delimiter == point else " {}"
    lines = [delimiter.join(quote.format(row[column]) for column in order) for row in rows]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        found = read_paths(
            write(line_end.join(["Title", *lines, ""]).encode(encoding)), as_written=True
        )
    assert [
        [
            list(zip(angles, gains.real, gains.imag, strict=True))
            for gains, angles in zip(*scene.rows(), strict=True)
        ]
        for scene in found
    ] == scenes


@settings(max_examples=200)
@given(
    st.integers(0, len(PLAIN)),
    st.integers(0, 5),
    st.binary(max_size=4) | st.text(',;"\n\t e9#').map(str.encode),
)
def test_damaged_table_gives_finite_paths_or_an_input_error(write, start, length, noise):
    data = PLAIN.encode()
    with warnings.catch_warnings(action="ignore", category=InputWarning), suppress(InputError):
        scenes = read_paths(write(data[:start] + noise + data[start + length :]))
        assert np.isfinite(scenes[0].path_gains).all()
