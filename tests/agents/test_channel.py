"""The channel agent: its symmetries, its parts against second methods, and the shipped weights."""

import itertools
import pickle
from copy import deepcopy

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from ma_dfrc import InputError, Scenario, evaluate
from ma_dfrc.agents import BatchVecEnv, ChannelPolicy, check_fit, pretrained, train
from ma_dfrc.agents.channel.pointing import View, profile
from ma_dfrc.agents.channel.route_planner import RoutePlanner, RouteWeights
from ma_dfrc.agents.channel.scorer import PlaceScorer, with_place
from ma_dfrc.envs import greedy, planner, run_episode
from ma_dfrc.optim import solve
from ma_dfrc.tasks import TASKS


def unseen(count, **fields):
    return [Scenario(**fields).sample(10_000 + i, split="validation") for i in range(count)]


def view_of(scenes, env_id="CovertDFRC-v0", **arguments):
    env = gymnasium.make_vec(env_id, len(scenes), scenes=scenes, observation="channel", **arguments)
    return View.of(torch.from_numpy(env.reset(seed=0, options={"scenes": scenes})[0]))


def play(env_id, scenes, script=None, **arguments):
    """The returns, and the final designs' scores."""
    env = gymnasium.make_vec(env_id, len(scenes), scenes=scenes, observation="channel", **arguments)
    agent, act = pretrained(env_id, observation="channel"), script and script(env)
    check_fit(agent, env)
    observations, state, returns = env.reset(seed=0, options={"scenes": scenes})[0], None, 0
    for _ in range(env.rules.episode_steps):
        actions, state = (
            (act(observations), None)
            if act
            else agent.predict(observations, state, deterministic=True)
        )
        observations, rewards, *_ = env.step(actions)
        returns += rewards
    return returns, np.array(
        [evaluate(*pair).score for pair in zip(env.scenes, env.designs, strict=True)]
    )


@pytest.fixture
def scorer():
    torch.manual_seed(0)
    return PlaceScorer(8)


def test_the_scorer_ignores_phases_and_the_order_of_rows_and_antennas(scorer):
    view, others = view_of(unseen(2)), torch.tensor([3, 40, 77, 90, 150]).expand(2, 1, -1)
    order = [2, 0, 1, 4, 3]
    rows = torch.complex(view.table[:, :, :5], view.table[:, :, 5:10])[:, :, order]
    rows = rows * torch.exp(1j * 7 * torch.rand(5, 1)) * torch.exp(1j * 7 * torch.rand(169))
    table = torch.cat([rows.real, rows.imag, view.table[:, :, 10:]], 2)
    turned = view._replace(table=table, settings=view.settings[:, :, order])
    expected, found = profile(scorer, view, others), profile(scorer, turned, others.flip(-1))
    torch.testing.assert_close(found, expected, atol=2e-3, rtol=0)
    assert expected[0][expected[0] > -100].std() > 0.05


def test_an_absent_user_changes_nothing(scorer):
    small, others = unseen(1, n_users=2), torch.tensor([[[3, 40, 77, 90, 150]]])
    alone = profile(scorer, view_of(small), others)
    padded = profile(scorer, view_of(small + unseen(1, n_users=4)), others.expand(2, 1, -1))
    torch.testing.assert_close([each[:1] for each in padded], list(alone), atol=2e-3, rtol=0)


def test_adding_a_place_equals_a_fresh_inverse():
    torch.manual_seed(0)
    rows, place = (torch.randn(4, count, dtype=torch.complex128) for count in (3, 1))
    before = rows @ rows.mH + torch.eye(4)
    after, inverse = before + place @ place.mH, before.inverse()[None, None, None]
    q = inverse.diagonal(dim1=-2, dim2=-1).real
    left, s = with_place(inverse, q, torch.cat([place.real, place.imag])[None, None])
    torch.testing.assert_close(left.flatten(), after.inverse().diagonal().real)
    assert s.item() == pytest.approx((after.det() / before.det()).real.item())


def test_value_iteration_finds_the_best_of_all_tracks():
    torch.manual_seed(0)
    scenes = unseen(1, n_antennas=2, n_users=1, region_wavelengths=1.25)
    view = view_of(scenes, "CovertDFRCTracking-v0", grid_spacing_wavelengths=0.25)
    weights = RouteWeights(*torch.tensor(RouteWeights(horizon=5, dip=0.1))[:, None, None])
    scorer, route = PlaceScorer(8), torch.tensor([0, 5]).expand(1, 6, 2)
    plan = RoutePlanner(scorer, 1, view, weights, 0)
    values = (profile(scorer, view, route[..., 1:])[0] * plan.durations[..., None])[0]
    tracks = torch.tensor(list(itertools.product(range(4), repeat=6)))
    moves = tracks.diff(prepend=torch.zeros(len(tracks), 1)).abs()
    costs = 0.5 * 0.25 * moves.sum(1) + 0.1 * moves[:, 1:].sum(1)
    totals = values[torch.arange(6), tracks].sum(1) - costs
    totals[(moves > torch.tensor([1, 1, 2, 3, 4, 5])).any(1)] = -np.inf
    assert plan._track(route, 0)[0].tolist() == tracks[totals.argmax()].tolist()


