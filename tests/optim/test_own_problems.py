"""Methods that place antennas, on users' own objectives and constraints."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from ma_dfrc import InputError, Scenario, evaluate, measure
from ma_dfrc.optim import beamform, solve
from ma_dfrc.physics.response import user_channels

ISAC = {"covertness": "none", "radar_hypotheses": "transmitting"}


def scene(seed, **fields):
    return Scenario(**fields).sample(seed, split="test")


def score(scene, method, **options):
    return solve(scene, method, **options).report.score


def on_half_a_metre(m):
    return m.tx_m / 0.5 - 1


@pytest.mark.parametrize("method", ["search", "gas"])
def test_a_limit_on_positions_does_as_well_as_a_shorter_rail(method):
    limited = scene(2, constraints=[on_half_a_metre])
    known = evaluate(limited, solve(scene(2, region_wavelengths=5), method).design)
    assert known.feasible
    assert score(limited, method) >= known.score * (1 - 1e-3)


def test_where_the_arrays_must_coincide_the_receive_array_follows():
    shared = scene(2, constraints=[lambda m: (m.tx_m - m.rx_m).abs() - 0.01])
    tx_m = solve(scene(2), "gas").design.tx_m
    known = evaluate(shared, beamform(scene(2), tx_m, tx_m).design)
    assert known.feasible
    assert score(shared, "gas") >= known.score * (1 - 1e-3)


@pytest.mark.parametrize(
    "other", [lambda m: m.power_w / 20 - 1, lambda m: 1e-4 / m.user_sinr.min() - 1]
)
def test_a_limit_on_positions_is_kept_apart_from_one_on_signals(other):
    def both(m):
        return torch.stack([on_half_a_metre(m).max(), other(m)])

    assert solve(scene(2, constraints=[both]), "gas").report.feasible
    with pytest.raises(InputError, match="a number of its own"):
        solve(scene(2, constraints=[lambda m: both(m).max()]), "gas")


@pytest.mark.parametrize("method", ["gas", "pso", "aps", "sampling"])
@pytest.mark.parametrize(
    "limit",
    [
        lambda m: 1.1 - m.tx_m,
        lambda m: m.tx_m.max() - m.tx_m.min() - 0.3,
        lambda m: 0.5 - (m.tx_m - 0.7).abs(),
        lambda m: m.rx_m - 0.4,
    ],
    ids=["far end", "aperture", "gap", "receiver"],
)
def test_baselines_keep_limits_on_positions(method, limit):
    limited = scene(0, n_antennas=4, n_users=2, target_angles_deg=60, constraints=[limit])
    options = {} if method == "gas" else {"budget": 3}
    assert solve(limited, method, **options).status == "solved"


def test_search_may_stand_still_where_moving_takes_time():
    start = torch.linspace(0, 1.4, 6, dtype=torch.float64)
    timed = scene(
        1, objective=lambda m: (1 - (m.tx_m - start).abs().max() / 0.5) * m.user_rates.sum()
    )
    assert score(timed, "search", effort=0.3) >= score(scene(1), "sparse")


def test_search_reaches_a_dense_grid_against_eavesdroppers_of_the_users_own():
    base = Scenario(n_antennas=2, n_users=1, target_angles_deg=())
    eves = base.replace(n_users=3).sample(102, split="test")

    def secrecy(m):
        heard = measure(eves, m.tx_m, beams=m.beams.expand(2, 3)).channels @ m.beams
        return m.user_rates[0] - (1 + heard.abs().square().sum() / 1e-8).log2()

    own = base.replace(objective=secrecy).sample(2, split="test")
    # At each pair the optimum is a generalised eigenvalue: that of the two receivers' covariances.
    grid = np.arange(0, 1.4001, 0.004)
    pairs = np.argwhere(grid[:, None] + 0.05 - 1e-9 <= grid)
    rows = (user_channels(each, grid)[:, pairs].swapaxes(0, 1) for each in (own, eves))
    user, others = (np.eye(2) + base.power_w / 1e-8 * h.conj().swapaxes(1, 2) @ h for h in rows)
    best = np.log2(np.linalg.eigvals(np.linalg.solve(others, user)).real.max())
    assert score(own, "search") >= 0.99 * best


def test_a_nan_at_some_designs_ends_nothing():
    def weakest_gain(m):
        gains = (m.channels @ m.beams).diagonal().abs() ** 2 / m.beams.abs().square().sum(0)
        return 1e8 * gains.min()

    own = scene(0, n_antennas=3, target_angles_deg=(), objective=weakest_gain)
    solution = solve(own, "search", effort=0.5)
    matched = 1e8 * (abs(user_channels(own, solution.design.tx_m)) ** 2).sum(axis=1).min()
    assert solution.report.score == pytest.approx(matched, rel=1e-3)
    # With matched beams, the best of all triples on a grid of λ/10.
    gains, n = 1e8 * abs(user_channels(own, np.arange(141) / 100)) ** 2, np.arange(141)
    triples = np.argwhere((n[:, None, None] + 5 <= n[:, None]) & (n[:, None] + 5 <= n))
    assert solution.report.score >= 0.97 * gains[:, triples].sum(axis=-1).min(axis=0).max()


def leak_w(m):
    return (abs(m.channels[0] @ m.beams[:, 1:]) ** 2).sum()


def test_a_constraint_holds_in_any_unit():
    scores = []
    for excess in (lambda w: w / 1e-12 - 1, lambda w: w - 1e-12, lambda w: 1e21 * w - 1e9):
        own = scene(7, constraints=[lambda m, excess=excess: excess(leak_w(m))])
        solution = solve(own, "sparse")
        design = solution.design
        leak = abs(user_channels(own, design.tx_m)[0] @ design.beams[:, 1:]) ** 2
        assert leak.sum() == pytest.approx(1e-12, rel=1e-4)
        scores.append(solution.report.score)
    assert scores == pytest.approx([scores[0]] * 3, rel=1e-5)


@pytest.mark.parametrize("unit", [1e-15, 1, 1e12])
@pytest.mark.parametrize(
    "quantity",
    [
        leak_w,
        lambda m: m.crb_deg2[0],
        lambda m: -m.user_rates[0],
        lambda m: m.tx_m.max(),
        lambda m: leak_w(m) / abs(m.channels[0] @ m.beams[:, 0]) ** 2,
        lambda m: m.kl[0],
    ],
    ids=["leak", "crb", "rate", "position", "ratio", "kl"],
)
def test_the_judge_measures_an_excess_against_the_limit(quantity, unit):
    design = solve(scene(7), "sparse").design
    radar = np.linalg.cholesky(design.radar_covariance + 1e-14 * np.eye(6))
    value = float(quantity(measure(scene(7), design.tx_m, design.rx_m, design.beams, radar)))

    def violations(share):
        limit = value / (1 + np.sign(value) * share)
        own = scene(7, constraints=[lambda m: unit * (quantity(m) - limit)])
        return evaluate(own, design).violations

    assert violations(0.01) == pytest.approx({"constraints[0]": 0.01}, rel=1e-3)
    assert violations(1e-7) == {}


def test_round_off_in_a_radar_covariance_breaks_nothing():
    isac = scene(0, radar_sinr_db=-10, **ISAC)
    design = solve(isac, "sparse").design
    total = sum(np.outer(beam, beam.conj()) for beam in design.beams.T)
    noise = total - design.beams @ design.beams.conj().T - 1e-16 * np.eye(6)
    reports = [evaluate(isac, replace(design, radar_covariance=r)) for r in (noise, 0 * noise)]
    assert reports[0].score == pytest.approx(reports[1].score) and reports[0].score > 11
    assert not evaluate(isac, replace(design, radar_covariance=-1e-3 * np.eye(6))).feasible


@pytest.mark.parametrize(
    ("seed", "fields", "budgets"),
    [
        (1, {"objective": "power", "user_sinr_db": 5}, (15, 30, 60)),
        (0, {"antenna_power_dbw": -5}, (2.8, 15, 30)),
    ],
)
def test_gas_finds_one_design_under_every_idle_budget(seed, fields, budgets):
    reports = [solve(scene(seed, power_dbw=each, **fields), "gas").report for each in budgets]
    figures = np.array([[each.power_w, each.sum_rate] for each in reports])
    assert np.ptp(figures, axis=0).max() < 1e-6 and reports[0].power_w <= 10**0.4685


def test_gas_chooses_its_receive_array_for_the_objective():
    own = scene(0, objective=lambda m: -10 * m.crb_deg2.mean().log10(), user_sinr_db=10, **ISAC)
    ends = [0, 0.05, 0.1, 1.3, 1.35, 1.4]
    given = solve(own, "gas", rx_m=ends)
    assert given.design.rx_m == pytest.approx(ends)
    assert score(own, "gas") >= given.report.score


def test_gas_does_not_depend_on_a_budget_that_its_objective_leaves_idle():
    def efficiency(m):
        return m.user_rates.sum() / (m.power_w + 5)

    scores = [score(scene(1, objective=efficiency, power_dbw=p), "gas") for p in (15, 30, 60)]
    assert scores == pytest.approx([scores[0]] * 3, rel=1e-4)
