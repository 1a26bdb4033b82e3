"""The zero-forcing script, against the planner, a dense grid and standing still."""

import itertools
import pickle

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import greedy, planner, run_episode, still, zero_forcing
from ma_dfrc.optim import solve
from ma_dfrc.physics.response import user_channels


def returns(task, script, count, observation="channel", **fields):
    env = gymnasium.make_vec(f"CovertDFRC{task}-v0", count, observation=observation, **fields)
    scenes = [env.scenario.sample(10_000 + i, split="validation") for i in range(count)]
    observations, act, total = env.reset(seed=0, options={"scenes": scenes})[0], script(env), 0
    for _ in range(env.rules.episode_steps):
        observations, rewards, _, _, infos = env.step(act(observations))
        assert infos["feasible"].all() or task in ("Ports", "Joint")
        total += rewards
    assert infos["feasible"].all()
    return total


def test_it_earns_nearly_the_planners_return():
    assert returns("", zero_forcing, 16).sum() >= 0.987 * returns("", planner, 16).sum()


def test_a_lone_user_gets_the_strongest_pair_of_ports():
    scene = Scenario(n_antennas=2, n_users=1, target_angles_deg=(), region_wavelengths=4).sample(0)
    env = gymnasium.make("CovertDFRCPorts-v0", scenes=[scene])
    powers = np.abs(user_channels(scene, np.arange(25) / 60)[0]) ** 2
    pairs = [pair for pair in itertools.combinations(range(25), 2) if pair[1] - pair[0] >= 3]
    best = max(pairs, key=lambda pair: powers[list(pair)].sum())
    assert sorted(run_episode(env, zero_forcing(env), scene=scene).actions) == list(best)


@pytest.mark.parametrize(
    "fields",
    [{"n_users": 8}, {"user_distance_m": 150}, {"n_antennas": 4}, {"objective": "min_rate"}],
    ids=str,
)
def test_with_many_or_weak_users_it_ends_near_the_search(fields):
    env, ours, best = gymnasium.make("CovertDFRC-v0", observation="channel", **fields), 0, 0
    for index in range(4):
        scene = Scenario(**fields).sample(10_000 + index, split="validation")
        ours += run_episode(env, zero_forcing(env), scene=scene).report.score
        best += solve(scene, "search").report.score
    assert ours > 0.93 * best


@pytest.mark.parametrize("task", ["Colluding", "Held", "Joint", "Tracking"])
def test_it_earns_more_than_greedy(task):
    assert returns(task, zero_forcing, 6).sum() > returns(task, greedy, 6, "profile").sum()


@pytest.mark.parametrize(
    ("task", "combine"),
    [("Plane", ()), ("Pilot", ()), ("Walk", ()), ("Tracking", "Plane"), ("Joint", "Pilot")],
)
def test_every_episode_earns_more_than_standing_still(task, combine):
    ours, idle = (returns(task, each, 3, combine=combine) for each in (zero_forcing, still))
    assert (ours > idle).all()


@pytest.mark.parametrize(
    "fields", [{"n_antennas": 24}, {"n_antennas": 32, "region_wavelengths": 32}]
)
def test_a_large_array_earns_more_than_standing_still(fields):
    assert (returns("", zero_forcing, 2, **fields) > returns("", still, 2, **fields)).all()


def test_one_episode_acts_as_in_a_batch_and_a_new_scene_gets_a_new_goal():
    batch = gymnasium.make_vec("CovertDFRC-v0", 2, observation="channel")
    env = gymnasium.make("CovertDFRC-v0", observation="channel")
    observations, act = batch.reset(seed=0)[0], pickle.loads(pickle.dumps(zero_forcing(env)))
    actions = zero_forcing(batch)(observations)
    assert batch.action_space.contains(actions) and (actions[0] != actions[1]).any()
    np.testing.assert_array_equal([act(each) for each in observations], actions)


@pytest.mark.parametrize(
    ("task", "arguments", "cause"),
    [
        ("", {}, "observation='channel'"),
        ("Local", {}, "Local"),
        ("Walk", {"combine": "Held"}, "hold beams"),
        ("", {"observation": "channel", "objective": "secrecy_rate"}, "objective"),
    ],
)
def test_it_refuses_by_name(task, arguments, cause):
    with pytest.raises(InputError, match=cause):
        zero_forcing(gymnasium.make(f"CovertDFRC{task}-v0", **arguments))
