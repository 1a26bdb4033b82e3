"""Each block against a second way of solving it."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.optim.bcd import steps
from ma_dfrc.optim.bcd.beam_block import rank_one_candidates, update_beams
from ma_dfrc.optim.bcd.colluding import LogDetBound
from ma_dfrc.optim.bcd.conic import (
    Program,
    at_most,
    open_entries,
    pack,
    positive_semidefinite,
    unpack,
    variables,
)
from ma_dfrc.optim.bcd.filter_block import radar_constraints, update_filters
from ma_dfrc.optim.bcd.iterate import log_det_budget, row_power
from ma_dfrc.optim.bcd.objective import PlacementObjective, update_rho, update_upsilon
from ma_dfrc.optim.bcd.plain import plain_beam_block
from ma_dfrc.optim.bcd.receive_block import dinkelbach_slacks, update_receive_positions
from ma_dfrc.optim.bcd.relaxation import Relaxed
from ma_dfrc.optim.bcd.transmit_block import transmit_constraints, update_transmit_positions
from ma_dfrc.physics.covertness import detection_error, kl_divergence


def auxiliaries(point):
    return update_filters(point), update_rho(point), update_upsilon(point)


def test_iterate_agrees_with_evaluate(scene, point):
    report = evaluate(scene, point.design())
    assert point.rate == pytest.approx(report.sum_rate)
    sinr = point.radar_ratios(update_filters(point)) * scene.scenario.radar_sinr_floors
    np.testing.assert_allclose(10 * np.log10(sinr), report.radar_sinr_db)


def test_filters_are_the_papers_eigenvectors(point):
    outer = np.einsum("wn,wj->wnj", point.rx_steering, point.rx_steering.conj())
    for snr, filters in zip(point.echo_snr, update_filters(point), strict=True):
        echoes = snr[:, None, None] * outer
        for echo, u in zip(echoes, filters, strict=True):
            rest = echoes.sum(axis=0) - echo + np.eye(len(u))
            values, vectors = np.linalg.eig(np.linalg.solve(rest, echo))
            assert abs(np.vdot(vectors[:, np.argmax(values.real)], u)) == pytest.approx(1)


def test_a_program_finds_the_largest_eigenvalue():
    trace = at_most(open_entries(1, 9), open_entries(1))
    program = Program([positive_semidefinite(variables(9), 3), trace])
    for square in np.random.default_rng(0).normal(size=(3, 3, 6)).view(complex):
        hermitian = square @ square.conj().T
        answer = program.solve(-pack(hermitian), [np.eye(3)], [[2.0]])
        top = np.linalg.eigh(hermitian)[1][:, -1]
        assert answer.converged
        np.testing.assert_allclose(
            unpack(answer.values, 3), 2 * np.outer(top, top.conj()), atol=2e-3
        )


@pytest.mark.parametrize("scene", [False], indirect=True)
def test_beam_block_matches_the_plain_block(scene, point):
    plain = evaluate(scene, plain_beam_block(scene, point.design()))
    assert plain.sum_rate > point.rate + 0.02
    assert max(plain.violations.values(), default=0) < 1e-3
    assert update_beams(point, *auxiliaries(point)).rate == pytest.approx(plain.sum_rate, abs=2e-3)


@pytest.mark.parametrize("scene", [True], indirect=True)
def test_colluding_beam_block_matches_a_model_in_beams(scene, point):
    """The relaxation is tight, so the same step can be posed on w_k and R_E with no SDR."""
    filters, rho, upsilon = auxiliaries(point)
    beams = cp.Variable(point.beams.shape, complex=True)
    change = cp.Variable(point.radar.shape, complex=True)
    radar = point.radar + change

    def tangent(row, variable, at):
        return 2 * cp.real((row @ at).conj() @ (row @ variable)) - row_power(row @ at)

    def weighted(matrix, amplitudes):
        return cp.sum_squares(np.linalg.cholesky(matrix).conj().T @ amplitudes)

    cost = 0
    for k, h in enumerate(point.channels):
        errors = upsilon[k] * cp.hstack([h @ beams, h @ radar])
        wanted = np.eye(errors.size)[k] * np.exp(1j * np.angle(h @ point.beams[:, k]))
        cost += (1 + rho[k]) * cp.sum_squares(errors - wanted)
    bound, rows = LogDetBound(point), point.warden_rows
    linear, quadratic, p2 = bound.in_signals()
    leak = rows @ point.beams
    constraints = [
        cp.sum_squares(beams) + cp.sum_squares(radar) <= 1,
        weighted(quadratic, rows @ change) + weighted(p2, rows @ beams)
        <= bound.slack
        + np.vdot(leak, p2 @ leak).real
        + 2 * cp.real(cp.sum(cp.multiply(linear.conj(), rows @ change))),
    ]
    weights, noise = radar_constraints(point, filters)
    for i, w in np.ndindex(noise.shape):
        signals = [(radar, point.radar), (beams, point.beams)][: i + 1]
        powers = [
            weights[i, w, c] * (tangent(row, x, at) if c == w else cp.sum_squares(row @ x))
            for c, row in enumerate(point.tx_rows)
            for x, at in signals
        ]
        constraints.append(sum(powers) >= noise[i, w])
    cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)
    expected = replace(point, beams=beams.value, radar=radar.value).rate
    assert expected > point.rate + 0.02
    assert update_beams(point, filters, rho, upsilon).rate == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("scene", [True], indirect=True)
def test_plain_block_refuses_colluding_wardens(scene, point):
    with pytest.raises(InputError, match="lone wardens"):
        plain_beam_block(scene, point.design())


def test_rank_one_construction_keeps_the_covariance_and_the_repair_keeps_r0(point):
    factors = 0.05 * np.random.default_rng(0).normal(size=(2, 5, 8)).view(complex)
    relaxed = Relaxed(np.arange(2), factors, point.radar, None)
    built, repaired = rank_one_candidates(point, relaxed)
    before, after = np.hstack([*factors, point.radar]), np.hstack([built.beams, built.radar])
    np.testing.assert_allclose(after @ after.conj().T, before @ before.conj().T, atol=1e-12)
    wanted = [row_power(h @ factor) for h, factor in zip(point.channels, factors, strict=True)]
    np.testing.assert_allclose(np.abs((point.channels @ built.beams).diagonal()) ** 2, wanted)
    np.testing.assert_array_equal(repaired.radar, point.radar)
    np.testing.assert_array_equal(repaired.beams, built.beams)


def minorants(bounds, step):
    return bounds.values + bounds.gradients @ step - bounds.curvatures / 2 * (step @ step)


def test_projection_matches_slsqp(point):
    bounds = steps.Minorants.of(transmit_constraints(point, update_filters(point)), point.tx)
    bounds = bounds._replace(values=bounds.values + 0.05)
    wanted = np.array([0.02, -0.01, 0.03, 0.0, -0.02])
    step = steps.project(point.setting, point.tx, point.tx + wanted, bounds) - point.tx
    expected = minimize(
        lambda d: np.sum((d - 100 * wanted) ** 2),
        np.zeros(5),
        constraints={"type": "ineq", "fun": lambda d: minorants(bounds, d / 100)},
        options={"ftol": 1e-12},
    ).x
    assert np.linalg.norm(step - wanted) > 1e-3
    np.testing.assert_allclose(step, expected / 100, atol=1e-2 * np.linalg.norm(step))


def test_projection_keeps_the_region_and_spacing(point):
    positions = np.array([0.1, 0.7, 5.0, 13.0, 13.9])
    free = steps.Minorants(np.ones(1), np.zeros((1, 5)), np.zeros(1))
    moved = steps.project(point.setting, positions, np.array([-1, 0.2, 6, 13.9, 14.3]), free)
    np.testing.assert_allclose(moved, [0, 0.5, 6, 13.5, 14], atol=1e-3)


def test_max_min_step_matches_slsqp(point):
    slacks = dinkelbach_slacks(point, update_filters(point), point.radar_ratio)
    bounds = steps.Minorants.of([slacks], point.rx)
    step = steps.maximise_least(point.setting, point.rx, bounds) - point.rx
    best = minimize(
        lambda z: -z[-1],
        np.zeros(6),
        constraints={"type": "ineq", "fun": lambda z: minorants(bounds, z[:-1]) - z[-1]},
        options={"ftol": 1e-14},
    ).x[-1]
    assert best > 0
    assert minorants(bounds, step).min() == pytest.approx(best, rel=1e-2)


def test_position_blocks_gain(point):
    filters = update_filters(point)
    slack = point.with_signals(0.8 * point.beams, 1.1 * point.radar)
    objective = PlacementObjective(slack, *auxiliaries(slack)[1:])
    moved = update_transmit_positions(slack, *auxiliaries(slack))
    assert objective.expand(moved.tx)[0] > objective.expand(slack.tx)[0]
    assert moved.rate > slack.rate and moved.excess <= 0
    assert update_receive_positions(point, filters).radar_ratio > point.radar_ratio


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(
    shares=st.lists(st.floats(0.01, 1), min_size=1, max_size=5),
    epsilon=st.floats(0.005, 0.9),
    n_slots=st.sampled_from([1, 4, 32, 500]),
)
def test_log_det_budgets_imply_their_limits(shares, epsilon, n_slots):
    def leakage(covertness):
        budget = log_det_budget(Scenario(epsilon=epsilon, n_slots=n_slots, covertness=covertness))
        return np.expm1(budget * np.array(shares) / sum(shares))

    assert kl_divergence(leakage("kl"), n_slots) <= 2 * epsilon**2
    assert detection_error(leakage("dep"), n_slots) >= 1 - epsilon


def test_dep_budget_wastes_little_on_one_eigenvalue():
    mu = np.expm1([log_det_budget(Scenario(covertness="dep"))])
    assert detection_error(mu, 32) == pytest.approx(0.95, abs=1e-4)
