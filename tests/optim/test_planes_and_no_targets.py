"""Solvers on planes, and without radar or wardens."""

import numpy as np
import pytest

from ma_dfrc import Design, InputError, Scenario, evaluate
from ma_dfrc.optim import METHODS, beamform, rates, solve

BUDGETED = ("pso", "aps", "sampling", "gradient")


def solved(scenario, method, seed=0, **options):
    options |= {"budget": 60} if method in BUDGETED else {}
    return solve(scenario.sample(seed, split="validation"), method, **options)


@pytest.mark.parametrize("method", [m for m in METHODS if m != "bcd"])
@pytest.mark.parametrize(
    "fields",
    [
        {"region_wavelengths": (4, 4), "colluding": True},
        {"region_wavelengths": (1, 0.5)},
        {"region_wavelengths": (0, 6), "target_angles_deg": 80, "target_elevations_deg": 30},
        {"region_wavelengths": (2, 3), "target_angles_deg": (), "n_antennas": 1},
    ],
    ids=str,
)
def test_every_method_places_antennas_on_a_plane(method, fields):
    few_ports = method == "exhaustive" and fields["region_wavelengths"] == (4, 4)
    solution = solved(
        Scenario(**fields), method, **{"port_spacing_wavelengths": 2} if few_ports else {}
    )
    design, scene = solution.design, solution.judged_scene
    assert solution.status == "solved" and design.tx_m.shape == (scene.scenario.n_antennas, 2)
    again = beamform(scene, design.tx_m, design.rx_m).report.covert_rate
    assert again == pytest.approx(solution.report.sum_rate, rel=0.01)
    assert rates(scene, design.tx_m, design.rx_m)[0] == pytest.approx(again, rel=1e-3)


def test_the_fixed_array_is_a_half_wavelength_grid():
    design = solved(Scenario(region_wavelengths=(4, 4)), "fpa").design
    expected = [[x, y] for x in (0, 0.05, 0.1) for y in (0, 0.05)]
    np.testing.assert_allclose(design.tx_m, expected)


@pytest.mark.parametrize("method", ["search", "gas", "fpa", "pso"])
@pytest.mark.parametrize(
    "errors", [{}, {"position_error_wavelengths": 0.01, "path_angle_error_deg": 1}]
)
def test_a_plane_of_no_height_gives_the_rails_answers(method, errors):
    rail, flat = (
        solved(Scenario(region_wavelengths=size, **errors), method) for size in (14, (14, 0))
    )
    np.testing.assert_array_equal(flat.design.tx_m, np.outer(rail.design.tx_m, [1, 0]))
    assert flat.report.covert_rate == pytest.approx(rail.report.sum_rate, rel=1e-12)


def test_spacing_on_a_plane_is_euclidean():
    scene = Scenario(region_wavelengths=(4, 4), n_antennas=2, target_angles_deg=()).sample(0)
    for second, broken in [
        ((0.03, 0.04), []),
        ((0.03, 0.039), ["tx_spacing"]),
        ((0, 0.41), ["tx_region"]),
    ]:
        assert list(beamform(scene, [(0, 0), second]).report.violations) == broken
        assert (rates(scene, [(0, 0), second])[0] == 0) == bool(broken)
    with pytest.raises(InputError, match=r"tx_m.*plane needs \(2, 2\)"):
        beamform(scene, [0, 0.1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("colluding", [False, True])
def test_without_targets_all_power_goes_to_the_users(method, colluding):
    solution = solved(Scenario(target_angles_deg=(), colluding=colluding), method)
    design, report = solution.design, solution.report
    assert solution.status == "solved" and report.chance == 1
    assert np.linalg.norm(design.beams) ** 2 == pytest.approx(
        solution.scene.scenario.power_w, rel=1e-3
    )
    assert report.radar_sinr_db.size == report.kl.size == report.dep.size == 0
    bare = Design(design.tx_m, None, design.beams, design.radar_covariance)
    assert evaluate(solution.judged_scene, bare).covert_rate == report.sum_rate


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("antennas", "length"), [(6, 14), (8, 5), (3, 20)])
def test_for_one_user_the_search_reaches_the_exact_grid_optimum(seed, antennas, length):
    scenario = Scenario(
        target_angles_deg=(), n_users=1, n_antennas=antennas, region_wavelengths=length
    )
    solution, gap = solved(scenario, "search", seed), 50
    scene, grid = solution.scene, np.linspace(0, length, 2 * gap * length + 1)
    waves = np.exp(2j * np.pi * np.outer(np.cos(np.radians(scene.path_angles_deg[0])), grid))
    power = abs(scene.path_gains[0] @ waves) ** 2 * scenario.power_w / scenario.user_noise_w
    longest = power  # the best sum whose last antenna is at each point
    for _ in range(antennas - 1):
        longest = power + np.r_[np.full(gap, -np.inf), np.maximum.accumulate(longest)[:-gap]]
    assert solution.report.sum_rate >= np.log2(1 + longest.max()) - 1e-4
