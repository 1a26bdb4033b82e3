"""The channel agent's formula for a sum rate, its planner, and its range of SNRs and sizes."""

import itertools

import gymnasium
import numpy as np
import pytest
import torch

from ma_dfrc import InputError, Scenario, Scene
from ma_dfrc.agents import load_agent, pretrained, train
from ma_dfrc.agents.channel.pointing import View, profile, unspaced_profile
from ma_dfrc.agents.channel.rate_planner import RatePlanner
from ma_dfrc.agents.channel.rate_scorer import RateScorer
from ma_dfrc.agents.channel.route_planner import RouteWeights, without_each
from ma_dfrc.envs import greedy

WEIGHTS = RouteWeights(*torch.tensor(RouteWeights())[:, None, None])


def started(env_id, count, observation="channel", **fields):
    """On scenes that no training or tuning has seen."""
    env = gymnasium.make_vec(env_id, count, observation=observation, **fields)
    scenes = [env.scenario.sample(10_000 + i, split="validation") for i in range(count)]
    return env, env.reset(seed=0, options={"scenes": scenes})[0]


def played(env_id, count, seed=None, **fields):
    """The mean return and cost of a shipped agent, or of ``greedy`` if there is no seed."""
    shown = "profile" if seed is None and "Walk" not in env_id else "channel"
    (env, observations), totals = started(env_id, count, shown, **fields), np.zeros(2)
    script, agent = seed is None and greedy(env), None
    if not script:
        agent = pretrained(env_id, observation="channel", seed=seed)
    for _ in range(env.rules.episode_steps):
        actions = (
            script(observations) if script else agent.predict(observations, None, None, True)[0]
        )
        observations, rewards, _, _, infos = env.step(actions)
        totals += rewards.mean(), infos["cost"].mean()
    return totals


@pytest.mark.parametrize("power_dbw", [-20, 15, 50])
@pytest.mark.parametrize("count", [2, 24])
def test_untrained_it_gives_a_lone_user_the_rate_of_a_matched_beam(power_dbw, count):
    fields = {"n_users": 1, "target_angles_deg": (), "n_antennas": count, "power_dbw": power_dbw}
    view = View.of(torch.from_numpy(started("CovertDFRC-v0", 1, **fields)[1]))
    others = 7 * torch.arange(count - 1)
    powers = view.table[0, 0, :2].square().sum(0) * 100 ** view.parts["snr"][0]
    expected = torch.log2(1 + powers[others].sum() + powers)
    with torch.no_grad():
        found = unspaced_profile(RateScorer(8), view, others[None, None])[0][0, 0]
    torch.testing.assert_close(found, expected, rtol=2e-3, atol=1e-4)


@pytest.mark.parametrize("fields", [{}, {"power_dbw": 40}, {"n_antennas": 16, "power_dbw": 0}])
def test_untrained_it_predicts_the_rate_of_the_best_beams(fields):
    env, observations = started("CovertDFRC-v0", 4, region_wavelengths=7.5, **fields)
    view = View.of(torch.from_numpy(observations))
    places = view.nearest()[:, None]
    with torch.no_grad():
        found = profile(RateScorer(8), view, places[..., 1:], places[..., :1])[0].flatten()
    paid = env.step(np.zeros(env.action_space.shape))[4]["score"]
    assert found.mean().item() == pytest.approx(paid.mean(), rel=0.05)


def test_an_absent_user_changes_nothing():
    small, large = (Scenario(n_users=k).sample(0) for k in (2, 4))
    scorer, found = pretrained("CovertDFRCPorts-v0")._network.scorer, []
    for scenes in ([small], [small, large]):
        env = gymnasium.make_vec("CovertDFRC-v0", 1, scenes=scenes, observation="channel")
        view = View.of(torch.from_numpy(env.reset(options={"scenes": [small]})[0]))
        found.append(profile(scorer, view, torch.tensor([[[3, 40, 77, 90, 150]]])))
    torch.testing.assert_close(*found, atol=2e-3, rtol=0)


