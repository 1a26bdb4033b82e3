"""Each converter against geometry: a point source's exact field at a displaced antenna."""

import json
from types import SimpleNamespace

import click
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.cli.options import paths_options, scenario_options
from ma_dfrc.files import read_paths, scene_from_deepmimo, scene_from_rays, scene_from_sionna
from ma_dfrc.physics.response import user_channels

pytestmark = pytest.mark.filterwarnings("error")

SCENARIO = Scenario(wavelength_m=0.005, user_noise_dbw=-130)
LIGHT = 299_792_458
RAIL = np.array([2.0, -1.0, 2.0]) / 3
UP = np.array([1.0, 2.0, 0.0]) / 5**0.5
PLANE = SCENARIO.replace(region_wavelengths=(4, 4))
TILTED = {"rail_direction": RAIL, "up_direction": UP + RAIL}
POSITIONS_M = np.array([0.0, 0.0013, 0.02])
# Each path is a straight line to the user or to a mirror image of it: (users, paths, 3).
IMAGES_M = np.random.default_rng(0).normal(0, 1000, (3, 2, 3))

DISTANCE_M = np.linalg.norm(IMAGES_M, axis=-1)
AMPLITUDE = 0.005 / (4 * np.pi * DISTANCE_M)
GAINS = AMPLITUDE * np.exp(-2j * np.pi * DISTANCE_M / 0.005)
ZENITH = np.arccos(IMAGES_M[..., 2] / DISTANCE_M)
AZIMUTH = np.arctan2(IMAGES_M[..., 1], IMAGES_M[..., 0])
ANGLES = {"zenith_deg": np.degrees(ZENITH), "azimuth_deg": np.degrees(AZIMUTH)}


def assert_matches_geometry(scene, users=(0, 1, 2), rail=RAIL, up=None):
    assert scene.scenario.angle_convention == "physical"
    places = POSITIONS_M if up is None else np.stack([POSITIONS_M, POSITIONS_M[::-1] / 2], axis=1)
    antennas = places[:, None] * rail if up is None else places @ [rail, up]
    distances = np.linalg.norm(IMAGES_M[list(users), :, None] - antennas, axis=-1)
    exact = np.sum(
        0.005 / (4 * np.pi * distances) * np.exp(-2j * np.pi * distances / 0.005), axis=1
    )
    np.testing.assert_allclose(user_channels(scene, places), exact, atol=1e-3 * AMPLITUDE.max())


def padded(array, value):
    return np.pad(array, [(0, 0), (0, 1)], constant_values=value)


@pytest.mark.parametrize(
    ("direction", "rail"),
    [("x", [1, 0, 0]), ("-Y", [0, -1, 0]), ("z", [0, 0, 1]), ("2, -1, 2", RAIL), (7 * RAIL, RAIL)],
)
def test_rays(direction, rail):
    scene = scene_from_rays(SCENARIO, GAINS, **ANGLES, rail_direction=direction)
    assert_matches_geometry(scene, rail=np.array(rail))


def test_rays_on_a_plane():
    assert_matches_geometry(scene_from_rays(PLANE, GAINS, **ANGLES, **TILTED), up=UP)
    upright = scene_from_rays(SCENARIO, GAINS, **ANGLES).with_scenario(PLANE)
    assert_matches_geometry(upright, rail=[1, 0, 0], up=[0, 0, 1])
    with pytest.raises(InputError, match="up_direction: lies along rail_direction"):
        scene_from_rays(PLANE, GAINS, **ANGLES, rail_direction="-z")


