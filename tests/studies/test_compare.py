"""Policies of every kind, in every kind of environment."""

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario, Scene, evaluate
from ma_dfrc.envs import greedy, run_episode, zero_forcing
from ma_dfrc.optim import beamform, rate_bound, solve
from ma_dfrc.studies import compare, load_results, sweep

QUIET = {"jobs": 0, "progress": False}
OPTIMIZERS = ["oracle", "search", "bcd", "gas", "sparse", "fpa", "upper-bound"]


def still(observation):
    return np.zeros(12, np.float32)


def test_a_policy_is_judged_on_its_final_design_and_paid_its_return():
    results = compare(still, methods=["greedy", "fpa"], scenes=2, seed=3, **QUIET)
    env = gymnasium.make("CovertDFRC-v0")
    for row in results.rows(method="greedy"):
        episode = run_episode(env, greedy(env), scene=Scenario().sample(row.scene, split="test"))
        assert (row.sum_rate, row.episode_return) == (episode.report.sum_rate, episode.total_reward)
        assert (row.decisions, len(results.solution(row).history)) == (32, 33)
    for row in results.rows(method="still"):
        kept = results.solution(row)
        best = beamform(kept.scene, kept.design.tx_m, kept.design.rx_m).report.sum_rate
        assert (row.sum_rate, row.episode_return) == pytest.approx((best, 32 * best), rel=1e-2)
    returns = {(d.method, d.baseline): d.episode_return for d in results.differences}
    assert returns["greedy", "still"].mean > 0
    assert returns["greedy", "fpa"] is None


def test_policies_with_chance_or_state_do_not_depend_on_the_workers(numbers):
    rng, steps = np.random.default_rng(0), []

    def counting(observation):
        steps.append(0)
        return np.full(12, np.sin(len(steps)), np.float32)

    agents = {
        "global": lambda observation: np.random.uniform(-1, 1, 12),
        "closure": lambda observation: rng.uniform(-1, 1, 12),
        "counting": counting,
    }
    here, there = (
        compare(agents, methods=["random"], scenes=3, jobs=jobs, progress=False) for jobs in (0, 2)
    )
    assert numbers(here) == numbers(there)
    assert all(row.feasible for row in here.rows())


def test_a_broken_policy_is_refused_at_once_and_a_changed_one_cannot_resume(tmp_path):
    with pytest.raises(InputError, match=r"does not fit.*action"):
        compare(lambda observation: np.zeros(5), **QUIET)
    with pytest.raises(InputError, match="failed on its first steps: KeyError"):
        compare(lambda observation: {}["missing"], **QUIET)
    options = {"methods": [], "scenes": 1, "out": tmp_path, **QUIET}
    compare(lambda observation: np.full(12, 0.1), **options)
    with pytest.raises(InputError, match="fingerprint"):
        compare(lambda observation: np.full(12, 0.2), **options)


def test_in_tracking_everyone_is_judged_on_the_same_last_scene():
    env = gymnasium.make("CovertDFRCTracking-v0", episode_steps=3)
    results = compare(methods=["expert", "greedy", "random", "fpa"], env=env, scenes=1, **QUIET)
    scenes = {results.solution(row).scene for row in results.rows()}
    assert len(scenes) == 1
    assert scenes != {Scenario().sample(0, split="test")}
    assert [row.decisions for row in results.rows()] == [3, 3, 3, 1]
    assert "judge policies by their return" in str(results)


def test_an_environment_brings_its_own_settings_and_scene_source():
    def lone_user(rng):
        return Scenario(n_users=1).sample(rng)

    env = gymnasium.make("CovertDFRCColluding-v0", n_antennas=4, scenes=lone_user)
    scenario = Scenario(power_dbw=12)
    results = compare(methods=["greedy", "fpa"], env=env, scenario=scenario, scenes=2, **QUIET)
    wanted = Scenario(n_users=1, n_antennas=4, colluding=True, power_dbw=12)
    for row in results.rows():
        assert results.solution(row).scene == wanted.sample(row.scene, split="test")


def test_the_default_line_up_on_one_scene_shows_no_interval():
    results = compare(scenario=Scenario(n_antennas=4, n_users=1), scenes=1, **QUIET)
    policies = ["agent", "channel-agent", "zero-forcing", "greedy", "random", "planner"]
    assert results.methods == [*policies, *OPTIMIZERS]
    assert [summary.feasible for summary in results.summary] == [1] * len(results.methods)
    assert "[" not in str(results)
    assert "agent - baseline" in str(results)


