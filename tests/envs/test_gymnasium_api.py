"""What every registered id owes to Gymnasium, Stable-Baselines3 and Minari."""

import copy
import pickle
import subprocess
import sys
from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import random_policy, run_episode

pytestmark = pytest.mark.filterwarnings("error")


def actions_for(env, count, seed=0):
    return np.random.default_rng(seed).uniform(-1, 1, (count, *env.action_space.shape))


def play(env, actions):
    return [env.step(action) for action in actions]


@pytest.mark.parametrize("observation", [None, "raw", "channel"])
def test_both_checkers_pass(every_id, observation):
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    env = gymnasium.make(every_id, observation=observation)
    check_env(env.unwrapped, skip_render_check=observation is not None)
    sb3_check_env(env)


def test_an_episode_ends_after_32_steps_with_unchanging_infos(env_id):
    env = gymnasium.make(env_id)
    _, first = env.reset(seed=0)
    steps = play(env, actions_for(env, 32))
    assert [step[2:4] for step in steps] == [(False, False)] * 31 + [(True, True)]
    assert {"sum_rate", "radar_violation", "kl_violation", "feasible", "cost"} <= first.keys()
    for observation, _, _, _, info in steps:
        assert observation in env.observation_space
        assert {k: type(v) for k, v in info.items()} == {k: type(v) for k, v in first.items()}
        assert np.isfinite(list(info.values())).all()


@pytest.mark.parametrize("seed", [5, 2**64 - 1, np.uint64(2**63 + 1)])
def test_episodes_after_a_seeded_reset_replay_exactly(env_id, seed):
    def episodes(env):
        policy = random_policy(env, seed=1)
        return [run_episode(env, policy, seed=s) for s in (seed, None, None)]

    used = gymnasium.make(env_id, episode_steps=5)
    run_episode(used, random_policy(used, seed=9), seed=99)
    ours, theirs = episodes(used), episodes(gymnasium.make(env_id, episode_steps=5))
    for one, other in zip(ours, theirs, strict=True):
        assert np.array_equal(one.observations, other.observations)
        assert one.infos == other.infos
    assert len({episode.scene for episode in ours}) == 3


def test_a_seeded_reset_draws_the_training_scene_of_that_seed():
    env = gymnasium.make("CovertDFRC-v0")
    env.reset(seed=3)
    assert env.unwrapped.scene == Scenario().sample(3) != Scenario().sample(3, split="test")


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_made_mid_episode_carries_on_alike(env_id, clone):
    env = gymnasium.make(env_id)
    env.reset(seed=1)
    actions = actions_for(env, 12)
    play(env, actions[:6])
    twin = clone(env)
    assert data_equivalence(play(env, actions[6:]), play(twin, actions[6:]), exact=True)
    assert data_equivalence(env.reset(), twin.reset(), exact=True)


def test_a_bad_action_is_refused_and_changes_nothing(env_id):
    env, untouched = gymnasium.make(env_id), gymnasium.make(env_id)
    good = actions_for(env, 2)
    for each in (env, untouched):
        each.reset(seed=2)
        each.step(good[0])
    faults = [np.where(np.arange(len(good[1])) == 3, bad, good[1]) for bad in (np.nan, np.inf)]
    faults += [good[1][:-1], good[1][None], 0.0, None, "left", good[1] * 1j, [[0.0], [0.0, 1.0]]]
    for fault in faults:
        with pytest.raises(InputError, match="action"):
            env.step(fault)
    assert data_equivalence(env.step(good[1]), untouched.step(good[1]), exact=True)


def test_nothing_can_be_read_or_stepped_before_the_first_reset():
    env = gymnasium.make("CovertDFRC-v0").unwrapped
    for use in (lambda: env.step(np.zeros(12)), lambda: env.scene, lambda: env.design):
        with pytest.raises(ResetNeeded):
            use()


@pytest.mark.parametrize(
    "arguments",
    [{}, {"n_antennas": 4, "epsilon": [0.1, 0.2]}, {"scenario": Scenario(n_users=2, power_dbw=9)}],
)
def test_the_spec_survives_json(every_id, arguments):
    env = gymnasium.make(every_id, **arguments)
    again = gymnasium.make(EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.scenario == env.unwrapped.scenario
    assert data_equivalence(again.reset(seed=0), env.reset(seed=0), exact=True)


@pytest.mark.parametrize(
    ("start_method", "env_id"),
    [("spawn", "CovertDFRCTracking-v0"), ("forkserver", "CovertDFRCJoint-v0")],
)
def test_subprocess_workers_find_the_environment(start_method, env_id):
    from stable_baselines3.common.vec_env import SubprocVecEnv

    make = partial(gymnasium.make, f"ma_dfrc:{env_id}")
    local, remote = make(), SubprocVecEnv([make], start_method)
    try:
        remote.seed(4)
        assert np.array_equal(remote.reset()[0], local.reset(seed=4)[0])
        action = actions_for(local, 1)
        assert np.array_equal(remote.step(action)[0][0], local.step(action[0])[0])
    finally:
        remote.close()


def test_a_fresh_process_resumes_a_pickle_and_imports_nothing_heavy():
    env = gymnasium.make("CovertDFRCHeld-v0")
    env.reset(seed=0)
    script = """
import pickle, sys, gymnasium, ma_dfrc
print(repr(pickle.load(sys.stdin.buffer).step([0.5] * 12)[1]))
for env_id in ma_dfrc.ENV_IDS:
    for env in (gymnasium.make(env_id, render_mode="rgb_array"), gymnasium.make_vec(env_id, 2)):
        env.reset()
        env.unwrapped.step(env.action_space.sample())
print(sorted({"torch", "cvxpy", "matplotlib", "scipy.optimize"} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], input=pickle.dumps(env), capture_output=True, check=True
    )
    assert done.stdout.decode().split() == [repr(env.step([0.5] * 12)[1]), "[]"]


@pytest.mark.parametrize("steps", [3, 40])
def test_time_aware_observation_knows_the_episodes_length(steps):
    env = gymnasium.make("CovertDFRC-v0", episode_steps=steps)
    env = gymnasium.wrappers.TimeAwareObservation(env, normalize_time=True)
    episode = run_episode(env, lambda _: np.zeros(12), seed=0)
    assert episode.observations[:, -1] == pytest.approx(np.linspace(0, 1, steps + 1))
