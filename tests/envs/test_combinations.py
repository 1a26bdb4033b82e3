"""Rules, objectives and ends of episodes: any two work together, or are refused by name."""

from itertools import permutations

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, evaluate
from ma_dfrc.envs import AbsolutePositions, greedy, run_episode

NAMES = ["Colluding", "Held", "Joint", "Tracking", "Pilot", "Plane", "Walk"]
REFUSED = [{"Pilot", "Plane"}, {"Walk", "Plane"}]


def make(name, **arguments):
    return gymnasium.make(f"CovertDFRC{name}-v0", **arguments)


def judged_step(env, action):
    info, inner = env.step(action)[4], env.unwrapped
    report = evaluate(inner.scene, inner.design)
    assert info["feasible"] == report.feasible
    assert info["score"] == pytest.approx(report.objective_value, rel=1e-6, abs=1e-9)
    return report


@pytest.mark.parametrize(("first", "second"), list(permutations(NAMES, 2)))
def test_each_of_two_rules_keeps_its_effect(first, second):
    if (both := {first, second}) in REFUSED:
        with pytest.raises(InputError, match="Plane"):
            make(first, combine=second)
        return
    env = make(first, combine=second, observation="profile")
    env.reset(seed=0)
    inner, action = env.unwrapped, np.zeros(env.action_space.shape)
    judged_step(env, action)
    scene, design = inner.scene, inner.design
    action[0] = 0.2
    judged_step(env, action)
    moved = (inner.design.tx_m - design.tx_m).ravel() / 0.1
    assert moved == pytest.approx(action[: len(moved)] * inner.rules.max_move_wavelengths)
    assert np.array_equal(inner.design.beams, design.beams) == ("Held" in both)
    assert (inner.scene != scene) == bool(both & {"Tracking", "Walk"})
    assert (inner.state.belief is not None) == bool(both & {"Pilot", "Walk"})
    assert inner.scenario.colluding == ("Colluding" in both)
    if "Joint" in both:
        before, action[:] = np.trace(inner.design.radar_covariance).real, 0
        action[-2] = 0.5
        for _ in range(3):  # the third ends with new beams, even if they are held
            judged_step(env, action)
        assert np.trace(inner.design.radar_covariance).real > 2 * before
    assert np.isfinite(run_episode(env, greedy(env), seed=1).total_reward)


@pytest.mark.parametrize("name", NAMES)
def test_ports_combine_with_a_plane_and_with_colluding_wardens_only(name):
    if name not in ("Plane", "Colluding"):
        with pytest.raises(InputError, match=f"combine: .*{name}"):
            make("Ports", combine=name)
        return
    env = make("Ports", combine=name)
    episode = run_episode(env, greedy(env), seed=0)
    assert episode.total_reward == pytest.approx(episode.report.score) and episode.report.feasible


@pytest.mark.parametrize(
    "fields",
    [
        {"objective": "min_rate", "user_weights": (1, 2, 3)},
        {"objective": "power", "user_sinr_db": 3},
        {"user_sinr_db": 14},
        {"antenna_power_dbw": 7.5},
        {"covertness": "none", "radar_hypotheses": "transmitting", "radar_sinr_db": 24},
        {"objective": "secrecy_rate", "n_antennas": 3, "n_users": 1},
    ],
    ids=str,
)
def test_a_step_is_scored_and_judged_by_the_scenarios_problem(env_id, fields):
    if "Joint" in env_id and fields.get("objective") == "power":
        with pytest.raises(InputError, match="objective"):
            gymnasium.make(env_id, **fields)
        return
    env = gymnasium.make(env_id, observation="channel", **fields)
    env.reset(seed=0), env.action_space.seed(0)
    for _ in range(2):
        judged_step(env, env.action_space.sample())


def test_steps_under_large_hardware_errors_are_covert():
    env = make("Colluding", position_error_wavelengths=0.05)
    observation, policy = env.reset(seed=14)[0], greedy(env)
    for _ in range(10):
        observation, *_, info = env.step(policy(observation))
        assert info["feasible"] and evaluate(env.unwrapped.scene, env.unwrapped.design).feasible


@pytest.mark.parametrize("finite", [None, False, True])
def test_a_finite_horizon_terminates_in_both_forms(every_id, finite):
    given = {"n_antennas": 2, "episode_steps": 2} | (
        {} if finite is None else {"finite_horizon": finite}
    )
    for env in (gymnasium.make(every_id, **given), gymnasium.make_vec(every_id, 1, **given)):
        env.reset(seed=0)
        ends = [np.ravel(env.step(env.action_space.sample())[2:4]).tolist() for _ in range(2)]
        assert ends == [[False, False], [finite is not False, True]]


@pytest.mark.parametrize(("name", "side"), [("", 1.4), ("Joint", 1.4), ("Plane", 0.4)])
def test_absolute_positions_are_reached(name, side):
    env = AbsolutePositions(make(name, n_antennas=2))
    action = np.resize(
        [-0.5, 0.25, 0.75, 1.0] if name == "Plane" else [-0.5, 0.25], env.action_space.shape
    )
    reached = run_episode(env, lambda observation: action, seed=0).design.tx_m.ravel()
    assert reached == pytest.approx((action[: len(reached)] + 1) / 2 * side, abs=1e-6)
