"""The worst case over the targets' true angles, against plain nominal evaluations."""

import numpy as np
import pytest

from ma_dfrc import Design, Scenario, evaluate
from ma_dfrc.physics.covertness import detection_error, kl_divergence
from ma_dfrc.physics.targets import Targets

LOW_NOISE = {"radar_noise_dbw": -110, "warden_noise_dbw": -110}
CASES = {
    "small": {"angle_error_deg": 0.5},
    "several-lobes": {"angle_error_deg": 6},
    "uneven": {"angle_error_deg": (0, 3)},
    "overlapping": {"angle_error_deg": 2, "target_angles_deg": (88, 91)},
    "end-fire": {"angle_error_deg": 5, "target_angles_deg": (2, 179)},
    "low-noise": {"angle_error_deg": 2, **LOW_NOISE},
}


def figures_at(scenario, design, angles_deg):
    """Radar SINR in dB (2, B, W) and leakage (B, detectors, eigenvalues) at true angles (B, W)."""
    powers, axes = np.linalg.eigh(design.radar_covariance)
    radar = (axes * np.sqrt(np.abs(powers)))[:, -scenario.n_targets :]
    targets = Targets(scenario, design.tx_m, design.rx_m, np.hstack([design.beams, radar]))
    sinr, _, leakage = targets.at(angles_deg)
    return 10 * np.log10(sinr), leakage


def assert_bounds_the_samples(scenario, design, offsets, tight):
    """No sample is worse than the report, and for a dense set the worst one is close to it."""
    report = evaluate(scenario.sample(0), design)
    angles = scenario.target_angles_deg + offsets * scenario.per_target("angle_error_deg")
    sinr_db, mu = figures_at(scenario, design, angles)
    kl = kl_divergence(mu, scenario.n_slots)
    dep = detection_error(mu[np.unique(np.argsort(-kl, axis=0)[:500])], scenario.n_slots)
    gaps = (
        sinr_db.min(axis=1) - report.radar_sinr_db,
        (report.kl - kl.max(axis=0)) / (report.kl + 1e-12),
        dep.min(axis=0) - report.dep,
    )
    for gap, allowed in zip(gaps, (0.5, 0.02, 0.002), strict=True):
        assert gap.min() >= -1e-6
        assert not tight or gap.max() <= allowed


@pytest.mark.parametrize("fields", CASES.values(), ids=CASES)
@pytest.mark.parametrize("colluding", [False, True])
@pytest.mark.parametrize("kind", ["random", "nulling"])
def test_worst_case_matches_a_dense_grid(fields, colluding, kind, random_design, nulling_design):
    scenario = Scenario(colluding=colluding, **fields)
    if kind == "random":
        design = random_design(scenario, 7, beam_share=0.05)
    else:
        design = nulling_design(scenario, 7)
    line = np.linspace(-1, 1, 151)
    grid = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    assert_bounds_the_samples(scenario, design, grid, tight=True)


@pytest.mark.parametrize("error", [0.5, 3])
def test_no_combination_of_five_wardens_is_worse(error, nulling_design):
    scenario = Scenario(
        n_antennas=8,
        colluding=True,
        target_angles_deg=(20, 105, 60, 140, 80),
        angle_error_deg=error,
    )
    # Clipping puts a third of the errors on the ends of their intervals.
    offsets = np.clip(np.random.default_rng(0).uniform(-1.5, 1.5, (10_000, 5)), -1, 1)
    assert_bounds_the_samples(scenario, nulling_design(scenario, 8), offsets, tight=False)


@pytest.mark.parametrize("colluding", [False, True])
def test_a_batch_of_true_angles_agrees_with_moving_the_targets(colluding, random_design):
    scenario = Scenario(colluding=colluding)
    design, angles = random_design(scenario, 9), np.array([[19.0, 107.0], [22.5, 104.0]])
    sinr_db, mu = figures_at(scenario, design, angles)
    for row, true_angles in enumerate(angles):
        report = evaluate(scenario.replace(target_angles_deg=true_angles).sample(0), design)
        np.testing.assert_allclose(sinr_db[:, row], report.radar_sinr_db)
        np.testing.assert_allclose(kl_divergence(mu[row], 32), report.kl)


def test_a_narrow_null_in_the_cover_is_found(random_design):
    """At a high SNR the cover's null is far narrower than any grid's step."""
    scenario = Scenario(target_angles_deg=70, warden_noise_dbw=-150, radar_noise_dbw=-150)
    design = random_design(scenario, 10, radar_rank=1, beam_share=1e-6)
    hole = np.exp(2j * np.pi / 0.1 * design.tx_m * np.cos(np.radians(70.3217)))
    away = np.eye(6) - np.outer(hole, hole.conj()) / 6
    design = Design(design.tx_m, design.rx_m, design.beams, away @ design.radar_covariance @ away)
    in_the_hole = evaluate(scenario.replace(target_angles_deg=70.3217).sample(0), design)
    worst = evaluate(scenario.replace(angle_error_deg=1).sample(0), design)
    assert evaluate(scenario.sample(0), design).dep > 0.99
    assert worst.kl == pytest.approx(in_the_hole.kl, rel=1e-3)
    assert worst.radar_sinr_db[0, 0] < 0


def test_exact_nulls_stop_being_covert_as_the_error_grows(nulling_design):
    design = nulling_design(Scenario(), 0)
    reports = [evaluate(Scenario(angle_error_deg=e).sample(0), design) for e in (0, 1e-6, 0.5, 2)]
    assert [report.feasible for report in reports[:2]] == [True, True]
    assert "covertness" in reports[-1].violations
    assert np.all(np.diff([report.dep for report in reports], axis=0) <= 1e-12)
    np.testing.assert_allclose(reports[1].radar_sinr_db, reports[0].radar_sinr_db, atol=1e-4)
    assert len({report.sum_rate for report in reports}) == 1


@pytest.mark.parametrize("count", [1, 2, 5])
def test_a_scan_of_one_angle_gives_the_sinrs_of_whole_solves(count, random_design):
    scenario = Scenario(
        target_angles_deg=np.linspace(30, 120, count), target_rcs=np.arange(count) + 1.0
    )
    design, rng = random_design(scenario, 3), np.random.default_rng(0)
    targets = Targets(scenario, design.tx_m, design.rx_m, np.hstack([design.beams] * 2))
    starts, line = rng.uniform(0, 180, (3, count)), rng.uniform(0, 180, (3, 4))
    for target, axis in np.ndindex(count, count):
        angles = np.repeat(starts[:, None], 4, axis=1)
        angles[..., axis] = line
        scan = targets._sinr_along(1, target, starts, axis, line)
        np.testing.assert_allclose(scan, targets.at(angles)[0][1, ..., target], rtol=1e-8)


def test_no_combination_of_fourteen_wardens_is_worse(nulling_design):
    scenario = Scenario(
        n_antennas=20, target_angles_deg=np.linspace(20, 160, 14), angle_error_deg=0.5
    )
    offsets = np.clip(np.random.default_rng(0).uniform(-1.5, 1.5, (2000, 14)), -1, 1)
    assert_bounds_the_samples(scenario, nulling_design(scenario, 8), offsets, tight=False)
