"""The field's baselines: their budgets, their seeds and how near they come to known optima."""

from itertools import combinations

import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.optim import rates, solve
from ma_dfrc.optim.placement.baselines import trials

PROMISED = {"pso": 0.96, "aps": 0.92, "sampling": 0.88, "gradient": 0.8}
SCENES = [Scenario().sample(seed, split="validation") for seed in range(6)]
each_baseline = pytest.mark.parametrize("method", PROMISED)


def rate(scene, method, **options):
    return solve(scene, method, **options).report.covert_rate


@each_baseline
def test_the_default_budget_reaches_the_promised_share(method):
    reached, best = (sum(rate(scene, name) for scene in SCENES) for name in (method, "search"))
    assert reached >= PROMISED[method] * best


@each_baseline
@pytest.mark.parametrize("budget", [1, 2, 137])
def test_the_budget_counts_every_solve_of_the_beams(method, budget, monkeypatch):
    solved, scores, slopes = [], trials.quick_scores, trials.Instance.gradient
    monkeypatch.setattr(
        trials, "quick_scores", lambda i, batch: solved.extend(batch) or scores(i, batch)
    )
    monkeypatch.setattr(trials.Instance, "gradient", lambda i, p: solved.append(p) or slopes(i, p))
    solution = solve(SCENES[0], method, budget=budget)
    assert (solution.status, len(solved)) == ("solved", budget)
    assert np.all(np.diff(solution.history) >= -1e-9)
    assert solution.history[-1] == pytest.approx(solution.report.sum_rate)


@each_baseline
def test_the_seed_fixes_the_design(method):
    def design(seed):
        return solve(SCENES[1], method, budget=1000, seed=seed).design

    first = design(0)
    assert design(0) == first and any(design(seed) != first for seed in range(1, 20))


@each_baseline
def test_two_antennas_reach_the_best_of_every_pair_of_places(method):
    scenario = Scenario(
        n_antennas=2, n_users=1, target_angles_deg=60, radar_sinr_db=0, region_wavelengths=3
    )
    scene, grid = scenario.sample(3), np.linspace(0, 0.3, 7 if method == "aps" else 61)
    best = rates(scene, list(combinations(grid, 2)), [0, 0.3]).max()
    assert rate(scene, method, budget=1000) >= 0.995 * best


def test_alternating_selection_ends_on_ports_where_no_single_move_gains():
    solution = solve(SCENES[0], "aps", budget=5000)
    tx, rx, ports = solution.design.tx_m, solution.design.rx_m, 0.05 * np.arange(29)
    assert np.abs(np.append(tx, rx)[:, None] - ports).min(axis=1).max() < 1e-9
    moved = [[*np.delete(tx, n), port] for n in range(6) for port in ports]
    assert rates(SCENES[0], moved, rx).max() <= solution.report.sum_rate * (1 + 2e-4)


@each_baseline
@pytest.mark.parametrize(
    "fields",
    [
        {"colluding": True},
        {"colluding": True, "covertness": "dep"},
        {"angle_error_deg": 0.2},
        {"angle_convention": "physical"},
        {"target_angles_deg": (88, 91), "radar_sinr_db": 20},
        {"n_users": 9},
        {"n_antennas": 1, "target_angles_deg": 20, "region_wavelengths": 0},
        {"region_wavelengths": 2.5},
        {"region_wavelengths": 1, "min_spacing_wavelengths": 0.1},
        {"user_noise_dbw": -20},
    ],
    ids=str,
)
def test_unusual_scenarios_are_solved(method, fields):
    scene = Scenario(**fields).sample(0)
    solution = solve(scene, method, budget=40)
    assert solution.status == "solved" and solution.report.sum_rate > 0


@each_baseline
def test_a_floor_out_of_reach_is_explained(method):
    solution = solve(Scenario(radar_sinr_db=60).sample(0), method, budget=20)
    assert solution.status == "infeasible" and "radar_sinr_db=" in solution.message


@each_baseline
@pytest.mark.parametrize(
    "options", [{"budget": 0}, {"budget": 2.5}, {"budget": 10**9}, {"seed": -1}, {"seed": None}]
)
def test_bad_options_are_named(method, options):
    with pytest.raises(InputError, match=f"{next(iter(options))}: expected a whole number"):
        solve(SCENES[0], method, **options)


@pytest.mark.filterwarnings("error")
def test_the_ascent_stops_where_one_antenna_cannot_tell_two_echoes_apart():
    scenario = Scenario(n_antennas=1, n_users=2, radar_sinr_db=10)
    assert not solve(scenario.sample(0), "gradient", budget=5).report.feasible