def test_a_note_says_why_only_the_cold_bcd_is_low():
    methods = {"cold": "bcd:max_iterations=1", "warm": "bcd:max_iterations=1:start=gas"}
    table = str(compare(methods=methods, scenes=1, **QUIET))
    assert "cold starts cold" in table and "warm starts cold" not in table


def test_the_planner_is_the_yardstick_for_returns():
    results = compare(still, methods=["planner", "fpa"], scenes=2, **QUIET)
    own, planner, fpa = results.summary
    share = own.episode_return.mean / planner.episode_return.mean
    assert own.share_of_planner.mean == pytest.approx(share)
    assert fpa.share_of_planner is None
    assert f"{share:.1%}" in str(results).partition("of planner")[2]


def test_an_optimizer_takes_options_in_its_name():
    (row,) = compare(methods=["search:effort=0.1"], scenes=1, **QUIET).rows()
    scene = Scenario().sample(0, split="test")
    assert row.sum_rate == solve(scene, "search", effort=0.1).report.sum_rate
    for name, message in [("search:efort=1", "did you mean 'effort'"), ("gas:3", "OPTION=NUMBER")]:
        with pytest.raises(InputError, match=message):
            compare(methods=[name], **QUIET)


@pytest.mark.parametrize(
    "easier",
    [
        lambda scene: Scene(
            scene.scenario.replace(angle_convention="paper"),
            10 * scene.path_gains,
            scene.path_angles_deg,
        ),
        lambda scene: scene.with_scenario(scene.scenario.replace(covertness="none")),
        lambda scene: scene.with_scenario(scene.scenario.replace(power_dbw=25)),
    ],
)
def test_a_solution_of_another_scene_is_judged_on_the_studys(easier):
    methods = {"upper-bound": lambda scene: solve(easier(scene), "fpa"), "fpa": "fpa"}
    results = compare(methods=methods, scenes=1, **QUIET)
    (own, fpa), scene = results.rows(), Scenario().sample(0, split="test")
    report = evaluate(scene, solve(easier(scene), "fpa").design)
    assert (own.sum_rate, own.feasible) == (report.sum_rate, report.feasible)
    assert own.covert_rate < fpa.covert_rate
    assert results.solution(own).scene == scene
    assert "drops the covertness" not in str(results)


@pytest.mark.parametrize("env", [None, "CovertDFRCTracking-v0"])
@pytest.mark.parametrize("own", ["paper", "physical"])
def test_given_scenes_keep_their_angle_convention_unless_it_is_set(env, own, tmp_path, no_report):
    scene = Scenario(angle_convention=own).sample(0)
    other = "physical" if own == "paper" else "paper"
    options = {"methods": ["greedy", "fpa"], "scenes": scene, "env": env, **QUIET}
    for name, points, fields, expected in [
        ("unset", [{}, {"angle_convention": other}], {"power_dbw": 12}, [own, other]),
        ("set", [{}], {"angle_convention": other}, [other]),
    ]:
        sweep(points, scenario=Scenario(**fields), out=(out := tmp_path / name), **options)
        results = load_results(out)
        for row in results.rows():
            solution = results.solution(row)
            assert solution.scene.scenario.angle_convention == expected[row.point]
            assert solution.report.feasible and solution.report.sum_rate == row.sum_rate


def test_zero_forcing_plays_on_the_channel_observation():
    env = gymnasium.make("CovertDFRC-v0", observation="channel")
    episode = run_episode(env, zero_forcing(env), scene=Scenario().sample(0, split="test"))
    (row,) = compare(methods=["zero-forcing"], scenes=1, **QUIET).rows()
    assert (row.score, row.episode_return) == (episode.report.score, episode.total_reward)


def test_the_bound_is_a_number_above_the_designs_where_it_applies():
    options = {"methods": ["bound:effort=0.5", "search"], "scenes": 1, **QUIET}
    results = sweep({"objective": ["sum_rate", "min_rate"]}, metrics=["power_w"], **options)
    bound, search, refused, _ = results.rows()
    expected = rate_bound(Scenario().sample(0, split="test"), effort=0.5)
    assert (bound.status, bound.score, bound.covert_rate) == ("bound", expected, expected)
    assert search.score < bound.score and refused.status == "not applicable"
    with pytest.raises(InputError, match="a number and no design"):
        results.solution(bound)
