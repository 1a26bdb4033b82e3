"""Paths fitted to samples along the rail, against the channel that was sampled."""

import pickle

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.files import read_paths, save
from ma_dfrc.physics.response import user_channels
from ma_dfrc.studies import sweep

pytestmark = pytest.mark.filterwarnings("error")

QUARTERS, BETWEEN = np.linspace(0, 1.4, 57), np.linspace(0, 1.4, 701)
SCENE = Scenario(n_paths=4).sample(0)


def table(places, channels):
    rows = (
        f"{user},{index},{place:.6f},{value.real:.6e},{value.imag:.6e}\n"
        for user, row in enumerate(channels)
        for index, (place, value) in enumerate(zip(places, row, strict=True))
    )
    return "user,sample,position_m,channel_re,channel_im\n" + "".join(rows)


def error(fitted, true):
    ours, theirs = user_channels(fitted, BETWEEN), user_channels(true, BETWEEN)
    return (np.linalg.norm(ours - theirs, axis=1) / np.linalg.norm(theirs, axis=1)).max()


@pytest.mark.parametrize("n_paths", [1, 12, 100])
@pytest.mark.parametrize(("jitter_m", "noise"), [(0, 0), (0.008, 0), (0, 0.005)])
def test_the_channel_between_samples(write, n_paths, jitter_m, noise):
    rng, true = np.random.default_rng(n_paths), Scenario(n_paths=n_paths).sample(1)
    places = rng.permutation(QUARTERS + rng.uniform(-jitter_m, jitter_m, 57))
    channels = user_channels(true, places)
    channels += noise * channels.std(axis=1, keepdims=True) * rng.normal(size=channels.shape)
    (fitted,) = read_paths(write(table(places, channels)))
    assert error(fitted, true) < 0.02


def test_a_near_user_on_a_long_rail(array_file):
    def channel(x_m):
        distance_m = np.hypot(1.5 - x_m, 2.0)
        return 3e-4 / distance_m * np.exp(-2j * np.pi * distance_m / 0.1)

    places, between = np.linspace(0, 4.8, 193), np.linspace(0, 4.8, 1777)
    file = array_file("v7", position_m=places, channel=channel(places)[None])
    (fitted,) = read_paths(file, {"region_wavelengths": 48})
    np.testing.assert_allclose(user_channels(fitted, between)[0], channel(between), rtol=0.01)


def test_few_paths_are_found_themselves_even_from_sparse_samples(array_file):
    places = np.linspace(0, 1.4, 31)
    (fitted,) = read_paths(
        array_file("v7", position_m=places, channel=user_channels(SCENE, places))
    )
    np.testing.assert_allclose(
        np.sort(fitted.path_angles_deg), np.sort(SCENE.path_angles_deg), atol=0.01
    )


@pytest.mark.parametrize(
    ("places", "message"),
    [
        (np.delete(QUARTERS, [9, 10]), r"gap of 0\.75 wavelengths"),
        (QUARTERS[:41], "set region_wavelengths=10 "),
        (QUARTERS - 0.7, "measure from its start"),
        (np.linspace(0, 1.4, 5000), "the limits are 4096"),
    ],
)
def test_samples_must_cover_the_rail(write, places, message):
    with pytest.raises(InputError, match=message):
        read_paths(write(table(places, user_channels(SCENE, places))))


def test_noisy_samples_are_not_carried_beyond_their_end(write):
    channels = user_channels(SCENE, places := QUARTERS[:-1])
    assert error(read_paths(write(table(places, channels)))[0], SCENE) < 0.01
    channels *= 1 + 0.01 * np.random.default_rng(0).normal(size=channels.shape)
    with pytest.raises(InputError, match=r"set region_wavelengths=13\.75"):
        read_paths(write(table(places, channels)))


def test_samples_do_not_describe_a_plane(write):
    with pytest.raises(InputError, match="say nothing about a plane"):
        read_paths(
            write(table(QUARTERS, user_channels(SCENE, QUARTERS))), {"region_wavelengths": (4, 4)}
        )


def test_a_fit_that_the_samples_do_not_settle_is_refused(write):
    rich = Scenario(n_users=1, n_paths=60).sample(0)
    for places, true, cause in (QUARTERS[::2], 1, "too few"), (QUARTERS, 1.5, "miss"):
        path = write(table(places, user_channels(rich, true * places)))
        with pytest.raises(InputError, match=f"{cause}.*a quarter of a wavelength apart"):
            read_paths(path, as_written=True)


def test_positions_in_millimetres(write):
    channels = user_channels(SCENE, QUARTERS)
    text = table(1000 * QUARTERS, channels).replace("position_m", "Position (mm)")
    assert error(read_paths(write(text))[0], SCENE) < 1e-3


@pytest.mark.parametrize("column", ["frequency_hz", "y_m", "time"])
def test_several_sweeps_are_not_averaged(write, column):
    header, *rows = table(QUARTERS, user_channels(SCENE, QUARTERS)).splitlines()
    lines = [f"{header},{column}", *(f"{row},{value}" for value in (1, 2, 3) for row in rows)]
    with pytest.raises(InputError, match=f"rows that differ in '{column}'"):
        read_paths(write("\n".join(lines)), {"wavelength_m": 0.1})


@pytest.fixture
def short(write):
    """Samples over 4 wavelengths, read for a rail of 3."""
    places = QUARTERS[:17]
    return read_paths(write(table(places, user_channels(SCENE, places))), {"region_wavelengths": 3})


def test_a_fitted_scene_keeps_its_region(short, tmp_path):
    copies = [short, pickle.loads(pickle.dumps(short))]
    for name in "a.json", "a.mat":
        save(short, tmp_path / name)
        copies.append(read_paths(tmp_path / name))
        with pytest.raises(InputError, match="hold only within a rail of 4"):
            read_paths(tmp_path / name, {"region_wavelengths": 14})
    for scenes in copies:
        whole = scenes.with_scenario(Scenario(region_wavelengths=4))
        for fields in (
            {"region_wavelengths": 4.5},
            {"region_wavelengths": (3, 1)},
            {"path_angle_error_deg": 1},
        ):
            with pytest.raises(InputError, match=f"{min(fields)}: .*fitted to samples"):
                whole.with_scenario(whole.scenario.replace(**fields))


def test_sweeps_and_environments_keep_to_that_region(short, tmp_path):
    with pytest.raises(InputError, match="hold only within"):
        sweep({"region_wavelengths": [4, 14]}, methods=["fpa"], scenes=short, jobs=0)
    with pytest.raises(InputError, match="hold only within"):
        gymnasium.make("CovertDFRC-v0", scenes=short, region_wavelengths=14)
    with pytest.raises(InputError, match="hold only within"):
        gymnasium.make("CovertDFRC-v0", region_wavelengths=14).reset(options={"scene": short[0]})
