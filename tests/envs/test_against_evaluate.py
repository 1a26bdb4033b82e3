"""``info`` and the reward, held against ``evaluate`` on the environment's own scene and design."""

import os
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from ma_dfrc import ENV_IDS, InputError, evaluate
from ma_dfrc.envs import greedy, run_episode

FAMILIES = {
    "default": {},
    "dep": {"covertness": "dep"},
    "no covertness": {"covertness": "none"},
    "angle error": {"angle_error_deg": (0.5, 0.0)},
    "quiet": dict.fromkeys(["user_noise_dbw", "radar_noise_dbw", "warden_noise_dbw"], -110),
    "close targets": {"target_angles_deg": (88, 91), "radar_sinr_db": 20},
    "hopeless radar": {"radar_sinr_db": 40},
    "more users than antennas": {"n_antennas": 3, "n_users": 5},
    "one antenna": {"n_antennas": 1, "radar_sinr_db": -5},
    "no slack": {"region_wavelengths": 2.5},
    "no rail": {"n_antennas": 1, "region_wavelengths": 0, "target_angles_deg": 0},
    "no targets": {"target_angles_deg": ()},
    "spherical": {"wavefront": "spherical", "target_distance_m": 20},
    "one angle twice": {"target_angles_deg": (60, 60)},
}


def make(env_id, **fields):
    """A rail's length is the width of a plane of no height."""
    if "Plane" in env_id and np.isscalar(fields.get("region_wavelengths")):
        fields["region_wavelengths"] = fields["region_wavelengths"], 0
    return gymnasium.make(env_id, **fields)


def check_info(env, info):
    scenario = env.unwrapped.scenario
    report = evaluate(env.unwrapped.scene, env.unwrapped.design)
    assert report.violations.keys() <= {"radar", "covertness"}
    assert info["sum_rate"] == pytest.approx(report.sum_rate, rel=1e-6, abs=1e-9)
    assert info["feasible"] == report.feasible
    assert info["cost"] == info["radar_violation"] + info["kl_violation"]
    radar, covert = (report.violations.get(name) for name in ("radar", "covertness"))
    short_db = np.max(scenario.per_target("radar_sinr_db") - report.radar_sinr_db, initial=-np.inf)
    assert info["radar_violation"] == (pytest.approx(1 + short_db / 10, rel=1e-3) if radar else 0)
    if covert and scenario.covertness == "dep":
        assert info["kl_violation"] >= 1 + np.log10(1 + covert) - 1e-4
    else:
        expected = pytest.approx(1 + np.log10(1 + covert), rel=1e-3) if covert else 0
        assert info["kl_violation"] == expected


@pytest.mark.parametrize("family", FAMILIES)
def test_info_agrees_with_evaluate(env_id, family):
    env, rng = make(env_id, **FAMILIES[family]), np.random.default_rng(0)
    check_info(env, env.reset(seed=1)[1])
    for size in (1.0, 0.002, 0.3):
        observation, *_, info = env.step(size * rng.uniform(-1, 1, env.action_space.shape))
        assert observation in env.observation_space
        check_info(env, info)


@settings(max_examples=25)
@given(
    env_id=st.sampled_from([*ENV_IDS[:7], "CovertDFRCWalk-v0"]),
    actions=arrays(float, (6, 24), elements=st.sampled_from([-1e30, -1, -0.3, 0, 1e-9, 1, 7])),
    region=st.sampled_from([2.5, 3.0, 14.0]),
)
def test_no_action_breaks_geometry_or_the_move_limit(env_id, actions, region):
    size = (region / 2.5, 0.5) if "Plane" in env_id else region
    env = gymnasium.make(env_id, region_wavelengths=size)
    env.reset(seed=0)
    reach_m = env.unwrapped.rules.max_move_wavelengths * 0.1
    for action in actions:
        before = env.unwrapped.design
        info = env.step(action[: env.action_space.shape[0]])[4]
        after = env.unwrapped.design
        moves_m = np.abs([after.tx_m - before.tx_m, after.rx_m - before.rx_m])
        assert moves_m.max() <= reach_m * (1 + 1e-9)
        ways_m = np.linalg.norm(moves_m.reshape(12, -1), axis=1)
        assert info["moved_wavelengths"] == pytest.approx(ways_m.sum() / 0.1, abs=1e-9)
        check_info(env, info)


