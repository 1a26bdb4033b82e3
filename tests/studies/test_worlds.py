"""Studies under random errors, curved waves, on planes and without targets."""

import csv

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario, Scene, evaluate
from ma_dfrc.optim import solve
from ma_dfrc.registration import ENV_IDS
from ma_dfrc.scene import all_rows, quiet_scene
from ma_dfrc.studies import compare, load_results, sweep

QUIET = {"jobs": 0, "progress": False}
RADAR_COLUMNS = {"dep", "kl", "min_radar_sinr_db"}
LATER = {
    "position_error_wavelengths": [0, 0.01],
    "phase_error_deg": [0, 2],
    "path_angle_error_deg": [0, 1],
    "wavefront": ["plane", "spherical"],
    "region_wavelengths": [4, (4, 3)],
    "target_angles_deg": [(20, 105), ()],
}


def lines(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize("field", LATER)
def test_each_field_can_vary_and_every_row_is_the_solvers_own(field, tmp_path, no_report):
    methods = ["fpa", "sampling:budget=5"]
    sweep({field: LATER[field]}, methods=methods, scenes=1, out=tmp_path, **QUIET)
    results = load_results(tmp_path)
    for row in results.rows():
        scene = Scenario(**{field: LATER[field][row.point]}).sample(0, split="test")
        direct = solve(scene, "fpa") if row.method == "fpa" else solve(scene, "sampling", budget=5)
        kept = results.solution(row)
        assert (kept.scene, kept.design) == (scene, direct.design)
        assert (row.feasible, row.sum_rate) == (True, direct.report.sum_rate)
    assert [summary.feasible for summary in results.summary] == [1] * 4
    assert len(results.plot().axes[0].lines) == 4


def test_a_scene_of_a_plane_is_stored_for_a_rail(tmp_path, no_report):
    scene = Scenario(region_wavelengths=(4, 4), angle_convention="paper").sample(0)
    rail = Scenario(angle_convention="paper")
    compare(methods=["fpa"], scenes=scene, scenario=rail, out=tmp_path, **QUIET)
    assert "chance" not in "".join(path.read_text() for path in tmp_path.iterdir())
    results = load_results(tmp_path)
    (row,) = results.rows()
    assert results.solution(row).report.sum_rate == row.sum_rate


def test_a_region_beyond_a_fitted_scenes_own_is_refused_before_the_run(tmp_path):
    drawn = Scenario(region_wavelengths=4).sample(0)
    scenes = [drawn, quiet_scene(drawn.scenario, *all_rows(drawn), (4, 0))]
    options = {"methods": ["fpa"], "scenes": scenes, **QUIET}
    with pytest.raises(InputError, match="hold only within a rail of 4"):
        sweep({"region_wavelengths": [3, 8]}, out=tmp_path / "run", **options)
    with pytest.raises(InputError, match="hold only within a rail of 4"):
        compare(scenario=Scenario(region_wavelengths=8), out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()
    assert [each.feasible for each in sweep({"region_wavelengths": [3]}, **options).summary] == [2]


def test_other_elevations_are_another_run_on_a_plane(tmp_path, no_report):
    scene = Scenario(region_wavelengths=(4, 4), angle_convention="paper").sample(0)
    flipped = Scene(scene.scenario, *scene.rows(), path_elevations_deg=-scene.path_elevations_deg)
    options = {"methods": ["fpa"], "out": tmp_path, **QUIET}
    (row,) = compare(scenes=scene, **options).rows()
    assert load_results(tmp_path).solution(row).scene == scene
    with pytest.raises(InputError, match="sha256"):
        compare(scenes=flipped, **options)


def test_without_targets_nothing_speaks_of_a_radar(tmp_path):
    plain = Scenario(target_angles_deg=(), n_antennas=3, n_users=1)
    results = compare(scenario=plain, scenes=1, out=tmp_path, **QUIET)
    assert "upper-bound" not in results.methods
    assert all(each.feasible == 1 and each.dep is None for each in results.summary)
    for name in ("results.csv", "summary.csv"):
        assert RADAR_COLUMNS.isdisjoint(lines(tmp_path / name)[0])
    shown = str(results) + results.plot().axes[0].get_xlabel()
    assert not any(word in shown.lower() for word in ("covert", "dep", "warden", "radar", "nan"))


def test_the_chance_is_shown_under_hardware_errors(tmp_path):
    scene = Scenario(phase_error_deg=2).sample(0, split="test")
    nominal = solve(scene.with_scenario(Scenario()), "fpa").design
    options = {"methods": {"robust": "fpa", "nominal": lambda scene: nominal}, "scenes": 1, **QUIET}
    results = compare(scenario=scene.scenario, out=tmp_path, **options)
    chances = [solve(scene, "fpa").report.chance, evaluate(scene, nominal).chance]
    assert chances[0] >= 0.99 > chances[1]
    for name in ("results.csv", "summary.csv"):
        assert [float(line["chance"]) for line in lines(tmp_path / name)] == chances
    for text in (str(results), str(sweep({"phase_error_deg": [0, 2]}, **options))):
        assert all(f"{chance:.2%}" in text for chance in chances)


@pytest.mark.parametrize("fields", [{"wavefront": "spherical"}, {"region_wavelengths": (3, 3)}])
def test_bcd_is_left_out_with_a_word_or_says_that_it_does_not_apply(fields, tmp_path, no_report):
    options = {"scenario": Scenario(n_antennas=4, n_users=1, **fields), "scenes": 1, **QUIET}
    results = compare(out=tmp_path, **options)
    assert "bcd" not in results.methods
    assert "bcd is left out: bcd is for" in str(load_results(tmp_path))
    asked = compare(methods=["bcd", "fpa"], **options)
    assert next(asked.rows()).status == "not applicable"
    assert "bcd does not apply: bcd is for" in str(asked)


@pytest.mark.parametrize("env_id", ENV_IDS[:7])
def test_every_released_environment_has_a_yardstick_for_returns(env_id):
    env = gymnasium.make(env_id, episode_steps=3)
    results = compare(methods=["greedy", "planner", "oracle"], env=env, scenes=1, **QUIET)
    greedy, planner, oracle = results.summary
    assert not any(each.failed for each in results.summary)
    best = planner.episode_return.mean if planner.applies else 3 * oracle.covert_rate.mean
    returns = str(results).partition("Episode return")[2]
    assert f"{greedy.episode_return.mean / best:.1%}" in returns
    assert ("of planner" if planner.applies else "of oracle") in returns


def test_an_own_reward_and_observation_are_played_and_have_no_yardstick():
    env = gymnasium.make(
        "CovertDFRC-v0",
        episode_steps=3,
        reward=lambda info: min(info["user_rates"]),
        observation=lambda state: np.angle(state.channels[:2]).ravel(),
    )
    methods = ["agent", "greedy", "planner", "oracle"]
    results = compare(np.sin, methods=methods, env=env, scenes=1, jobs=1, progress=False)
    seen, total = env.reset(options={"scene": Scenario().sample(0, split="test")})[0], 0.0
    for _ in range(3):
        seen = env.step(np.sin(seen))[0]
        total += evaluate(env.unwrapped.scene, env.unwrapped.design).user_rates.min()
    own, agent, greedy, planner, _ = results.summary
    assert own.episode_return.mean == pytest.approx(total)
    assert agent.feasible == greedy.feasible == 1
    assert "built-in reward" in planner.message
    assert own.share_of_planner is own.share_of_oracle_return is None
