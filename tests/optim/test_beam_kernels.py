"""The beamformer's compiled parts against plain NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from ma_dfrc import Scenario, evaluate
from ma_dfrc.optim.algebra import orthogonalise_columns, row_basis
from ma_dfrc.optim.beamforming.dual_qp import solve_multipliers
from ma_dfrc.optim.beamforming.margins import assess
from ma_dfrc.optim.model.belief import believe
from ma_dfrc.optim.model.covertness import total_variation
from ma_dfrc.optim.model.problem import design_of, problem_of, scene_arrays
from ma_dfrc.optim.model.response import channel_rows, phasor
from ma_dfrc.optim.model.sinr import user_rates
from ma_dfrc.optim.placement.instance import Instance
from ma_dfrc.physics.covertness import detection_error
from ma_dfrc.physics.response import user_channels
from ma_dfrc.studies.speed.families import random_placement

SETTINGS = [
    {},
    {"colluding": True},
    {"covertness": "dep"},
    {"covertness": "dep", "colluding": True, "epsilon": 0.3},
    {"target_angles_deg": (88, 91), "radar_sinr_db": 15},
    {"angle_error_deg": 0.5},
    {"wavefront": "spherical", "target_distance_m": (5, 30), "angle_convention": "physical"},
    {"region_wavelengths": (4, 3), "target_elevations_deg": (10, -50), "radar_sinr_db": 18},
    {"region_wavelengths": (4, 3), "wavefront": "spherical", "target_distance_m": 2},
    {"angle_error_deg": (0.5, 0, 1), "colluding": True, "target_angles_deg": (20, 105, 60)},
]
seeds = st.integers(0, 10**6)


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def kernel_case(fields, seed=0):
    scenario = Scenario(**fields)
    scene = scenario.sample(seed)
    tx, rx = (x / scenario.wavelength_m for x in random_placement(Scenario(), seed))
    if scenario.planar:
        tx, rx = (x / 3.5 + 1j * np.array([0, 2, 1, 3, 0.4, 2.2]) for x in (tx, rx))
    return scene, problem_of(scenario), *scene_arrays(scene), tx, rx


@given(st.floats(-3000, 3000))
def test_the_phasor_is_the_complex_exponential(turns):
    assert phasor(turns) == pytest.approx(np.exp(2j * np.pi * (turns % 1)), abs=1e-12)


def test_channel_rows_are_the_models_channels_over_the_noise():
    scene, _, gains, cosines, _, tx, _ = kernel_case({})
    scale = np.sqrt(scene.scenario.power_w / scene.scenario.user_noise_w)
    expected = scale * user_channels(scene, tx * scene.scenario.wavelength_m)
    np.testing.assert_allclose(channel_rows(gains, cosines, tx), expected, atol=1e-10)


@given(seeds, st.integers(1, 4))
def test_the_basis_is_orthonormal_and_spans_dependent_rows(seed, rank):
    rng = np.random.default_rng(seed)
    rows = complex_normal(rng, 5, rank) @ complex_normal(rng, rank, 6)
    basis = np.empty((5, 6), complex)
    assert row_basis(rows, basis) == rank
    np.testing.assert_allclose(rows @ basis[:rank].conj().T @ basis[:rank], rows, atol=1e-9)


@given(seeds, st.integers(1, 4), st.integers(1, 5))
def test_jacobi_rotations_give_the_singular_values(seed, rows, columns):
    matrix, powers = complex_normal(np.random.default_rng(seed), rows, columns), np.empty(columns)
    expected = np.linalg.eigvalsh(matrix.conj().T @ matrix)
    orthogonalise_columns(matrix, rows, powers)
    np.testing.assert_allclose(np.sort(powers), expected, atol=1e-9)


@given(seeds, st.integers(1, 7))
def test_the_multipliers_solve_non_negative_least_squares_from_any_start(seed, size):
    rng = np.random.default_rng(seed)
    a, b = rng.standard_normal((9, size)), rng.standard_normal(9)
    prices = np.maximum(rng.standard_normal(size), 0)
    work = np.empty((size + 2, size + 1))
    solve_multipliers(a.T @ a, a.T @ b, size, prices, np.empty(size + 1, int), work)
    np.testing.assert_allclose(prices, nnls(a, b)[0], atol=1e-5)


@given(st.lists(st.floats(0, 3), min_size=1, max_size=4), st.sampled_from([4, 32, 1000]))
def test_the_total_variation_agrees_with_the_models_dep(mu, n_slots):
    mu = np.array(mu) ** 3
    expected = 1 - detection_error(mu, n_slots)
    assert total_variation(mu, len(mu), n_slots) == pytest.approx(expected, rel=1e-5, abs=2e-8)


@pytest.mark.parametrize("fields", SETTINGS, ids=str)
def test_assess_agrees_with_evaluate_on_any_signals(fields):
    scene, problem, gains, cosines, angles, tx, rx = kernel_case(fields)
    signals = complex_normal(np.random.default_rng(1), 5, 6) * [
        [0.02],
        [0.02],
        [0.02],
        [0.2],
        [0.2],
    ]
    radar, leak = assess(problem, len(gains), angles, tx, rx, signals)
    rate = user_rates(believe(problem, gains, cosines, tx), signals).sum()
    scenario = scene.scenario
    report, epsilon = evaluate(scene, design_of(scenario, tx, rx, signals)), scenario.epsilon
    exact = scenario.covertness == "dep"
    assert rate == pytest.approx(report.sum_rate)
    sinr = 10 ** (report.radar_sinr_db.min(axis=0) / 10)
    assert radar == pytest.approx(sinr / scenario.radar_sinr_floors, rel=1e-4)
    exposure = (1 - report.dep) / epsilon if exact else report.kl / (2 * epsilon**2)
    assert leak == pytest.approx(exposure, rel=1e-4)


@pytest.mark.parametrize(
    "fields",
    [
        *SETTINGS[:-1],
        {"radar_sinr_db": 30},
        {"path_angle_error_deg": 0.5},
        {"path_angle_error_deg": 2, "region_wavelengths": (4, 3)},
        {"phase_error_deg": 5, "position_error_wavelengths": 0.02, "target_angles_deg": ()},
    ],
    ids=str,
)
def test_the_slopes_match_finite_differences(fields):
    scene, *_, tx, rx = kernel_case(fields)
    instance, places = Instance.of(scene), np.array([tx, rx])
    beams = instance.place(tx, rx).beams

    def solved(move):
        return instance.place(*(places + move.view(places.dtype).reshape(2, 6)), beams)

    moves = 2e-3 * np.eye(places.view(float).size)
    slopes = instance.gradient(solved(0 * moves[0])).view(float).reshape(2, -1)
    differences = np.array([(solved(h).score - solved(-h).score) / 4e-3 for h in moves])
    for ours, expected in zip(slopes, differences.reshape(2, -1), strict=True):
        assert np.linalg.norm(ours - expected) <= 0.03 * np.linalg.norm(expected) + 2e-3