@pytest.mark.parametrize(
    "fields",
    [{"position_error_wavelengths": 0.01, "phase_error_deg": 2}, {"path_angle_error_deg": 1}],
    ids=str,
)
def test_under_errors_a_step_pays_the_mean_rate_and_is_feasible_only_if_the_judge_agrees(
    env_id, fields
):
    if ("Pilot" in env_id or "Walk" in env_id) and "path_angle_error_deg" in fields:
        with pytest.raises(InputError, match="path_angle_error_deg"):
            gymnasium.make(env_id, **fields)
        return
    env = gymnasium.make(env_id, **fields)
    episode = run_episode(env, greedy(env), seed=0)
    assert episode.infos[-1]["sum_rate"] == pytest.approx(episode.report.sum_rate, rel=1e-9)
    assert episode.infos[-1]["feasible"] and episode.report.feasible
    for _ in range(3):
        info = env.step(np.full(env.action_space.shape, 0.3))[4]
        assert evaluate(env.unwrapped.scene, env.unwrapped.design).feasible or not info["feasible"]


@pytest.mark.parametrize(
    ("name", "fields"),
    [
        ("", {"path_angle_error_deg": 5}),
        ("", {"path_angle_error_deg": 5, "objective": "min_rate", "user_weights": (1, 2, 3)}),
        ("", {"phase_error_deg": 20, "target_angles_deg": ()}),
        ("Tracking", {"path_angle_error_deg": 5, "n_paths": 40}),
        ("Plane", {"path_angle_error_deg": 5, "position_error_wavelengths": 0.01}),
        ("Plane", {"path_angle_error_deg": 5, "region_wavelengths": (4, 0)}),
        ("Ports", {"path_angle_error_deg": 5, "n_antennas": 3, "radar_sinr_db": 5}),
        ("Joint", {"path_angle_error_deg": 5, "objective": "echo_sinr"}),
        ("Joint", {"objective": "secrecy_rate", "colluding": True}),
        ("Held", {"objective": "secrecy_rate", "colluding": True, "n_antennas": 3, "n_users": 1}),
    ],
    ids=str,
)
def test_a_steps_score_is_the_judges_in_a_batch_of_scenes_of_two_sizes(name, fields):
    env_id = f"CovertDFRC{name}-v0"
    scenario = gymnasium.make(env_id, **fields).unwrapped.scenario
    scenes = [scenario.replace(n_paths=3).sample(0), scenario.sample(1)]
    envs = gymnasium.make_vec(env_id, 2, scenes=scenes, observation="raw")
    envs.reset(seed=0, options={"scenes": scenes}), envs.action_space.seed(0)
    for _ in range(3):
        infos = envs.step(envs.action_space.sample())[4]
    reports = list(map(evaluate, envs.scenes, envs.designs))
    assert infos["score"] == pytest.approx([each.objective_value for each in reports], rel=1e-9)
    assert infos["sum_rate"] == pytest.approx([each.sum_rate for each in reports], rel=1e-9)
    assert infos["feasible"].tolist() == [each.feasible for each in reports]


def test_antennas_start_spread_move_as_told_and_pass_each_other():
    env = gymnasium.make("CovertDFRC-v0", n_antennas=3, region_wavelengths=2)
    env.reset(seed=0)
    assert env.unwrapped.design.tx_m == pytest.approx([0, 0.1, 0.2])
    env.step([1, -0.8, 0, 0.25, 0, -0.125])
    assert env.unwrapped.design.tx_m == pytest.approx([0.02, 0.1, 0.2])
    assert env.unwrapped.design.rx_m == pytest.approx([0.025, 0.1, 0.1875])
    before = env.unwrapped.design
    env.step(np.zeros(6))
    assert env.unwrapped.design == before


def test_the_radar_penalty_grows_with_a_floor_that_no_beam_meets():
    infos = [
        gymnasium.make("CovertDFRC-v0", radar_sinr_db=floor).reset(seed=0)[1]
        for floor in (10, 30, 40, 100)
    ]
    violations = [info["radar_violation"] for info in infos]
    assert violations[0] == 0 < violations[1] < violations[2] < violations[3]


