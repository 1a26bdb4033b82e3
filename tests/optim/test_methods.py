"""What every method promises: order, geometry, determinism, and reasons when there is no design."""

import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ma_dfrc import InputError, Scenario, Scene, evaluate
from ma_dfrc.files import read_paths
from ma_dfrc.optim import beamform, history, solve

OURS = ["oracle", "search", "gas", "fpa", "upper-bound"]
RAY_TRACED = Path(__file__).parents[3] / "shared" / "data" / "open-area-paths.csv"


def rates(scene, methods):
    return [solve(scene, method).report.covert_rate for method in methods]


def highest_floor(solution):
    assert solution.status == "infeasible" and "radar constraint missed" in solution.message
    return float(re.search(r"radar_sinr_db=(-?[\d.]+)", solution.message)[1])


@pytest.mark.parametrize("method", OURS)
def test_a_solution_is_judged_and_repeats_exactly(method):
    scene = Scenario().sample(0)
    solution = solve(scene, method)
    assert (solution.status, solution.method) == ("solved", method)
    assert solution.design == solve(scene, method).design
    assert evaluate(solution.judged_scene, solution.design).covert_rate == solution.report.sum_rate
    assert np.all(np.diff(solution.history) >= 0)
    assert solution.history[-1] == pytest.approx(solution.report.sum_rate)
    assert solution.seconds > 0


@pytest.mark.parametrize("method", ["search", "oracle", "upper-bound", "bcd", "pso", "gradient"])
def test_histories_hold_the_score_against_time_and_evaluations(method):
    options = {"bcd": {"max_iterations": 3}, "pso": {"budget": 90}, "gradient": {"budget": 90}}
    solution = solve(Scenario().sample(0), method, **options.get(method, {}))
    curves = np.array([solution.history, solution.history_seconds, solution.history_evaluations])
    assert np.all(np.diff(curves) >= 0) and np.all(curves[:, -1] > curves[:, 0])
    assert curves[0, -1] == pytest.approx(solution.report.score)
    assert 0 < curves[1, 0] < curves[1, -1] <= solution.seconds
    if method in options:
        assert [curves[2, -1]] == list(options[method].values())


def test_only_a_long_solve_logs_its_progress(caplog, monkeypatch):
    def messages():
        return [r.getMessage() for r in caplog.records if r.name == "ma_dfrc.progress"]

    monkeypatch.setattr(history, "_QUIET_S", np.inf)
    count = solve(Scenario().sample(0), "search").history_evaluations[-1]
    assert not messages()
    monkeypatch.setattr(history, "_QUIET_S", 0.0)
    solve(Scenario().sample(0), "search")
    assert len(messages()) == count and f"search is at evaluation {count} " in messages()[-1]


@pytest.mark.parametrize("colluding", [False, True])
def test_the_methods_stand_in_order(colluding):
    scene = Scenario(colluding=colluding).sample(1)
    bound, oracle, search, gas, fpa = rates(
        scene, ["upper-bound", "oracle", "search", "gas", "fpa"]
    )
    assert bound > oracle >= search > gas > fpa > 0
    assert search > solve(scene, "bcd", max_iterations=10).report.covert_rate > 0


@pytest.mark.parametrize("fields", [{}, {"antenna_power_dbw": 0}, {"covertness": "dep"}], ids=str)
def test_the_upper_bound_keeps_the_scene_that_was_asked_for_and_is_not_covert_there(fields):
    scene = Scenario(**fields).sample(0)
    solution = solve(scene, "upper-bound")
    assert solution.scene == scene and solution.relaxed
    assert solution.status == "solved" and solution.report.score > solve(scene).report.score
    report = evaluate(solution.scene, solution.design)
    assert list(report.violations) == ["covertness"] and report.score == 0


def test_the_upper_bound_holds_when_covertness_costs_nothing():
    for seed in range(4):
        scene = Scenario(warden_noise_dbw=-20).sample(seed)
        bound, oracle = (solve(scene, m, effort=0.01).report for m in ("upper-bound", "oracle"))
        assert bound.covert_rate >= oracle.covert_rate > 0


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({}, "search's design stands (bcd converged"),
        ({"colluding": True}, "search's design stands (bcd ended"),
        ({"angle_error_deg": 0.1}, "search's design stands (bcd has no robust form"),
    ],
)
def test_the_oracle_says_whose_design_stood(fields, message):
    assert message in solve(Scenario(**fields).sample(0)).message


@pytest.mark.parametrize(("spacing", "pitch"), [(0.5, 0.5), (0.2, 0.5), (0.7, 0.7)])
def test_baselines_stand_on_their_ports_with_the_best_beams(spacing, pitch):
    scene = Scenario(min_spacing_wavelengths=spacing).sample(2)
    fpa, gas = solve(scene, "fpa"), solve(scene, "gas")
    np.testing.assert_allclose([fpa.design.tx_m, fpa.design.rx_m], [0.1 * pitch * np.arange(6)] * 2)
    ports = np.array([gas.design.tx_m, gas.design.rx_m]) / (0.1 * pitch)
    np.testing.assert_allclose(ports, np.round(ports), atol=1e-9)
    for solution in (fpa, gas):
        fast = beamform(scene, solution.design.tx_m, solution.design.rx_m).report.sum_rate
        assert solution.report.covert_rate >= fast - 1e-9


