"""The planner, against exact dynamic programming and against the other policies."""

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import expert, planner, random_policy, run_episode
from ma_dfrc.optim import beamform

TRACKING = "CovertDFRCTracking-v0"
SCENES = [Scenario().sample(seed, split="validation") for seed in range(3)]


def total(env, make, scenes=SCENES):
    return sum(run_episode(env, make(env), seed=0, scene=scene).total_reward for scene in scenes)


def standing(env):
    return lambda _: np.zeros(env.action_space.shape)


@pytest.mark.parametrize("seed", range(3))
def test_one_antenna_earns_what_dynamic_programming_on_the_true_rate_does(seed):
    scenario = Scenario(
        n_antennas=1,
        n_users=1,
        target_angles_deg=(60,),
        radar_sinr_db=-20,
        covertness="none",
        region_wavelengths=3,
    )
    env = gymnasium.make(TRACKING, scenario=scenario, episode_steps=8, user_speed_m_s=0.5)
    env.reset(seed=seed)
    grid, rates = np.linspace(0, 3, 73), []
    for _ in range(8):
        env.step(np.zeros(2))
        scene, places = env.unwrapped.scene, grid[:, None] * scenario.wavelength_m
        rates.append([beamform(scene, place, [0.0]).history[-1] for place in places])
    ways = np.abs(grid - grid[:, None])
    costs, best = np.where(ways < 0.25 + 1e-9, 0.5 * ways, np.inf), np.zeros(len(grid))
    for step in reversed(rates):
        best = np.max(step + best - costs, axis=1)
    assert run_episode(env, planner(env), seed=seed).total_reward == pytest.approx(best[36], 0.01)


@pytest.mark.parametrize("env_id", ["CovertDFRC-v0", "CovertDFRCColluding-v0", TRACKING])
def test_it_earns_more_than_the_expert(env_id):
    env = gymnasium.make(env_id)
    myopic = expert if env_id == TRACKING else lambda env: expert(env, method="search")
    assert total(env, planner) > total(env, myopic)


def test_it_stands_still_where_no_move_pays():
    env = gymnasium.make(TRACKING, move_cost=1e4, episode_steps=6)
    assert not run_episode(env, planner(env), seed=0, scene=SCENES[0]).actions.any()


def test_a_policy_that_is_used_again_plans_for_the_new_drift():
    env = gymnasium.make(TRACKING, episode_steps=6)
    used = planner(env)
    for seed in range(2):
        plays = (run_episode(env, p, seed=seed, scene=SCENES[0]) for p in (used, planner(env)))
        assert np.array_equal(*(play.actions for play in plays))


def test_it_mends_its_plan_when_another_policy_has_moved_the_antennas():
    def rest_of_the_episode(make):
        envs = gymnasium.make_vec(TRACKING, 2, episode_steps=16)
        observations, _ = envs.reset(seed=0)
        policy, intruder, earned = make(envs), random_policy(envs, seed=0), 0
        for step in range(16):
            actions = policy(observations)
            assert actions in envs.action_space
            observations, rewards, *_ = envs.step(intruder(observations) if step < 4 else actions)
            earned += rewards
        envs.step(policy(observations))  # the automatic reset
        return earned

    assert np.all(rest_of_the_episode(planner) > rest_of_the_episode(expert))


@pytest.mark.parametrize(
    "arguments",
    [
        {"episode_steps": 1},
        {"episode_steps": 70},
        {"max_move_wavelengths": 1e-3},
        {"max_move_wavelengths": 50},
        {"region_wavelengths": 2.5},
        {"n_users": 8, "n_antennas": 3, "radar_sinr_db": 5},
        {"radar_sinr_db": 60},
        {"observation": "raw"},
    ],
    ids=str,
)
def test_it_is_no_worse_than_standing_still_under_unusual_rules(arguments):
    env = gymnasium.make(TRACKING, **{"episode_steps": 5} | arguments)
    assert total(env, planner, [None]) >= total(env, standing, [None]) - 1e-3


@pytest.mark.parametrize(
    ("env_id", "arguments", "message"),
    [
        ("CovertDFRCHeld-v0", {}, "use expert"),
        ("CovertDFRCJoint-v0", {}, "use expert"),
        ("CovertDFRC-v0", {"reward": lambda info: info["sum_rate"]}, "reward: "),
    ],
)
def test_it_says_where_it_does_not_apply(env_id, arguments, message):
    with pytest.raises(InputError, match=message):
        planner(gymnasium.make(env_id, **arguments))
