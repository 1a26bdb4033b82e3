"""The checks and draws of planes, errors and scenarios without targets."""

import pickle

import numpy as np
import pytest

from ma_dfrc import Design, InputError, Scenario, Scene, evaluate

PLANE = Scenario(region_wavelengths=(4, 4))


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"region_wavelengths": (4, 4, 4)}, r"region_wavelengths: .*\(width, height\)"),
        ({"region_wavelengths": (4, -1)}, "region_wavelengths: .*greater than or equal to 0"),
        ({"region_wavelengths": (100, 100)}, "region_wavelengths: .*4096"),
        ({"region_wavelengths": (0.5, 0.9)}, "n_antennas: .*holds 4"),
        ({"target_elevations_deg": 5}, "target_elevations_deg: only a plane"),
        (
            {"region_wavelengths": (4, 4), "target_elevations_deg": 30},
            r"target_elevations_deg\[0\]: no direction at 20°",
        ),
        ({"target_angles_deg": (), "epsilon": (0.1, 0.1)}, "epsilon: 2 values for 0 targets"),
        ({"wavefront": "spherical", "target_distance_m": 1}, "target_distance_m: .*2.8 m"),
        ({"wavefront": "curved"}, "wavefront"),
        ({"confidence": 99}, "confidence"),
        ({"phase_error_deg": -1}, "phase_error_deg"),
    ],
)
def test_a_bad_field_is_named(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**fields)


def test_a_seed_has_the_same_paths_on_a_plane_and_uniformly_turned_elevations():
    rail, plane = (each.replace(n_paths=4000).sample(3) for each in (Scenario(), PLANE))
    assert rail.path_elevations_deg is None
    assert np.array_equal(rail.path_gains, plane.path_gains)
    assert np.array_equal(rail.path_angles_deg, plane.path_angles_deg)
    turned = np.sin(np.radians(plane.path_elevations_deg)) / np.sin(
        np.radians(plane.path_angles_deg)
    )
    assert (turned.mean(), turned.var()) == pytest.approx((0, 0.5), abs=0.03)


def test_elevations_survive_copies_and_are_checked():
    scene = Scene(
        PLANE, [[1e-4, 1e-4j], [1e-4]], [[60, 90], [120]], path_elevations_deg=[[10, -80], [5]]
    )
    assert (
        pickle.loads(pickle.dumps(scene))
        == scene
        == scene.with_scenario(Scenario()).with_scenario(PLANE)
    )
    with pytest.raises(InputError, match=r"path_elevations_deg\[0, 1\]"):
        Scene(PLANE, [[1e-4, 1e-4]], [[60, 10]], path_elevations_deg=[[10, 30]])
    with pytest.raises(InputError, match=r"path_elevations_deg has \[1\]"):
        Scene(PLANE, [[1e-4, 1e-4]], [[60, 10]], path_elevations_deg=[[10]])
    with pytest.raises(InputError, match=r"path_elevations_deg: .*drawn on a plane"):
        Scenario().sample(0).with_scenario(PLANE)


def test_a_phase_error_has_its_closed_form_chance():
    """Two antennas null one warden: the leak is 4 sin²(Δ/2) of a beam's power, Δ ~ N(0, 2 s²)."""
    from scipy.stats import norm

    from ma_dfrc.physics.covertness import leakage_limit

    scenario = Scenario(
        n_antennas=2, n_users=1, target_angles_deg=90, phase_error_deg=1, radar_sinr_db=-100
    )
    design = Design([0, 0.1], [0, 0.1], [[3], [-3]], np.diag([1, 0]))
    gain = scenario.warden_gains[0] / scenario.warden_noise_w
    allowed = 2 * np.arcsin(np.sqrt(leakage_limit(0.05, 32) * (1 + gain) / (36 * gain)))
    expected = 2 * norm.cdf(allowed / np.radians(2**0.5)) - 1
    assert 0.5 < expected < 0.999
    report = evaluate(scenario.sample(0), design)
    assert report.chance == pytest.approx(
        expected, abs=4 * np.sqrt(expected * (1 - expected) / 1e4)
    )