def test_only_movable_receive_antennas_separate_close_targets():
    scene = Scenario(target_angles_deg=(88, 91), radar_sinr_db=20).sample(0)
    assert highest_floor(solve(scene, "fpa")) < 20
    search, gas = rates(scene, ["search", "gas"])
    assert search > gas > 0.7 * search


@pytest.mark.parametrize("method", OURS)
@pytest.mark.parametrize("asked", [30, 80])
def test_the_highest_floor_in_the_message_can_be_met_and_little_more(method, asked):
    highest = highest_floor(solve(Scenario(radar_sinr_db=asked).sample(0), method))
    assert solve(Scenario(radar_sinr_db=highest - 0.01).sample(0), method).status == "solved"
    assert solve(Scenario(radar_sinr_db=highest + 0.05).sample(0), method).status == "infeasible"


def test_the_highest_floor_is_that_of_one_beam_on_both_targets_with_orthogonal_echoes():
    scenario = Scenario(radar_sinr_db=40)
    ceiling = 6**2 * scenario.echo_gains[0] * scenario.power_w / scenario.radar_noise_w
    found = highest_floor(solve(scenario.sample(0), "search"))
    assert found == pytest.approx(10 * np.log10(ceiling), abs=0.015)


@pytest.mark.parametrize("fields", [{"target_angles_deg": (60, 60)}, {"n_antennas": 1}], ids=str)
@pytest.mark.parametrize("method", OURS)
def test_targets_that_look_alike_are_named(method, fields):
    solution = solve(Scenario(**fields).sample(0), method)
    assert highest_floor(solution) < 0 and "cannot tell the targets" in solution.message


def degenerate_scenes():
    paper = Scenario(angle_convention="paper")
    gains, angles = paper.sample(0).rows()
    yield "zero channel", Scene(paper, [0 * gains[0], *gains[1:]], angles)
    yield "equal users", Scene(paper, [gains[0], gains[0]], [angles[0], angles[0]])
    for angle in (20, 160):  # h^H carries exp(+j…) and a^H exp(−j…): 160° is the warden's row
        yield f"user at {angle}°", Scene(paper, [[1e-4], *gains[1:]], [[angle], *angles[1:]])
    for fields in (
        {"n_users": 9},
        {"n_antennas": 1, "target_angles_deg": 20},
        {"n_antennas": 1, "target_angles_deg": 20, "region_wavelengths": 0},
        {"region_wavelengths": 2.5},
        {"region_wavelengths": 1, "min_spacing_wavelengths": 0.1},
        {"target_angles_deg": (60, 60), "radar_sinr_db": -3, "colluding": True},
    ):
        yield str(fields), Scenario(**fields).sample(0)


DEGENERATE = dict(degenerate_scenes())


@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_scenes_are_solved_in_order(name):
    bound, oracle, *others = rates(
        DEGENERATE[name], ["upper-bound", "oracle", "search", "gas", "fpa"]
    )
    assert bound >= oracle >= max(others) and min(others) > 0


def test_a_user_in_a_wardens_direction_gets_only_what_covertness_allows():
    assert solve(DEGENERATE["user at 160°"], "search").report.user_rates[0] < 0.03


@pytest.mark.filterwarnings("ignore::ma_dfrc.InputWarning")
def test_a_scene_without_any_channel_is_solved_at_rate_zero():
    solution = solve(Scene(Scenario(), np.zeros((2, 1)), np.full((2, 1), 40.0)))
    assert (solution.status, solution.report.sum_rate) == ("solved", 0)


@settings(max_examples=30)
@given(
    n_antennas=st.integers(1, 10),
    n_users=st.integers(1, 6),
    slack=st.sampled_from([0, 0.1, 3, 12]),
    target_angles_deg=st.lists(st.integers(0, 180), min_size=1, max_size=3),
    radar_sinr_db=st.integers(-10, 30),
    user_noise_dbw=st.integers(-130, -50),
    colluding=st.booleans(),
)
def test_any_scenario_is_solved_or_explained_within_its_rail(slack, **fields):
    scene = Scenario(region_wavelengths=0.5 * (fields["n_antennas"] - 1) + slack, **fields).sample(
        0
    )
    solutions = [solve(scene, method) for method in ("search", "gas", "fpa")]
    assert solutions[0].report.score == max(each.report.score for each in solutions)
    for solution in solutions:
        if solution.status != "solved":
            assert list(solution.report.violations) == ["radar"]
            assert highest_floor(solution) <= fields["radar_sinr_db"]


@pytest.mark.skipif(not RAY_TRACED.exists(), reason="needs ../shared/data/open-area-paths.csv")
def test_the_oracle_on_ray_traced_channels():
    (scene,) = read_paths(RAY_TRACED, Scenario(wavelength_m=0.005, user_noise_dbw=-110))
    assert solve(scene).report.covert_rate >= 22.5


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("upper_bound", {}, "did you mean 'upper-bound'"),
        ("search", {"efort": 2}, "did you mean 'effort'"),
        ("fpa", {"effort": 2}, "fpa takes no options"),
        *[("oracle", {"effort": bad}, "effort: ") for bad in (0, np.nan, 1e9, "2", True)],
    ],
)
def test_bad_options_are_named(method, options, message):
    with pytest.raises(InputError, match=message):
        solve(Scenario().sample(0), method, **options)


def test_a_scenario_in_place_of_a_scene_is_explained():
    with pytest.raises(InputError, match=r"scenario\.sample"):
        solve(Scenario())
