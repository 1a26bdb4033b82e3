"""The beamformer's compiled parts against plain NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from ma_dfrc import Scenario, evaluate
from ma_dfrc.optim._jit import scratch
from ma_dfrc.optim.algebra import orthogonalise_columns, row_basis
from ma_dfrc.optim.beamforming.detection import total_variation
from ma_dfrc.optim.beamforming.margins import assess
from ma_dfrc.optim.beamforming.multipliers import solve_multipliers
from ma_dfrc.optim.beamforming.rate_slopes import rate_slopes
from ma_dfrc.optim.beamforming.solver import polish_beams, solve_beams
from ma_dfrc.optim.problem import design_of, problem_of, scene_arrays
from ma_dfrc.optim.waves import channel_rows, phasor
from ma_dfrc.physics.covertness import detection_error
from ma_dfrc.physics.response import user_channels
from ma_dfrc.studies.bench.families import random_placement

SETTINGS = [
    {},
    {"colluding": True},
    {"covertness": "dep"},
    {"covertness": "dep", "colluding": True, "epsilon": 0.3},
    {"target_angles_deg": (88, 91), "radar_sinr_db": 15},
    {"angle_error_deg": 0.5},
    {"angle_error_deg": (0.5, 0, 1), "colluding": True, "target_angles_deg": (20, 105, 60)},
]
seeds = st.integers(0, 10**6)


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def kernel_case(fields, seed=0):
    scenario = Scenario(**fields)
    scene = scenario.sample(seed)
    tx, rx = (x / scenario.wavelength_m for x in random_placement(scenario, seed))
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
    rate, radar, leak = assess(problem, channel_rows(gains, cosines, tx), angles, tx, rx, signals)
    scenario = scene.scenario
    report, epsilon = evaluate(scene, design_of(scenario, tx, rx, signals)), scenario.epsilon
    exact = scenario.covertness == "dep"
    assert rate == pytest.approx(report.sum_rate)
    sinr = 10 ** (report.radar_sinr_db.min(axis=0) / 10)
    assert radar == pytest.approx(sinr / scenario.radar_sinr_floors, rel=1e-4)
    exposure = (1 - report.dep) / epsilon if exact else report.kl / (2 * epsilon**2)
    assert leak == pytest.approx(exposure, rel=1e-4)


@pytest.mark.parametrize("fields", [*SETTINGS[:6], {"radar_sinr_db": 30}], ids=str)
def test_the_slopes_match_finite_differences(fields):
    _, problem, gains, cosines, angles, tx, rx = kernel_case(fields)
    beams = solve_beams(problem, channel_rows(gains, cosines, tx), angles, tx, rx)

    def solved(move):
        t, r = tx + move[:6], rx + move[6:]
        return polish_beams(problem, channel_rows(gains, cosines, t), angles, t, r, beams)

    def value(move):
        found = solved(move)
        return found.rate if found.feasible else -found.radar_need

    slopes = rate_slopes(problem, gains, cosines, angles, tx, rx, solved(np.zeros(12)))
    differences = np.array([(value(h) - value(-h)) / 4e-3 for h in 2e-3 * np.eye(12)])
    for ours, expected in zip(slopes, differences.reshape(2, 6), strict=True):
        assert np.linalg.norm(ours - expected) <= 0.03 * np.linalg.norm(expected) + 2e-3


def test_scratch_arrays_never_overlap_even_when_the_block_runs_out():
    block = scratch.new_block()
    arrays = [scratch.zeros(block, (7, 9), np.complex128) for _ in range(40)]
    assert 0 < sum(np.shares_memory(array, block) for array in arrays) < len(arrays)
    for number, array in enumerate(arrays):
        assert not array.any()
        array[:] = number + 1j
    assert all((array == number + 1j).all() for number, array in enumerate(arrays))
