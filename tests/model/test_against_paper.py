"""`evaluate` against the paper's formulas, written out in full, and a simulated detector."""

import numpy as np
import pytest
from scipy.linalg import eigh

from ma_dfrc import Design, Scenario, Scene, evaluate

SCENARIOS = {
    "default": Scenario(),
    "close-targets": Scenario(target_angles_deg=(88, 91)),
    "shared-angle": Scenario(target_angles_deg=(70, 70)),
    "one-target": Scenario(target_angles_deg=45, n_antennas=3),
    "more-targets-than-antennas": Scenario(n_antennas=2, target_angles_deg=(20, 60, 105)),
    "uneven": Scenario(
        target_angles_deg=(20, 60, 105),
        target_distance_m=(60, 100, 150),
        target_rcs=(0.5, 1, 4),
        user_noise_dbw=-85,
        radar_noise_dbw=-90,
        warden_noise_dbw=-75,
        wavelength_m=0.005,
    ),
    "low-noise": Scenario(user_noise_dbw=-110, radar_noise_dbw=-110, warden_noise_dbw=-110),
}
each_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


def steering(scenario, angle_deg, positions_m):
    phase = 2 * np.pi / scenario.wavelength_m * positions_m * np.cos(np.radians(angle_deg))
    return np.exp(1j * phase)


def path_gains(scenario):
    distances = np.broadcast_to(scenario.target_distance_m, len(scenario.target_angles_deg))
    return 1e-3 * distances**-2.6


def transmit_covariances(design):
    return design.radar_covariance, design.radar_covariance + design.beams @ design.beams.conj().T


def warden_channel(scenario, design):
    """H_F."""
    rows = [steering(scenario, angle, design.tx_m).conj() for angle in scenario.target_angles_deg]
    return np.sqrt(path_gains(scenario))[:, None] * rows


def detectors(scenario, design):
    """The rows of H_F that each detector sees."""
    channel = warden_channel(scenario, design)
    return [channel] if scenario.colluding else channel[:, None]


def received_covariances(scenario, design, channel):
    """Λ0 and Λ1, or η0 and η1 for a single row."""
    noise = 10 ** (scenario.warden_noise_dbw / 10) * np.eye(len(channel))
    return [channel @ r @ channel.conj().T + noise for r in transmit_covariances(design)]


@each_scenario
def test_user_rates(scenario, random_design):
    scene, design = scenario.sample(1), random_design(scenario, 2)
    expected = []
    for k, (gains, angles) in enumerate(zip(*scene.rows(), strict=True)):
        field_response = np.array([steering(scenario, angle, design.tx_m) for angle in angles])
        h_adjoint = np.ones(len(gains)) @ np.diag(gains) @ field_response
        powers = np.abs(h_adjoint @ design.beams) ** 2
        radar = (h_adjoint @ design.radar_covariance @ h_adjoint.conj()).real
        rest = np.delete(powers, k).sum() + radar + 10 ** (scenario.user_noise_dbw / 10)
        expected.append(np.log2(1 + powers[k] / rest))
    report = evaluate(scene, design)
    np.testing.assert_allclose(report.user_rates, expected, rtol=1e-9)
    assert report.sum_rate == pytest.approx(sum(expected))
    assert report.power_w == pytest.approx(10**1.5)


@each_scenario
def test_radar_sinr_is_the_best_that_any_filter_gives(scenario, random_design):
    design = random_design(scenario, 3)
    report = evaluate(scenario.sample(0), design)
    responses = [
        np.outer(steering(scenario, a, design.rx_m), steering(scenario, a, design.tx_m).conj())
        for a in scenario.target_angles_deg
    ]
    alpha_squared = path_gains(scenario) * scenario.target_rcs
    noise = 10 ** (scenario.radar_noise_dbw / 10) * np.eye(scenario.n_antennas)
    for i, covariance in enumerate(transmit_covariances(design)):
        echoes = [
            g * a @ covariance @ a.conj().T for g, a in zip(alpha_squared, responses, strict=True)
        ]
        for w, echo in enumerate(echoes):
            clutter = sum(echoes[:w] + echoes[w + 1 :], noise)
            u = report.radar_filters[i, w]
            reported = 10 ** (report.radar_sinr_db[i, w] / 10)
            assert np.linalg.norm(u) == pytest.approx(1)
            assert reported == pytest.approx((u.conj() @ echo @ u) / (u.conj() @ clutter @ u))
            assert reported == pytest.approx(eigh(echo, clutter, eigvals_only=True)[-1])


