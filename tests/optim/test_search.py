"""The position search: known optima, other solvers, uncertain angles and the exact DEP."""

import numpy as np
import pytest

from ma_dfrc import Scenario, Scene, evaluate
from ma_dfrc.optim import beamform, solve
from ma_dfrc.optim.placement import candidates, scarcity
from ma_dfrc.optim.placement.stages import search_placement
from ma_dfrc.physics.response import target_rows, user_channels
from ma_dfrc.studies.speed.families import (
    FAMILIES,
    overloaded_scenario,
    random_placement,
    random_scenario,
)
from ma_dfrc.studies.speed.quality import best_subset
from ma_dfrc.studies.speed.reference import reference_design

SLACK = {"radar_sinr_db": -80, "covertness": "none"}


def rate(scene, method="search", **options):
    return solve(scene, method, **options).report.covert_rate


@pytest.mark.parametrize("seed", range(4))
def test_one_user_gets_maximum_ratio_transmission_at_the_best_positions(seed):
    scene = Scenario(n_users=1, **SLACK).sample(seed)
    scenario, gap = scene.scenario, 500
    power = np.abs(user_channels(scene, np.linspace(0, scenario.region_m, 28 * gap + 1))[0]) ** 2
    best = np.maximum.accumulate(power)  # dynamic programming: the best total up to each point
    for _ in range(scenario.n_antennas - 1):
        best = np.maximum.accumulate(power + np.r_[np.full(gap, -np.inf), best[:-gap]])
    solution = solve(scene, "search")
    optimum = np.log2(1 + best[-1] * scenario.power_w / scenario.user_noise_w)
    assert solution.report.covert_rate == pytest.approx(optimum, abs=1e-4)
    channel, beam = user_channels(scene, solution.design.tx_m)[0], solution.design.beams[:, 0]
    assert abs(channel @ beam) == pytest.approx(np.linalg.norm(channel) * np.linalg.norm(beam))


@pytest.mark.parametrize("gains", [(1e-4, 3e-5, 1e-5), (2e-5, 1e-5, 1e-6)])
def test_users_that_can_be_made_orthogonal_get_water_filling(gains):
    """One path each: positions change no channel's norm, so orthogonal channels are the best."""
    scenario = Scenario(**SLACK, angle_convention="paper")
    angles = np.degrees(np.arccos([0.0, 1 / 3, 2 / 3]))  # orthogonal at λ/2, but not when spread
    scene = Scene(scenario, np.array(gains)[:, None], angles[:, None])
    depths = scenario.user_noise_w / (scenario.n_antennas * np.square(gains))
    level = min((scenario.power_w + depths[:n].sum()) / n for n in (1, 2, 3))
    assert rate(scene) == pytest.approx(np.log2(np.maximum(level / depths, 1)).sum(), abs=1e-3)