def test_tables_and_arrays_on_a_plane(write, array_file):
    def table(**columns):
        rows = zip([0, 0, 1, 1, 2, 2], *(a.ravel() for a in columns.values()), strict=True)
        return write("".join(",".join(map(str, r)) + "\n" for r in [["user", *columns], *rows]))

    rays = IMAGES_M / DISTANCE_M[..., None]
    own = {"angle_rad": np.arccos(rays @ RAIL), "elevation_rad": np.arcsin(rays @ UP)}
    for make in table, lambda **arrays: array_file("npz", **arrays):
        assert_matches_geometry(read_paths(make(gain=GAINS, **ANGLES), PLANE, **TILTED)[0], up=UP)
        assert_matches_geometry(read_paths(make(gain=GAINS, **own), PLANE)[0], up=UP)
        with pytest.raises(InputError, match="no elevation_deg"):
            read_paths(make(gain=GAINS, angle_rad=own["angle_rad"]), PLANE)
        azimuths = make(
            gain=GAINS, angle_deg=np.full((3, 2), 10), elevation_deg=np.full((3, 2), 40)
        )
        with pytest.raises(InputError, match="name azimuths azimuth_deg"):
            read_paths(azimuths, PLANE)
        with pytest.raises(InputError, match="name azimuths azimuth_deg"):
            read_paths(azimuths, SCENARIO)


def test_ragged_rays():
    scene = scene_from_rays(
        SCENARIO, [[1e-6, 2e-6j], [1e-6]], zenith_deg=[[90, 90], [30]], azimuth_deg=[[40, -70], [0]]
    )
    np.testing.assert_allclose(np.concatenate(scene.rows()[1]), [40, 70, 60])


@pytest.mark.parametrize("direction", ["w", "", "1,2", (0, 0, 0), (1, np.nan, 0), 5])
def test_bad_rail_direction(direction):
    with pytest.raises(InputError, match="rail_direction"):
        scene_from_rays(SCENARIO, GAINS, **ANGLES, rail_direction=direction)


def test_slips_in_ray_angles():
    with pytest.raises(InputError, match="radians"):
        scene_from_rays(SCENARIO, GAINS, zenith_deg=ZENITH, azimuth_deg=AZIMUTH)
    with pytest.raises(InputError, match="elevation"):
        scene_from_rays(SCENARIO, GAINS, **ANGLES | {"zenith_deg": 90 - ANGLES["zenith_deg"]})


@pytest.mark.parametrize("synthetic", [True, False])
def test_sionna_layout(synthetic):
    def second_transmitter(array):
        full = np.stack([np.zeros((3, 3)), padded(array, 0)], axis=1)
        return full[:, None, :, None, :]

    def angles(array):
        return second_transmitter(array)[:, 0, :, 0] if synthetic else second_transmitter(array)

    paths = SimpleNamespace(
        cir=lambda normalize_delays, out_type: (second_transmitter(GAINS)[..., None], None),
        theta_t=angles(ZENITH),
        phi_t=angles(AZIMUTH),
        _frequency=np.array([60e9]),
    )
    scene = scene_from_sionna(SCENARIO, paths, receivers=[2, 0], transmitter=1, rail_direction=RAIL)
    assert scene.path_counts == (2, 2)
    assert_matches_geometry(scene, users=[2, 0])
    assert_matches_geometry(scene_from_sionna(PLANE, paths, transmitter=1, **TILTED), up=UP)
    with pytest.raises(InputError, match="no ray reaches"):
        scene_from_sionna(SCENARIO, paths)
    unset = Scenario(user_noise_dbw=-130)
    assert scene_from_sionna(unset, paths, transmitter=1).scenario.wavelength_m == LIGHT / 60e9


def deepmimo_set(**changes):
    columns = {
        "power": 20 * np.log10(AMPLITUDE),
        "phase": np.angle(GAINS, deg=True),
        "delay": DISTANCE_M / LIGHT,
        "aod_el": ANGLES["zenith_deg"],
        "aod_az": ANGLES["azimuth_deg"],
    }
    return SimpleNamespace(**{name: padded(a, np.nan) for name, a in (columns | changes).items()})


@pytest.mark.parametrize(
    ("tracer", "frequency", "changes"),
    [
        ("Remcom Wireless Insite", LIGHT / 0.005, {}),
        ("Sionna Ray Tracing", LIGHT / 0.005, {"phase": np.zeros((3, 2))}),
        ("Aerial Omniverse Digital Twin", 0, {"aod_el": 90 - ANGLES["zenith_deg"]}),
        ("MATLAB Ray Tracing", LIGHT / 0.005, {"phase": 360 * (DISTANCE_M / 0.005 % 1)}),
    ],
)
def test_deepmimo_keeps_each_tracers_conventions(tracer, frequency, changes):
    dataset = deepmimo_set(**changes)
    dataset.rt_params = {"raytracer_name": tracer, "frequency": frequency}
    scene = scene_from_deepmimo(PLANE, dataset, receivers=[2, 1], **TILTED)
    assert_matches_geometry(scene, users=[2, 1], up=UP)


