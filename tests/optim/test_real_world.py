"""Designs under errors, curved wavefronts and on planes, against an independent simulation."""

import numpy as np
import pytest

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.optim import beamform, rates, solve
from ma_dfrc.optim.placement.instance import Instance
from ma_dfrc.physics.region import places_of, spread_positions

HARDWARE = {"position_error_wavelengths": 0.01, "phase_error_deg": 2}
PLANE = {"region_wavelengths": (4, 4), "target_elevations_deg": (10, -40)}
WORLDS = [
    HARDWARE,
    HARDWARE | {"colluding": True},
    {"phase_error_deg": 8, "confidence": 0.9, "angle_convention": "physical"},
    {"position_error_wavelengths": 0.02, "radar_sinr_db": 22, "target_angles_deg": (60, 64, 150)},
    HARDWARE | {"n_users": 1, "n_antennas": 3, "epsilon": (0.05, 0.2)},
    HARDWARE | {"angle_error_deg": 0.3, "wavefront": "spherical", "path_angle_error_deg": 0.5},
    HARDWARE | PLANE | {"colluding": True, "path_angle_error_deg": 1, "wavefront": "spherical"},
    PLANE | {"angle_error_deg": 1},
    {"wavefront": "spherical", "target_distance_m": (10, 100), "colluding": True},
    HARDWARE | {"target_angles_deg": (), "path_angle_error_deg": 2},
]


def solved(fields, method="search", seed=0, **options):
    return solve(Scenario(**fields).sample(seed, split="validation"), method, **options)


@pytest.mark.parametrize("fields", WORLDS, ids=str)
def test_a_design_survives_the_world_that_it_was_made_for(fields, simulate):
    solution = solved(fields)
    report, truth = solution.report, simulate(solution.scene, solution.design)
    assert solution.status == "solved"
    assert truth.chance >= solution.scene.scenario.confidence
    assert report.sum_rate == pytest.approx(truth.rate, abs=0.11 * truth.rate_sd + 1e-9)  # 4 σ


@pytest.mark.parametrize("colluding", [False, True])
@pytest.mark.parametrize("shrink", [1, 0.5, 0.1])
def test_the_reported_chance_is_the_simulated_one(colluding, shrink, simulate):
    made = {name: shrink * size for name, size in HARDWARE.items()} | {"confidence": 0.9}
    solution = solved(made | {"colluding": colluding}, "gas")
    scene = solution.scene.with_scenario(Scenario(**HARDWARE, colluding=colluding))
    report, chance = evaluate(scene, solution.design), simulate(scene, solution.design).chance
    assert report.chance == pytest.approx(
        chance, abs=4 * np.sqrt(chance * (1 - chance) * 1.5e-4) + 2e-4
    )
    assert "confidence" in report.violations and report.covert_rate == 0


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("oracle", {}),
        ("fpa", {}),
        ("gas", {}),
        *((m, {"budget": 40}) for m in ("pso", "aps", "sampling", "gradient")),
    ],
)
@pytest.mark.parametrize(
    "fields", [HARDWARE | {"wavefront": "spherical"}, HARDWARE | PLANE], ids=str
)
def test_every_method_honours_the_errors(method, options, fields, simulate):
    solution = solved(fields, method, **options)
    assert solution.report.covert_rate > 0
    assert simulate(solution.scene, solution.design, 10_000).chance >= 0.99


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"phase_error_deg": 1}, "phase_error_deg"),
        ({"position_error_wavelengths": 0.01}, "position_error_wavelengths"),
        ({"path_angle_error_deg": 1}, "path_angle_error_deg"),
        ({"wavefront": "spherical"}, "spherical"),
        (PLANE, "for rails"),
    ],
)
def test_bcd_says_what_it_cannot_honour(fields, named):
    with pytest.raises(InputError, match=named):
        solved(fields, "bcd")


def test_the_exact_dep_holds_with_the_confidence():
    for colluding in (False, True):
        report = solved(HARDWARE | {"covertness": "dep", "colluding": colluding}, "gas").report
        assert report.feasible and 0.95 <= report.dep.min() < 0.975


def test_a_spherical_wave_breaks_a_plane_design_and_flattens_with_distance():
    solution = solved({})

    def dep(distance):  # with no path loss, the distance changes nothing but the curvature
        flat = Scenario(
            target_path_loss_exponent=0,
            target_distance_m=distance,
            warden_noise_dbw=-28,
            radar_noise_dbw=-28,
            wavefront="spherical",
        )
        return evaluate(solution.scene.with_scenario(flat), solution.design).dep.min()

    assert dep(100) < 0.9
    assert dep(1e8) == pytest.approx(solution.report.dep.min(), abs=1e-6)


@pytest.mark.parametrize(
    "fields", [{"path_angle_error_deg": 1}, PLANE | {"path_angle_error_deg": 2}, HARDWARE], ids=str
)
def test_the_belief_has_the_moments_of_the_simulated_channel(fields):
    scene, rng = Scenario(**fields).sample(0), np.random.default_rng(0)
    scenario, instance = scene.scenario, Instance.of(scene)
    tx = places_of(scenario, spread_positions(scenario))
    errors = np.radians(rng.normal(0, scenario.path_angle_error_deg, (2, 40_000, 12, 1)))
    elevations = np.radians(scene.path_elevations_deg[0] if scenario.planar else np.zeros(12))
    x = np.cos(np.radians(scene.path_angles_deg[0])[:, None] + errors[0])
    true = tx + rng.normal(0, scenario.position_error_wavelengths, (40_000, 1, 6))
    turns = x * true.real + np.sin(elevations[:, None] + errors[1]) * true.imag
    rows = instance.gains[0] @ np.exp(2j * np.pi * turns)
    rows *= np.exp(1j * np.radians(rng.normal(0, scenario.phase_error_deg, rows.shape)))
    mean, covariance = (part[0] for part in instance.belief(tx))
    assert np.linalg.norm(mean - rows.mean(0)) < 0.03 * np.linalg.norm(mean)
    assert np.linalg.norm(covariance - np.cov(rows.T)) < 0.05 * np.linalg.norm(covariance)


@pytest.mark.parametrize(
    "fields",
    [{"path_angle_error_deg": 1, "n_paths": 40}, HARDWARE | PLANE | {"path_angle_error_deg": 2}],
    ids=str,
)
def test_rates_are_the_mean_true_rates(fields, simulate):
    scene = Scenario(**fields).sample(1)
    places = spread_positions(scene.scenario)
    truth = simulate(scene, beamform(scene, places, places).design, 4000)
    assert rates(scene, places, places)[0] == pytest.approx(
        truth.rate, abs=3 * truth.rate_sd / 128**0.5
    )


@pytest.mark.parametrize("method", ["fpa", "gas"])
@pytest.mark.parametrize(
    "fields",
    [
        {"n_antennas": 4, "colluding": True, "position_error_wavelengths": 0.05},
        {"n_antennas": 3, "phase_error_deg": 10},
    ],
    ids=str,
)
def test_errors_too_large_for_a_first_order_design_still_end_covert(method, fields, simulate):
    solutions = [solve(Scenario(**fields).sample(i, split="test"), method) for i in range(12)]
    assert {each.status for each in solutions} == {"solved"}
    scene, design, report = (getattr(solutions[7], n) for n in ("scene", "design", "report"))
    assert simulate(scene, design).chance > 0.99 - 2e-3  # 3 σ
    assert rates(scene, design.tx_m, design.rx_m)[0] == pytest.approx(report.score, rel=0.02)