def test_a_short_training_finds_good_places_for_the_objective(tmp_path, no_pictures):
    """Seed 1 starts below random placements, which get half of the search's minimum rate."""
    recipe = {"n_envs": 16, "validation_scenes": 4, "batch_size": 64, "proposals": 2, "width": 16}
    fields = {"objective": "min_rate", "n_antennas": 3, "n_users": 2, "target_angles_deg": ()}
    options = {"observation": "channel", "steps": 6144, "seed": 1, "hyperparameters": recipe}
    agent = train("CovertDFRCPorts-v0", tmp_path, **options, **fields)
    first = float((tmp_path / "curve.csv").read_text().splitlines()[1].split(",")[2])
    scenes = [Scenario(**fields).sample(index, split="validation") for index in range(4)]
    best = np.mean([solve(scene, "search").report.score for scene in scenes])
    assert first < 0.8 * best < agent.training["validation"]["minimum_rate"]


def test_ppo_trains_the_policy_on_free_ports_and_other_ids_are_refused():
    model = PPO(
        ChannelPolicy, BatchVecEnv("CovertDFRCPorts-v0", 2), n_steps=6, batch_size=12, n_epochs=1
    )
    before = model.policy.scorer.read.weight.clone()
    env = gymnasium.make("CovertDFRCPorts-v0")
    episode = run_episode(env, model.learn(12), seed=0)
    assert not torch.equal(before, model.policy.scorer.read.weight)
    assert env.unwrapped.layout.named(episode.observations)["free"][range(6), episode.actions].all()
    with pytest.raises(InputError, match="ChannelPolicy picks ports"):
        PPO(ChannelPolicy, gymnasium.make("CovertDFRC-v0", observation="channel"))


@pytest.mark.parametrize("env_id", [key for key in TASKS if "channel" in TASKS[key].agents])
def test_three_seeds_ship_and_one_episode_acts_as_it_does_in_a_batch(env_id):
    agents = [pretrained(env_id, observation="channel", seed=seed) for seed in range(3)]
    assert [agent.training["seed"] for agent in agents] == [0, 1, 2]
    env = gymnasium.make_vec(env_id, 2, observation="channel")
    check_fit(agents[0], env)
    observations, copy = env.reset(seed=0)[0], pickle.loads(pickle.dumps(agents[0]))
    actions = agents[0].predict(observations, deterministic=True)[0]
    assert env.action_space.contains(actions)
    np.testing.assert_allclose(copy.predict(observations[1], deterministic=True)[0], actions[1])


@pytest.mark.parametrize(
    ("env_id", "fields", "share"),
    [
        ("CovertDFRC-v0", {}, 0.98),
        ("CovertDFRC-v0", {"n_antennas": 4}, 0.93),
        ("CovertDFRC-v0", {"n_antennas": 7, "n_users": 2, "region_wavelengths": 9}, 0.97),
        ("CovertDFRCPorts-v0", {}, 0.97),
        ("CovertDFRCHeld-v0", {}, 0.96),
        ("CovertDFRCJoint-v0", {}, 0.95),
        ("CovertDFRCPlane-v0", {"region_wavelengths": (4, 4)}, 0.95),
    ],
    ids=str,
)
def test_final_designs_come_near_the_search(env_id, fields, share):
    scenes = unseen(6, **fields)
    assert play(env_id, scenes)[1].sum() > share * sum(
        solve(s, "search").report.score for s in scenes
    )


def test_tracking_comes_near_the_planner():
    scenes = unseen(4)
    ours, best = (play("CovertDFRCTracking-v0", scenes, each)[0] for each in (None, planner))
    assert ours.sum() > 0.96 * best.sum()


def test_walk_earns_more_than_the_script():
    ours, theirs = (play("CovertDFRCWalk-v0", unseen(24), each)[0] for each in (None, greedy))
    assert ours.mean() > theirs.mean()


def test_without_any_memory_it_still_settles_on_a_good_placement():
    env = gymnasium.make("CovertDFRC-v0", observation="channel", episode_steps=8)
    agent = pretrained("CovertDFRC-v0", observation="channel")
    kept = run_episode(env, agent, seed=0)
    lost = run_episode(env, lambda seen: deepcopy(agent).predict(seen, None, None, True)[0], seed=0)
    assert lost.report.score > 0.98 * kept.report.score and not kept.actions[-1].any()


def test_a_misfit_is_explained(observations):
    agent = pretrained("CovertDFRCPorts-v0")
    with pytest.raises(InputError, match="observation='channel'"):
        check_fit(agent, gymnasium.make("CovertDFRC-v0"))
    with pytest.raises(InputError, match="observation='channel'"):
        agent.predict(observations)
    with pytest.raises(InputError, match="no agent ships"):
        pretrained("CovertDFRCWalk-v0", observation="profile")


def test_one_episode_of_ports_takes_its_whole_numbers_as_actions():
    env = gymnasium.make("CovertDFRCPorts-v0", observation="channel")
    (scene,) = unseen(1)
    episode = run_episode(env, pretrained("CovertDFRCPorts-v0", observation="channel"), scene=scene)
    assert episode.report.score > solve(scene, "gas").report.score