def test_deepmimo_of_another_tracer_or_version_names_the_cause():
    dataset = deepmimo_set()
    dataset.rt_params = {"raytracer_name": "Home-made"}
    with pytest.raises(InputError, match="'Home-made' is unknown"):
        scene_from_deepmimo(SCENARIO, dataset, receivers=[0])
    dataset.rt_params = {"raytracer_name": "Sionna Ray Tracing"}
    with pytest.raises(InputError, match="no frequency"):
        scene_from_deepmimo(SCENARIO, dataset, receivers=[0])
    station = {"user": {"paths": [{"DoD_phi": np.zeros(2)}]}, "location": np.zeros(3)}
    for old in station, [station]:
        with pytest.raises(InputError, match="DeepMIMO v3"):
            scene_from_deepmimo(SCENARIO, old, receivers=[0])
    with pytest.raises(InputError, match="it has no power"):
        scene_from_deepmimo(SCENARIO, "asu_campus_3p5", receivers=[0])


def test_receivers_keep_their_own_index():
    dataset = deepmimo_set()
    for column in vars(dataset).values():
        column[1] = np.nan
    scene = scene_from_deepmimo(PLANE, dataset, receivers=[1, 0])
    np.testing.assert_allclose(scene.path_gains, [[0, 0], GAINS[0]])
    with pytest.raises(InputError, match=r"no ray reaches receivers \[1\]"):
        scene_from_deepmimo(SCENARIO, dataset, receivers=[1])
    dataset.aod_az[2, 1] = 999
    with pytest.raises(InputError, match=r"azimuth_deg\[2, 1\] is 999"):
        scene_from_deepmimo(SCENARIO, dataset, receivers=[2])


@pytest.mark.parametrize("scenario", [SCENARIO, PLANE.replace(region_wavelengths=(3, 2))])
def test_diffuse_rays_merge_to_the_stated_error(scenario):
    rng = np.random.default_rng(1)
    zenith, azimuth = rng.uniform(0.5, 2.5, (2, 5000)), rng.uniform(-np.pi, np.pi, (2, 5000))
    gains = 1e-8 * np.exp(rng.normal(0, 1.5, (2, 5000)) + 2j * np.pi * rng.random((2, 5000)))
    gains[1, 3:] = 0
    angles = {"zenith_deg": np.degrees(zenith), "azimuth_deg": np.degrees(azimuth)}
    scene = scene_from_rays(scenario, [*gains, []], **{k: [*a, []] for k, a in angles.items()})
    assert scene.path_counts[0] < 200
    assert scene.path_counts[1:] == (3, 1)
    x, y = np.transpose([(0, 0), (1, 1), *rng.random((20, 2))] * np.array([3, 2]))
    x, y = (x, y) if scenario.planar else (x * 32 / 3, 0 * y)
    along, up = np.sin(zenith) * np.cos(azimuth), np.cos(zenith)
    waves = np.exp(2j * np.pi * (along[..., None] * x + up[..., None] * y))
    ours = user_channels(scene, 0.005 * (np.stack([x, y], 1) if scenario.planar else x))
    errors = np.abs(ours[:2] - np.einsum("kl,kln->kn", gains, waves)).max(axis=1)
    assert np.all(errors <= 1e-3 * np.linalg.norm(gains, axis=1))
    assert not ours[2].any()
    assert scene.valid_region_wavelengths == ((3, 2) if scenario.planar else (32, 0))
    for larger in 33, (3, 2.5):
        with pytest.raises(InputError, match=r"region_wavelengths: .*hold only within"):
            scene.with_scenario(scenario.replace(region_wavelengths=larger))


