"""The placement scores and their profiles, against plain NumPy and the true rate."""

import numpy as np
import pytest
from scipy.stats import spearmanr

from ma_dfrc import Scenario
from ma_dfrc.optim.placement import ranking
from ma_dfrc.optim.placement.efficiency import radar_efficiency, receive_profile, receive_table
from ma_dfrc.optim.placement.instance import Instance
from ma_dfrc.physics.radar import optimal_filters, radar_sinr
from ma_dfrc.physics.response import steering_vectors, target_rows, user_channels
from ma_dfrc.studies.speed.families import FAMILIES

GRID = np.linspace(0.0, 14.0, 43)
SCENARIOS = {
    **FAMILIES,
    "uncertain": Scenario(angle_error_deg=(0.5, 0.0)),
    "blurred": Scenario(path_angle_error_deg=1, phase_error_deg=2),
    "many-users": Scenario(n_users=11, n_antennas=14),
}


def random_positions(instance, rng):
    return instance.legal(14 * rng.random(instance.n_antennas))


def ranked(instance, tx, rx):
    problem, gains, _, angles, _ = instance
    rows = ranking.transmit_rows(problem, instance.belief(tx), angles, tx)
    efficiency = radar_efficiency(problem, angles, rx)
    return ranking.rank_placement(problem, rows, len(gains), efficiency)


def transmit_profile(instance, tx, rx):
    problem, gains, cosines, angles, count = instance
    table = ranking.transmit_table(problem, gains, cosines, angles, GRID)
    belief, out = instance.belief(tx), np.empty((count, len(GRID)))
    return ranking.transmit_profile(problem, table, belief, angles, tx, rx, out), out


def test_the_table_holds_the_channels_and_steering_rows_of_the_model():
    scene = Scenario().sample(0)
    scenario, grid_m = scene.scenario, GRID * scene.scenario.wavelength_m
    real, imag = ranking.transmit_table(*Instance.of(scene)[:4], GRID)
    users = user_channels(scene, grid_m) * np.sqrt(scenario.power_w / scenario.user_noise_w)
    wardens = target_rows(scenario, scenario.target_angles_deg, grid_m)
    np.testing.assert_allclose(real + 1j * imag, np.vstack([users, wardens]), atol=1e-9)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_transmit_profile_equals_a_fresh_inverse_at_every_point(name):
    instance, rng = Instance.of(SCENARIOS[name].sample(1)), np.random.default_rng(1)
    problem, angles = instance.problem, instance.angles
    tx, rx = random_positions(instance, rng), random_positions(instance, rng)
    _, users, _, loading, forms, _, budget = ranked(instance, tx, rx)
    radar = np.linalg.solve(forms[:-1].T, forms[-1])  # the row c^H

    def rate(positions):
        rows = ranking.transmit_rows(problem, instance.belief(positions), angles, positions)
        inverse = np.linalg.inv(rows @ rows.conj().T + np.diag(loading))
        left = (1 - (radar @ inverse @ radar.conj()).real) / budget
        sinr = 1 / (loading * inverse.diagonal().real)[:users] - 1
        return np.log2(1 + sinr * (left if left > 1 else 1 / (2 - left))).sum()

    here, profile = transmit_profile(instance, tx, rx)
    assert here == pytest.approx(rate(tx))
    for n, g in np.ndindex(profile.shape):
        moved = np.where(np.arange(len(tx)) == n, GRID[g], tx)
        assert profile[n, g] == pytest.approx(rate(moved), abs=1e-5)


@pytest.mark.parametrize("name", ["default", "five-wardens", "close-targets"])
@pytest.mark.parametrize("antennas", [1, 6])
def test_the_receive_profile_is_the_shortfall_of_the_models_radar_sinr(name, antennas):
    scenario = SCENARIOS[name]
    instance, floor = Instance.of(scenario.sample(0)), scenario.radar_sinr_floors
    rx = random_positions(instance, np.random.default_rng(2))

    def efficiency(positions):
        steering = steering_vectors(
            scenario, scenario.target_angles_deg, positions * scenario.wavelength_m
        )
        echoes = floor / len(positions)
        return 1 / np.mean(floor / radar_sinr(steering, echoes, optimal_filters(steering, echoes)))

    table, out = (
        receive_table(instance.problem, instance.angles, GRID),
        np.empty((antennas, len(GRID))),
    )
    here = receive_profile(instance.problem, table, instance.angles, rx, out)
    assert here == pytest.approx(efficiency(rx))
    for n, g in np.ndindex(out.shape):
        moved = np.where(np.arange(len(rx)) == n, GRID[g], rx)
        assert out[n, g] == pytest.approx(efficiency(moved))


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_ranking_orders_placements_like_the_true_rate(name):
    instance, rng = Instance.of(SCENARIOS[name].sample(2)), np.random.default_rng(3)
    rx = np.linspace(0.0, 14.0, instance.n_antennas)
    placements = [random_positions(instance, rng) for _ in range(60)]
    true = [instance.place(tx, rx).score for tx in placements]
    agreement = spearmanr([ranked(instance, tx, rx).rate for tx in placements], true).statistic
    # It is rougher with no spare antenna. That is why the search ranks again, by the true rate.
    assert agreement > (0.5 if name in ("five-wardens", "many-users") else 0.7)


@pytest.mark.parametrize(
    "fields",
    [
        {"n_antennas": 1},
        {"n_users": 20},
        {"target_angles_deg": (60, 60), "radar_sinr_db": 200},
        {"power_dbw": 250},
        {"power_dbw": -250},
        {"epsilon": 1e-12},
        {"angle_error_deg": 10},
        {"covertness": "none"},
    ],
    ids=str,
)
@pytest.mark.parametrize("silence", [1.0, 0.0])
def test_profiles_stay_finite_in_extreme_scenes(fields, silence):
    instance = Instance.of(Scenario(**fields).sample(0))
    instance = instance._replace(gains=instance.gains * silence)
    positions = np.linspace(0.0, 14.0, instance.n_antennas)
    here, profile = transmit_profile(instance, positions, positions)
    assert np.all(np.isfinite(profile)) and profile.min() >= 0 and 0 <= here < np.inf
    table = receive_table(instance.problem, instance.angles, GRID)
    receive_profile(instance.problem, table, instance.angles, positions, profile)
    assert np.all((profile > 0) & (profile <= 1))
