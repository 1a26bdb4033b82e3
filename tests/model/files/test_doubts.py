"""A table or array whose meaning is in doubt is refused, and an ordinary one never is."""

import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.files import read_paths

pytestmark = pytest.mark.filterwarnings("ignore:.*mean SNR")

TRUE = Scenario(region_wavelengths=(4, 4)).sample(0)
GAINS, ANGLES = TRUE.path_gains.ravel(), TRUE.path_angles_deg.ravel()
ELEVATIONS, USERS = TRUE.path_elevations_deg.ravel(), np.repeat([1, 2, 3], 12)
DB, PHASES = 20 * np.log10(abs(GAINS)), np.angle(GAINS, deg=True)
PLANE = {"region_wavelengths": (4, 4)}


@pytest.fixture(params=["table", "npz"])
def file_of(request, write, array_file):
    def file_of(columns):
        columns = {"user": USERS, **columns}
        if request.param == "npz":
            return array_file("npz", **columns)
        rows = [columns, *zip(*columns.values(), strict=True)]
        return write("".join(",".join(map(str, row)) + "\n" for row in rows))

    return file_of


@pytest.mark.parametrize(
    ("columns", "fields", "message"),
    [
        ({"angles": np.radians(ANGLES), "gain": GAINS}, {}, "angle: .*radians.*angle_rad"),
        ({"angle_deg": ANGLES, "gain_db": DB, "phase_deg": np.angle(GAINS)}, {}, "phase_rad"),
        ({"angle_deg": ANGLES, "gain_db": DB, "phase_rad": PHASES}, {}, "like degrees"),
        ({"angle_deg": 90 - ANGLES, "gain": GAINS}, {}, "angle_deg: .*broadside"),
        ({"angle_rad": np.radians(90 - ANGLES), "gain": GAINS}, {}, "angle_rad: .*broadside"),
        ({"zenith_deg": ELEVATIONS, "azimuth_deg": ANGLES, "gain": GAINS}, {}, "like elevation"),
        ({"zenith_deg": 0 * ANGLES, "azimuth_deg": ANGLES, "gain": GAINS}, {}, "like elevation"),
        ({"elevation_deg": 90 - ELEVATIONS, "azimuth_deg": ANGLES, "gain": GAINS}, {}, "zenith"),
        ({"angle_deg": ANGLES, "gain": DB}, {}, "gain: .*decibels"),
        ({"angle_deg": ANGLES, "gain": DB * GAINS / abs(GAINS)}, {}, "gain: .*decibels"),
        ({"angle_deg": ANGLES, "gain_re": DB, "gain_im": PHASES}, {}, "gain_re: .*decibels"),
        (
            {"angle_deg": ANGLES, "gain": DB - DB.mean(), "phase_deg": PHASES},
            {"user_noise_dbw": 0},
            "gain: .*decibels",
        ),
        ({"angle_deg": ANGLES, "gain": -DB, "phase_deg": PHASES}, {}, "gain: .*decibels"),
        ({"angle_deg": ANGLES, "gain_db": abs(GAINS), "phase_deg": PHASES}, {}, "linear"),
        ({"angle_deg": ANGLES, "gain_db": -DB, "phase_deg": PHASES}, {}, "minus sign"),
        *(
            ({"angle_deg": ANGLES, "gain": abs(GAINS), name: PHASES}, {}, f"'{name}' is not read")
            for name in ("phase", "phi", "delay", "tau_ns", "im")
        ),
        ({"angle_deg": ANGLES, "gain": GAINS, "batch": np.arange(36) % 4}, {}, "'batch'"),
        ({"angle_deg": ANGLES, "gain": GAINS, "n": np.arange(36) // 4 % 3}, {}, "'n'"),
        ({"angle_deg": ANGLES, "gain": GAINS}, PLANE, "no elevation_deg"),
        (
            {"angle_deg": ANGLES, "gain": GAINS, "elevation_deg": np.radians(ELEVATIONS)},
            PLANE,
            "elevation_rad",
        ),
    ],
)
def test_a_doubt_is_refused_unless_the_file_is_taken_as_written(file_of, columns, fields, message):
    path = file_of(columns)
    with pytest.raises(InputError, match=f"{message}.*as_written"):
        read_paths(path, fields)
    (scene,) = read_paths(path, fields, as_written=True)
    assert scene.path_counts == (12, 12, 12)
    if "gain" in columns and "phase_deg" not in columns:
        assert np.array_equal(scene.path_gains.ravel(), columns["gain"])


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("gains", "others", "fields"),
    [
        (GAINS / 1e4, {}, {}),
        (GAINS.real / GAINS.real.std(), {}, {}),
        (-abs(GAINS) / abs(GAINS).mean(), {}, {"user_noise_dbw": 0}),
        (GAINS * 1e3, {}, {"user_noise_dbw": -110}),
        (abs(GAINS) * 1e5, {}, {"user_noise_dbw": 0}),
        (abs(GAINS), {"length_m": RNG.random(36)}, {}),
        (GAINS, {"delay": RNG.random(36), "power_dbm": DB + 30}, {}),
        (GAINS, {"wall": RNG.choice(["north", "south", "floor"], 36)}, {}),
        (GAINS, {"l": np.arange(36) % 12, "direct": np.arange(36) % 12 == 0}, {}),
        (GAINS, {"room": USERS // 2, "operator": ["me"] * 36}, {}),
    ],
)
def test_an_ordinary_file_is_read(file_of, gains, others, fields):
    (scene,) = read_paths(file_of({"angle_deg": ANGLES, "gain": gains, **others}), fields)
    assert np.array_equal(scene.path_gains.ravel(), gains)
    assert np.array_equal(scene.path_angles_deg.ravel(), ANGLES)


def test_round_off_about_0_db_is_no_linear_value(file_of):
    columns = {"angle_deg": ANGLES, "gain_db": np.full(36, 2e-15), "phase_deg": PHASES}
    (scene,) = read_paths(file_of(columns), {"user_noise_dbw": 0})
    np.testing.assert_allclose(scene.path_gains.ravel(), GAINS / abs(GAINS))