def test_too_many_rays_for_a_huge_plane_are_refused_with_a_remedy():
    angles = {"zenith_deg": np.full(5000, 80), "azimuth_deg": np.linspace(0, 300, 5000)}
    with pytest.raises(InputError, match="make region_wavelengths smaller"):
        scene_from_rays(PLANE.replace(region_wavelengths=(60, 60)), np.full(5000, 1e-8), **angles)


def test_deepmimo_layout():
    dataset = deepmimo_set()
    scene = scene_from_deepmimo(SCENARIO, dataset, receivers=[1, 2], rail_direction=RAIL)
    assert_matches_geometry(scene, users=[1, 2])
    scene = scene_from_deepmimo(PLANE, dataset, receivers=[0, 1, 2], **TILTED)
    assert_matches_geometry(scene, up=UP)
    with pytest.raises(InputError, match="receivers: there is no 3"):
        scene_from_deepmimo(SCENARIO, dataset, receivers=[3])
    dataset.rt_params = {"frequency": 3e9}
    for given, wavelength_m in (SCENARIO, 0.005), (Scenario(user_noise_dbw=-130), LIGHT / 3e9):
        scene = scene_from_deepmimo(given, dataset, receivers=[1])
        assert scene.scenario.wavelength_m == wavelength_m


def link(user, **changes):
    """A line of Q-D output from node 5, whose second time step is blocked for user 0."""
    columns = {
        "Gain": 20 * np.log10(AMPLITUDE),
        "Phase": np.zeros((3, 2)),
        "Delay": DISTANCE_M / 3e8,
        "AODEL": ANGLES["zenith_deg"],
        "AODAZ": ANGLES["azimuth_deg"],
    }
    steps = {name: [a[user].tolist(), a[user, 0] if user else []] for name, a in columns.items()}
    return json.dumps({"TX": 5, "RX": user, "PAA_TX": 0, "PAA_RX": 0} | steps | changes) + "\n"


QD = link(0) + link(1) + link(1, PAA_TX=1) + link(2) + link(1, TX=2)


def test_qd_time_steps_become_scenes(write):
    path = write(QD, "qdOutput.json")
    first, second = read_paths(path, SCENARIO, transmitter=5, receivers=[2, 0], rail_direction=RAIL)
    assert_matches_geometry(first, users=[2, 0])
    np.testing.assert_allclose(second.path_gains, [[GAINS[2, 0]], [0]])
    assert read_paths(path, SCENARIO, transmitter=5).scenario.n_users == 3
    assert_matches_geometry(read_paths(path, PLANE, transmitter=5, **TILTED)[0], up=UP)


def test_qd_links_joined_into_a_list(write):
    joined = json.dumps(list(map(json.loads, QD.splitlines())), indent=1)
    (scene, _) = read_paths(write(joined, "a.json"), SCENARIO, transmitter=5, **TILTED)
    assert_matches_geometry(scene)


def test_the_command_line_orients_a_plane(write):
    arguments = ["--paths", str(write(QD, "qdOutput.json")), "--transmitter", "5"]
    arguments += ["--rail-direction", "2,-1,2", "--up-direction", "1,2,0"]
    for setting in "wavelength_m=0.005", "user_noise_dbw=-130", "region_wavelengths=4,4":
        arguments += ["--set", setting]
    command = click.command()(scenario_options(paths_options(lambda scenario, paths: paths)))
    assert_matches_geometry(command(arguments, standalone_mode=False)[0], up=UP)


@pytest.mark.parametrize("given", [{}, *({"wavelength_m": m} for m in (0.01, 0.0049965, 0.002))])
def test_qd_at_another_wavelength_or_none_is_refused(write, given):
    with pytest.raises(InputError, match=r"fit wavelength_m=0\.005\b"):
        read_paths(write(QD, "qdOutput.json"), {"user_noise_dbw": -130} | given, transmitter=5)