@pytest.mark.parametrize("covertness", ["kl", "dep"])
def test_held_penalties_are_zero_at_rest_and_grow_with_the_move(covertness):
    def held_step(size):
        env = gymnasium.make("CovertDFRCHeld-v0", covertness=covertness)
        env.reset(seed=0)
        env.step(np.zeros(12))
        solved = env.unwrapped.design
        info = env.step(size * np.array([1, -1, 1, -1, 1, -1] + [0] * 6))[4]
        assert np.array_equal(env.unwrapped.design.beams, solved.beams)
        return info["radar_violation"], info["kl_violation"]

    radar, leak = zip(*map(held_step, (0, 0.001, 0.03, 0.1, 0.15, 0.2)), strict=True)
    assert leak[0] == leak[1] == 0 < leak[2] < leak[3] < leak[4] < leak[5]
    assert radar[0] == radar[1] == radar[2] == 0 < radar[3] < radar[4] < radar[5]


def test_held_beams_are_solved_every_fourth_step_and_not_on_the_last():
    env = gymnasium.make("CovertDFRCHeld-v0")
    episode = run_episode(env, lambda _: env.np_random.uniform(-1, 1, 12), seed=0)
    solved = [step for step, info in enumerate(episode.infos) if info["feasible"]]
    assert solved == [0, *range(1, 32, 4)]
    announced = env.unwrapped.layout.named(episode.observations[:-1])["solve_next"]
    assert list(np.flatnonzero(announced) + 1) == solved[1:]


def test_held_beams_give_up_their_margins_before_their_feasibility():
    plain = gymnasium.make("CovertDFRC-v0").reset(seed=0)[1]
    held = gymnasium.make("CovertDFRCHeld-v0", radar_margin_db=30).reset(seed=0)[1]
    assert held["feasible"]
    assert held["sum_rate"] == pytest.approx(plain["sum_rate"])


def joint_step(power, depth, seed=0, **arguments):
    env = gymnasium.make("CovertDFRCJoint-v0", **arguments)
    env.reset(seed=seed)
    _, reward, _, _, info = env.step([0] * 12 + [power, depth])
    return {"reward": reward, **info}


def test_each_joint_control_governs_its_penalty():
    radar = [joint_step(power, 1)["radar_violation"] for power in (0.7, 0, -0.5, -1)]
    leak = [joint_step(0.7, depth)["kl_violation"] for depth in (1, -0.5, -0.75, -1)]
    for violations in (radar, leak):
        assert violations[0] == 0 < violations[1] < violations[2] < violations[3]


@pytest.mark.parametrize("family", ["default", "quiet"])
def test_breaking_a_constraint_pays_without_penalties_and_never_with_them(family):
    controls = [(power, depth) for power in (-1, 0, 0.3, 0.7) for depth in (-1, -0.3, 0.3, 1)]

    def rewards(**weights):
        steps = [joint_step(*pair, seed=3, **FAMILIES[family], **weights) for pair in controls]
        return [[s["reward"] for s in steps if s["feasible"] == holds] for holds in (True, False)]

    keeping, breaking = rewards(radar_weight=0, kl_weight=0)
    assert max(breaking) > max(keeping)
    keeping, breaking = rewards()
    assert max(breaking) < 0 < min(keeping)


def test_the_reward_is_the_rate_less_each_weighted_cost(env_id):
    env = gymnasium.make(env_id, radar_weight=2, kl_weight=3, move_cost=0.25, radar_sinr_db=27)
    episode = run_episode(
        env, lambda _: env.np_random.uniform(-1, 0.5, env.action_space.shape), seed=0
    )
    keys = "sum_rate", "radar_violation", "kl_violation", "moved_wavelengths"
    parts = np.array([[info[key] for key in keys] for info in episode.infos[1:]])
    assert parts[:, 1].any()
    assert episode.rewards == pytest.approx(parts @ [1, -2, -3, -0.25])


@pytest.mark.parametrize("family", ["dep", "angle error"])
def test_greedy_ends_feasible_under_the_other_constraints(env_id, family):
    env = gymnasium.make(env_id, **FAMILIES[family])
    assert run_episode(env, greedy(env), seed=0).report.covert_rate > 10


def test_the_kernels_give_the_same_step_as_plain_python(tmp_path):
    script = """
import gymnasium, numpy as np
env = gymnasium.make("ma_dfrc:CovertDFRC-v0")
env.reset(seed=0)
observation, reward, *_ = env.step(np.full(12, 0.3))
np.save("step.npy", np.append(observation, reward))
"""
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=plain, check=True)
    env = gymnasium.make("CovertDFRC-v0")
    env.reset(seed=0)
    compiled = np.append(*env.step(np.full(12, 0.3))[:2])
    np.testing.assert_allclose(np.load(tmp_path / "step.npy"), compiled, atol=1e-4)