@torch.no_grad()
def test_sliding_finds_the_best_of_all_legal_placements():
    fields = {"n_antennas": 4, "region_wavelengths": 2.5, "grid_spacing_wavelengths": 0.25}
    view, scorer = (
        View.of(torch.from_numpy(started("CovertDFRC-v0", 1, **fields)[1])),
        RateScorer(8),
    )
    values = unspaced_profile(scorer, view, without_each(view.nearest()))[0][0]
    legal = [each for each in itertools.combinations(range(11), 4) if min(np.diff(each)) >= 2]
    best = max(legal, key=lambda each: values[range(4), each].sum())
    slid = RatePlanner(scorer, 1, view, WEIGHTS, 0)._slid(view.nearest())
    assert sorted(slid[0].tolist()) == list(best)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "fields",
    [
        {"power_dbw": 0},
        {"power_dbw": 30},
        {"user_distance_m": 150},
        {"n_antennas": 4},
        {"n_antennas": 18, "power_dbw": 0},  # the two echoes are alike at the start
        {"n_antennas": 24},  # the rail is nearly full
        {"n_antennas": 32, "region_wavelengths": 32},
    ],
    ids=str,
)
def test_it_earns_as_much_as_greedy_at_any_snr_and_size(fields, seed):
    ours, theirs = (played("CovertDFRC-v0", 3, each, **fields)[0] for each in (seed, None))
    assert ours >= theirs


@pytest.mark.parametrize("task", ["Pilot", "Walk", "Tracking"])
def test_it_earns_as_much_as_greedy_from_far_users_where_it_must_keep_moving(task):
    env_id = f"CovertDFRC{task}-v0"
    ours, theirs = (played(env_id, 12, each, user_distance_m=120)[0] for each in (0, None))
    assert ours >= theirs


def test_in_joint_it_breaks_constraints_no_more_than_greedy():
    ours, theirs = (played("CovertDFRCJoint-v0", 64, each) for each in (0, None))
    assert ours[0] > theirs[0] and ours[1] <= theirs[1]


@pytest.mark.parametrize("error", [{"angle_error_deg": 0.5}, {"position_error_wavelengths": 0.01}])
def test_in_joint_it_earns_more_than_greedy_where_errors_make_its_nulls_leak(error):
    ours, theirs = (played("CovertDFRCJoint-v0", 4, each, **error) for each in (0, None))
    assert ours[0] > theirs[0]


@pytest.mark.parametrize("task", ["", "Pilot", "Walk"])
@pytest.mark.parametrize("blocked", [[1], [0, 1, 2]], ids=["one", "all"])
def test_blocked_users_leave_the_training_finite(train_tiny, task, blocked):
    drawn = Scenario().sample(0)
    gains = drawn.path_gains.copy()
    gains[blocked] = 0
    scenes = [Scene(drawn.scenario, gains, drawn.path_angles_deg)] * 5
    agent = train_tiny(
        env_id=f"CovertDFRC{task}-v0",
        observation="channel",
        scenes=scenes,
        steps=32,
        hyperparameters={"practice_share": 0.5, "gradient_steps": 2},
    )
    assert all(weight.isfinite().all() for weight in agent._network.state_dict().values())


def test_a_loss_that_is_not_finite_stops_the_run_and_keeps_the_last_agent(
    tmp_path, no_pictures, monkeypatch
):
    def unknown(scenes, layout):
        return torch.full((len(scenes), layout.n_users, len(layout.grid)), complex(np.nan))

    monkeypatch.setattr("ma_dfrc.agents.training.model_based._true_rows", unknown)
    recipe = {"n_envs": 2, "validation_scenes": 1, "width": 4, "practice_share": 0}
    with pytest.raises(InputError, match="loss is not finite"):
        train("CovertDFRCWalk-v0", tmp_path, steps=8, episode_steps=4, hyperparameters=recipe)
    assert load_agent(tmp_path).training["validation"]["steps"] == 0


@pytest.mark.parametrize("count", [1, 97])
def test_it_refuses_a_size_that_it_does_not_serve(count):
    fields = {"n_antennas": count, "region_wavelengths": 50, "target_angles_deg": ()}
    observations = started("CovertDFRC-v0", 1, **fields)[1]
    with pytest.raises(InputError, match="serves 2 to 96 antennas"):
        pretrained("CovertDFRC-v0", observation="channel").predict(observations)


def test_it_serves_any_size_that_it_was_trained_at(train_tiny):
    fields = {"n_antennas": 1, "n_users": 1, "target_angles_deg": ()}
    agent = train_tiny(observation="channel", steps=16, **fields)
    assert agent.predict(started("CovertDFRC-v0", 1, **fields)[1])[0].shape == (1, 2)
