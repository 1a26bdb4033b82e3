"""The reference solver is the yardstick of the fast ones, so it is held to known optima."""

import ast
from pathlib import Path

import numpy as np
import pytest

from ma_dfrc import Design, InputError, Scenario, Scene, evaluate
from ma_dfrc.optim.general import local, programme
from ma_dfrc.studies.speed import reference, scanning
from ma_dfrc.studies.speed.cones import cone_optimum
from ma_dfrc.studies.speed.families import FAMILIES, PLANES, random_placement
from ma_dfrc.studies.speed.reference import reference_beams, reference_design

PACKED = 0.05 * np.arange(6)


def on_beams(gains, **fields):
    """Single-path users and one target, all orthogonal on the half-wavelength array."""
    angles = np.degrees(np.arccos([1 / 3, 2 / 3, -1 / 3]))
    scenario = Scenario(target_angles_deg=90, **fields)
    return Scene(scenario, np.array(gains)[:, None], angles[:, None])


@pytest.mark.parametrize("colluding", [False, True])
@pytest.mark.parametrize(("noise_dbw", "served"), [(-80, 2), (-110, 3)])
def test_orthogonal_users_get_water_filling_of_what_the_radar_leaves(colluding, noise_dbw, served):
    gains = np.array([1e-4, 3e-5, 3e-6])
    scene = on_beams(gains, colluding=colluding, user_noise_dbw=noise_dbw, radar_sinr_db=20)
    radar_w = 100 * 1e-8 / (36 * 1e-3 * 100**-2.6)
    floors = (10 ** (noise_dbw / 10) / (6 * gains**2))[:served]
    level = (10**1.5 - radar_w + floors.sum()) / served
    solution = reference_beams(scene, PACKED, PACKED, starts=2)
    assert solution.status == "solved"
    assert solution.report.sum_rate == pytest.approx(np.log2(level / floors).sum(), rel=1e-5)


@pytest.mark.parametrize("colluding", [False, True])
def test_a_user_behind_the_warden_gets_just_the_leakage_limit(colluding):
    scenario = Scenario(target_angles_deg=90, colluding=colluding)
    scene = Scene(scenario, [np.sqrt(scenario.warden_gains)], [[90]])
    solution = reference_beams(scene, PACKED, PACKED, starts=2)
    assert solution.report.covert_rate == pytest.approx(np.log2(1.017888), rel=1e-4)


@pytest.mark.parametrize(
    ("fields", "score"),
    [
        ({"objective": "power", "user_sinr_db": 10}, 15 - 10 * np.log10(10 * 3 / 6)),
        ({"objective": "min_rate"}, np.log2(1 + 6 * 10**1.5 / 3)),
        ({"objective": "power", "user_sinr_db": 20}, 0),
    ],
)
def test_the_cone_programme_and_slsqp_share_the_power_among_orthogonal_users(fields, score):
    scene = on_beams([1e-4] * 3, **fields)
    scene = scene.with_scenario(scene.scenario.replace(target_angles_deg=()))
    assert cone_optimum(scene, PACKED).report.score == pytest.approx(score, rel=1e-5)
    reference = reference_beams(scene, PACKED, PACKED, starts=1)
    assert reference.report.score == pytest.approx(score, rel=1e-5)


def test_an_impossible_radar_floor_is_infeasible():
    scene = on_beams([1e-4] * 3, radar_sinr_db=30)
    assert reference_beams(scene, PACKED, PACKED, starts=1).status == "infeasible"


def test_free_antennas_climb_to_the_crests_of_a_standing_wave():
    scenario = Scenario(n_antennas=2, covertness="none", radar_sinr_db=-100)
    scene = Scene(scenario, [[1e-4, 1e-4j]], [[60, 120]])
    crests = np.log2(1 + 2 * 4e-8 * 10**1.5 / 1e-8)
    start = reference_beams(
        scene.with_scenario(scenario.replace(covertness="kl")), *[[0.4, 0.9]] * 2
    )
    assert start.report.sum_rate < crests - 0.5
    for solution in (
        reference_design(scene, [start.design], placements=0),
        reference_design(scene, placements=2),
    ):
        assert solution.report.covert_rate == pytest.approx(crests, rel=1e-5)


def test_on_a_plane_the_scans_find_where_three_waves_add_up():
    """The waves are in phase only on a lattice of pitch 2 λ, four points of which are in reach."""
    scenario = Scenario(n_antennas=4, region_wavelengths=(3, 3), target_angles_deg=())
    gains = 1e-4 * np.exp(-1j * np.pi * np.array([[0, 0.33, 0.77]]))
    scene = Scene(scenario, gains, [[90, 60, 90]], path_elevations_deg=[[0, 0, 30]])
    solution = reference_design(scene, placements=0, scans=3)
    crests = np.log2(1 + 4 * 9e-8 * 10**1.5 / 1e-8)
    assert solution.report.covert_rate == pytest.approx(crests, rel=1e-5)


def test_on_a_crowded_plane_it_keeps_the_spacing():
    scene = Scenario(region_wavelengths=(1, 0.8), n_users=2, target_angles_deg=()).sample(0)
    assert reference_design(scene, placements=1).status == "solved"


WORLDS = FAMILIES | PLANES | {"spherical": Scenario(wavefront="spherical")}


@pytest.mark.parametrize("scenario", WORLDS.values(), ids=WORLDS)
def test_random_placements_are_legal(scenario):
    design = Design(*random_placement(scenario, 0), np.zeros((scenario.n_antennas, 3)))
    assert set(evaluate(scenario.sample(0), design).violations) <= {"radar"}


@pytest.mark.parametrize("fields", [{"angle_error_deg": 0.5}, {"phase_error_deg": 1}])
def test_errors_are_refused(fields):
    with pytest.raises(InputError, match=next(iter(fields))):
        reference_beams(Scenario(**fields).sample(0), PACKED, PACKED)


@pytest.mark.parametrize("module", [local, programme, reference, scanning])
def test_it_imports_nothing_from_the_compiled_solvers(module):
    tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
    sources = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    assert "ma_dfrc.arrays" in {node.module for node in sources}
    assert max(node.level for node in sources) <= 1
    assert all(".general." in node.module for node in sources if "ma_dfrc.optim" in node.module)