def room(distances_m, reflections, phases, keys="TX RX Delay Gain Phase AODEL AODAZ"):
    """A link in single precision, as Q-D writes it, and its gains. A reflection costs 7 dB."""
    distances, bounces = np.array(distances_m), np.array(reflections)
    amplitudes = 0.005 / (4 * np.pi * distances) * 10 ** (-7 * bounces / 20)
    travel = 2 * np.pi * distances / 0.005
    columns = [distances / 3e8, 20 * np.log10(amplitudes), phases(np.pi * bounces, travel)]
    columns += [90 + 0 * distances, 10 * distances % 360]
    values = [0, 1, *([column.astype("f4").tolist()] for column in columns)]
    text = json.dumps(dict(zip(keys.split(), values, strict=True)))
    return text, amplitudes * (-1.0) ** bounces * np.exp(-1j * travel)


@pytest.mark.parametrize(
    "keys", ["TX RX Delay Gain Phase AODEL AODAZ", "tx rx delay gain phase aodEl aodAz"]
)
@pytest.mark.parametrize("direct_m", [3.0, 3.1416, 120.7003])
@pytest.mark.parametrize("enabled", [False, True])
def test_qd_with_and_without_phase_output(write, keys, direct_m, enabled):
    distances = direct_m + np.array([0, 1.2341, 4.0007])
    text, gains = room(
        distances, [0, 1, 2], lambda own, way: own + enabled * way % (2 * np.pi), keys
    )
    (scene,) = read_paths(write(text, "qdOutput.json"), SCENARIO.replace(user_noise_dbw=-100))
    np.testing.assert_allclose(scene.path_gains[0], gains, rtol=0.02)


def test_qd_with_no_direct_path(write):
    text, gains = room([7.3141, 9.2718], [1, 1], lambda own, way: 0 * own)
    (scene,) = read_paths(write(text, "qdOutput.json"), SCENARIO)
    np.testing.assert_allclose(scene.path_gains[0], -gains, rtol=0.002)
    with pytest.raises(InputError, match="set it to 3e8 / f"):
        read_paths(write(text, "qdOutput.json"))


def test_qd_with_no_phases_names_the_switch(write):
    text, _ = room([7.3141, 9.2718], [0, 1], lambda own, way: 0 * own)
    with pytest.raises(InputError, match=r"every Phase is zero.*enablePhaseOutput"):
        read_paths(write(text, "qdOutput.json"), SCENARIO)


def test_qd_with_phases_of_neither_kind_is_refused(write):
    text, _ = room([7.3141, 9.2718], [0, 1], lambda own, way: own + 1)
    with pytest.raises(InputError, match="enablePhaseOutput"):
        read_paths(write(text, "qdOutput.json"), SCENARIO)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (QD[:-40], {}, "line 5, column .*truncated"),
        (link(0) + link(1, Gain=[[-90, np.nan], -90]), {}, r"line 2: Gain\[0\]\[1\]: nan"),
        (link(0, Phase=[[0], []]), {}, "line 1: Phase and Gain differ"),
        (link(0).replace("AODAZ", "AOAAZ"), {}, "line 1: AODAZ: missing"),
        (link(0) * 2, {}, "line 2: a second link"),
        (QD, {"receivers": [1, 9]}, r"no path from node 5 to 9; it reaches \[0, 1, 2\]"),
        (QD, {"receivers": [1, 1]}, "names a node twice"),
        (QD, {"transmitter": 0}, "node 0 reaches no receiver"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_bad_qd(write, text, options, message):
    with pytest.raises(InputError, match=rf"qdOutput\.json.*{message}"):
        read_paths(write(text, "qdOutput.json"), SCENARIO, **{"transmitter": 5} | options)


def test_nist_example_gives_the_converted_table(shared_data):
    fields = {"wavelength_m": 0.005, "user_noise_dbw": -110}
    (table,) = read_paths(shared_data / "open-area-paths.csv", fields)
    (traced,) = read_paths(shared_data / "nist" / "qdOutput.json", fields, receivers=[1, 4, 14])
    assert traced.scenario == table.scenario
    assert traced.path_counts == table.path_counts == (11, 6, 16)
    np.testing.assert_allclose(traced.path_gains, table.path_gains, rtol=1e-6)
    np.testing.assert_allclose(traced.path_angles_deg, table.path_angles_deg, atol=1e-6)