@pytest.mark.parametrize("method", ["search", "gas", "fpa"])
def test_the_same_scene_in_other_units_has_the_same_rate(method):
    scene = Scenario().sample(3)
    other = Scenario(
        wavelength_m=0.005,
        angle_convention="paper",
        power_dbw=45,
        user_noise_dbw=-90,
        radar_noise_dbw=-50,
        warden_noise_dbw=-50,
    )
    rescaled = Scene(other, scene.path_gains / 100, scene.path_angles_deg)
    assert rate(rescaled, method) == pytest.approx(rate(scene, method), rel=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_neither_more_effort_nor_an_independent_solver_finds_much_more(family):
    shares = []
    for seed in range(2):
        scene = FAMILIES[family].sample(seed, split="validation")
        found = solve(scene, "search")
        independent = reference_design(scene, [found.design], placements=1).report.covert_rate
        shares.append(found.report.covert_rate / max(independent, rate(scene, effort=4)))
    assert np.mean(shares) >= 0.995


def test_with_few_antennas_two_wardens_share_one_null():
    scene = FAMILIES["few-antennas"].sample(5)
    solution = solve(scene, "search")
    pitch = scene.scenario.wavelength_m / np.ptp(np.cos(np.radians([20, 105])))
    gaps = np.diff(solution.design.tx_m) / pitch
    np.testing.assert_allclose(gaps, np.round(gaps), atol=0.05)
    assert solution.report.user_rates.min() > 1


def test_four_antennas_tell_three_close_targets_apart():
    """Without the scarce scenes' candidates this is infeasible. A long search reaches 3.70."""
    scenario = Scenario(
        n_antennas=4,
        n_paths=2,
        target_angles_deg=(123.8, 66.6, 69.5, 69),
        radar_sinr_db=5,
        colluding=True,
        region_wavelengths=10,
    )
    assert rate(scenario.sample(80, split="validation")) >= 0.99 * 3.7


@pytest.mark.parametrize(("seed", "share"), [(1115, 0.95), (1157, 0.99)])
def test_with_no_antenna_to_spare_more_effort_finds_little_more(seed, share):
    scene = random_scenario(seed).sample(seed, split="validation")
    assert rate(scene) >= share * rate(scene, effort=5) > 0


def test_on_a_plane_three_wardens_share_one_null():
    """Three antennas can serve two users only if the wardens' rows are all parallel."""
    scenario = Scenario(
        n_antennas=3,
        n_users=2,
        region_wavelengths=(6, 6),
        target_angles_deg=(40, 90, 120),
        target_elevations_deg=(0, 40, -20),
        radar_sinr_db=-10,
        colluding=True,
    )
    solution = solve(scenario.sample(0, split="validation"), "search")
    rows = target_rows(scenario, scenario.target_angles_deg, solution.design.tx_m)
    strengths = np.linalg.svd(rows, compute_uv=False)
    assert strengths[1] < 0.05 * strengths[0]
    assert solution.report.user_rates.min() > 1


@pytest.mark.parametrize("fields", [{}, {"colluding": True}, {"region_wavelengths": (4, 4)}])
def test_default_scenes_get_no_extra_sweeps(fields, monkeypatch):
    monkeypatch.delattr(scarcity, "explore")
    assert rate(Scenario(**fields).sample(0, split="validation")) > 0


def test_on_a_plane_an_independent_solver_finds_no_more():
    scene = Scenario(region_wavelengths=(4, 4)).sample(0, split="validation")
    independent = reference_design(scene, placements=0, scans=20).report.covert_rate
    assert rate(scene) >= 0.995 * independent > 0


def test_twelve_users_on_four_antennas_do_as_well_as_their_best_three():
    scene = Scenario(n_users=12, n_antennas=4).sample(501, split="validation")
    assert rate(scene, "fpa") == pytest.approx(10.03, abs=0.01)


@pytest.mark.parametrize("seed", [*range(1000, 1004), 1432, 1786, 2692])  # the last 3 rank poorly
def test_with_more_users_than_antennas_no_subset_does_better(seed):
    scene = overloaded_scenario(seed).sample(seed, split="validation")
    placement = random_placement(scene.scenario, seed)
    best = best_subset(scene, *placement).report.covert_rate
    assert beamform(scene, *placement).report.covert_rate == pytest.approx(best, rel=0.005)


@pytest.mark.parametrize("seed", [1, 4])
def test_large_path_errors_leave_the_search_above_the_baselines(seed):
    """A compact array suffers least from them, so that ``fpa`` is a strong rival."""
    scene = Scenario(path_angle_error_deg=10).sample(seed, split="test")
    assert rate(scene) >= max(rate(scene, "fpa"), rate(scene, "gas"))


def test_errors_far_above_the_noise_do_not_hide_the_wardens_from_the_ranking():
    scenario = Scenario(
        n_antennas=3,
        n_users=2,
        n_paths=5,
        target_angles_deg=(160.9, 90, 0),
        region_wavelengths=2.1,
        wavefront="spherical",
        angle_convention="physical",
        position_error_wavelengths=0.01,
        radar_sinr_db=5,
        **{f"{name}_noise_dbw": -120 for name in ("user", "radar", "warden")},
    )
    scene = scenario.sample(3034, split="test")
    assert rate(scene) >= 0.99 * 16.29  # what pso finds at its full budget


def test_sweeping_only_the_strong_points_of_a_large_plane_loses_nothing(monkeypatch):
    scenes = [Scenario(region_wavelengths=(10, 10)).sample(s, split="validation") for s in range(2)]
    screened = sum(map(rate, scenes))
    monkeypatch.setattr(candidates, "_SCREENING", 1)
    assert screened >= 0.997 * sum(map(rate, scenes))


def test_the_cheap_form_never_falls_below_its_start():
    scene = Scenario().sample(4)
    best = search_placement(scene)
    again = search_placement(scene, effort=0.01, start=(best.tx, best.rx))
    assert again.beams.rate >= best.beams.rate - 1e-3
    assert search_placement(scene, effort=0.1).beams.rate > 0.97 * best.beams.rate


@pytest.mark.parametrize("colluding", [False, True])
@pytest.mark.parametrize("method", ["oracle", "gas", "fpa"])
def test_robust_designs_hold_on_a_dense_grid_of_true_angles(method, colluding):
    scene = Scenario(angle_error_deg=0.5, colluding=colluding).sample(0)
    solution = solve(scene, method)
    assert solution.status == "solved"
    errors = np.linspace(-0.5, 0.5, 14)
    pairs = [(a, b) for a in errors for b in errors]
    for first, second in pairs + np.random.default_rng(0).uniform(-0.5, 0.5, (40, 2)).tolist():
        true = Scenario(target_angles_deg=(20 + first, 105 + second), colluding=colluding)
        assert evaluate(scene.with_scenario(true), solution.design).feasible


def test_half_a_degree_of_error_costs_under_eight_percent():
    exact, robust = (
        [rate(Scenario(angle_error_deg=error).sample(seed)) for seed in range(6)]
        for error in (0, 0.5)
    )
    assert 0.92 <= np.mean(robust) / np.mean(exact) < 1


@pytest.mark.parametrize("colluding", [False, True])
@pytest.mark.parametrize("method", ["oracle", "search", "gas", "fpa"])
def test_the_exact_dep_is_met_closely_and_beats_pinskers_bound(method, colluding):
    for seed in range(2):
        report = solve(Scenario(colluding=colluding, covertness="dep").sample(seed), method).report
        assert 0.95 - 1e-7 <= report.dep.min() <= 0.951
        assert report.covert_rate >= rate(Scenario(colluding=colluding).sample(seed), method)


def test_a_large_scene_is_solved_above_greedy_selection():
    scene = Scenario(n_antennas=64, n_users=32, n_paths=120, region_wavelengths=60).sample(0)
    assert rate(scene, effort=0.2) > rate(scene, "gas") > rate(scene, "fpa") > 0


def test_among_as_many_targets_as_antennas_it_is_above_a_long_swarm():
    scene = Scenario(
        n_antennas=4,
        target_angles_deg=(131, 127, 10),
        region_wavelengths=(2, 2),
        wavelength_m=0.3,
        user_noise_dbw=-110,
        warden_noise_dbw=-100,
        radar_sinr_db=(15, 0, 0),
        n_slots=8,
    ).sample(5085, split="validation")
    assert solve(scene, "search").report.score >= solve(scene, "pso").report.score