@each_scenario
@pytest.mark.parametrize("colluding", [False, True])
def test_kl_divergence(scenario, colluding, random_design):
    scenario = scenario.replace(colluding=colluding)
    design = random_design(scenario, 4, beam_share=0.1)
    expected = []
    for channel in detectors(scenario, design):
        quiet, active = received_covariances(scenario, design, channel)
        ratio = np.linalg.solve(active, quiet)
        expected.append(32 * (np.trace(ratio).real - np.linalg.slogdet(ratio)[1] - len(ratio)))
    np.testing.assert_allclose(evaluate(scenario.sample(0), design).kl, expected, rtol=1e-7)


def simulated_dep(scenario, design, channel, rounds, rng):
    """Send symbols and radar signals, add noise, and decide by the ratio of the two densities."""

    def gaussian(rows):
        return rng.standard_normal((rows, 2 * rounds * scenario.n_slots)).view(complex) / np.sqrt(2)

    def log_density(y, covariance):
        form = np.sum(y.conj() * (np.linalg.inv(covariance) @ y), axis=0).real
        return -(form + np.linalg.slogdet(covariance)[1]).reshape(rounds, -1).sum(axis=1)

    powers, axes = np.linalg.eigh(design.radar_covariance)
    radar = (axes * np.sqrt(np.abs(powers)))[:, -2:]
    quiet, active = received_covariances(scenario, design, channel)
    errors = 0.0
    for transmitting in (False, True):
        y = channel @ radar @ gaussian(2) + scenario.warden_noise_w**0.5 * gaussian(len(channel))
        if transmitting:
            y += channel @ design.beams @ gaussian(scenario.n_users)
        errors += np.mean((log_density(y, active) > log_density(y, quiet)) != transmitting)
    return errors


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"colluding": True},
        {"colluding": True, "n_slots": 1},
        {"colluding": True, "n_slots": 8, "n_users": 1, "target_angles_deg": (20, 60, 105)},
        {"colluding": True, "n_slots": 8, "target_angles_deg": (70, 70)},
    ],
    ids=["lone", "colluding", "one-slot", "zero-eigenvalues", "shared-angle"],
)
def test_dep_matches_a_simulated_likelihood_ratio_test(fields, random_design):
    scenario = Scenario(**fields)
    design = random_design(scenario, 5, beam_share=0.45 / scenario.n_slots**0.5)
    rounds, rng = 400_000 // scenario.n_slots, np.random.default_rng(6)
    dep = evaluate(scenario.sample(0), design).dep
    assert np.all((dep > 0.1) & (dep < 0.9))  # far from the ends, where a wrong formula could pass
    simulated = [
        simulated_dep(scenario, design, channel, rounds, rng)
        for channel in detectors(scenario, design)
    ]
    np.testing.assert_allclose(dep, simulated, atol=4 * np.sqrt(0.5 / rounds))


def test_one_path_at_sixty_degrees_turns_by_a_quarter_per_half_wavelength():
    scenario = Scenario(n_antennas=2, power_dbw=0, user_noise_dbw=0)
    scene = Scene(scenario, [[1.0]], [[60.0]])

    def rate(second_weight):
        beams = np.array([[1], [second_weight]]) / np.sqrt(2)
        return evaluate(scene, Design([0, 0.05], [0, 0.05], beams, np.zeros((2, 2)))).sum_rate

    assert rate(-1j) == pytest.approx(np.log2(3))
    assert rate(1j) == pytest.approx(0, abs=1e-12)
