"""What the observation promises, held against what the environment then does."""

import copy

import gymnasium
import numpy as np
import pytest

from ma_dfrc import Scenario, Scene
from ma_dfrc.envs import greedy, random_policy, run_episode
from ma_dfrc.optim import beamform


def unsquash(value, scale=1.0):
    return scale * value / (1 - np.abs(value))


def scattered(env, seed):
    """The features and info after a few random moves."""
    env.reset(seed=seed)
    policy = random_policy(env, seed=seed)
    for _ in range(2):
        observation, *_, info = env.step(policy(0))
    return env.unwrapped.layout.named(observation.astype(float)), info


def rate_with(env, tx_m):
    return beamform(env.unwrapped.scene, np.sort(tx_m), env.unwrapped.design.rx_m).report.sum_rate


def test_the_layout_is_the_same_at_any_size(env_id):
    small, large = (
        gymnasium.make(env_id, observation="profile", **fields).unwrapped
        for fields in ({}, {"n_antennas": 9, "n_users": 5, "target_angles_deg": (20, 60, 105)})
    )
    assert small.layout.antenna_features == large.layout.antenna_features
    assert small.layout.global_features == large.layout.global_features
    observation, _ = large.reset(seed=0)
    assert observation.shape == (large.layout.size,)
    seen = large.layout.named(observation)
    assert list(seen["is_receive"]) == [0] * 9 + [1] * 9
    places = np.concatenate([large.design.tx_m, large.design.rx_m]).reshape(18, -1)
    assert seen["position"] == pytest.approx(
        2 * places[:, 0] / large.scenario.region_m - 1, abs=1e-6
    )
    assert large.action_space.shape == (places.size + len(large.layout.controls),)


def test_the_slope_is_that_of_the_true_rate():
    env, seen_slopes, true_slopes = gymnasium.make("CovertDFRC-v0"), [], []
    for seed in range(4):
        seen, _ = scattered(env, seed)
        tx_m = env.unwrapped.design.tx_m
        for n in np.flatnonzero(np.minimum(seen["gap_left"], seen["gap_right"])[:6] > 0.01):
            nudge = 5e-4 * np.eye(6)[n]
            true_slopes.append((rate_with(env, tx_m + nudge) - rate_with(env, tx_m - nudge)) / 0.01)
            seen_slopes.append(unsquash(seen["slope"][n], 4.0))
    assert len(true_slopes) > 10
    assert seen_slopes == pytest.approx(true_slopes, abs=0.5, rel=0.1)


@pytest.mark.parametrize("candidate", ["near", "far"])
def test_candidates_differ_in_rate_by_about_what_they_promise(candidate):
    """The ranking rate understates a poor placement, which raises all of its gains alike."""
    env, promised, gained = gymnasium.make("CovertDFRC-v0"), [], []
    for seed in range(5):
        seen, info = scattered(env, seed)
        for n in range(6):
            offset_m = 0.1 * unsquash(seen[f"{candidate}_distance"][n], 4.0)
            tx_m = np.clip(env.unwrapped.design.tx_m + offset_m * np.eye(6)[n], 0, 1.4)
            promised.append(unsquash(seen[f"{candidate}_gain"][n]))
            gained.append(rate_with(env, tx_m) - info["sum_rate"])
    promised, gained = np.reshape([promised, gained], (2, 5, 6))
    assert np.mean(gained[promised > 1] > 0) > 0.8
    assert np.mean(np.std(promised - gained, axis=1)) < 0.5 * np.mean(np.std(gained, axis=1))


def test_a_swap_replaces_one_antenna_and_is_the_rails_best():
    env = gymnasium.make("CovertDFRC-v0")
    for seed in range(5):
        seen, _ = scattered(env, seed)
        here = env.unwrapped.design.tx_m / 0.1
        way = unsquash(seen["swap_distance"][:6], 4.0)
        assert np.all(np.diff(here + way) > 0.499)
        assert np.sum(np.abs((here + way)[:, None] - here).min(axis=1) > 1e-4) == 1
        assert unsquash(seen["swap_steps"][0], 4.0) == pytest.approx(np.ceil(np.abs(way).max()))
        assert seen["swap2_gain"][0] <= seen["swap_gain"][0] >= seen["far_gain"][:6].max()


def test_best_move_leads_back_to_the_best_placement():
    env = gymnasium.make("CovertDFRC-v0")
    observation, info = env.reset(seed=3)
    rates, policy = [info["sum_rate"]], random_policy(env, seed=0)
    for _ in range(12):
        observation, rate, *_ = env.step(policy(observation))
        rates.append(rate)
    seen = env.unwrapped.layout.named(observation)
    assert unsquash(seen["best_gain"][0]) == pytest.approx(max(rates) - rate, rel=1e-4)
    steps = 20 - round(float(unsquash(seen["best_slack"][0], 4.0)))
    assert steps > 0
    for _ in range(steps):
        observation, rate, *_ = env.step(env.unwrapped.layout.named(observation)["best_move"])
    assert rate == pytest.approx(max(rates), rel=1e-4)


def test_the_receive_rows_lead_out_of_an_infeasible_placement():
    env = gymnasium.make("CovertDFRC-v0", target_angles_deg=(90, 69.2), radar_sinr_db=20)
    episode = run_episode(env, greedy(env), seed=0)  # the even spacing aliases the two angles
    assert not episode.infos[0]["feasible"]
    assert episode.report.covert_rate > 12


@pytest.mark.parametrize("observation", ["profile", "raw"])
def test_other_units_give_the_same_observation(observation):
    scene = Scenario().sample(0)
    other = Scenario(wavelength_m=0.005, user_noise_dbw=-120)
    scaled = Scene(
        other.replace(angle_convention="paper"), scene.path_gains / 100, scene.path_angles_deg
    )
    env = gymnasium.make("CovertDFRC-v0", observation=observation)
    first, second = (env.reset(options={"scene": each})[0] for each in (scene, scaled))
    transmit = slice(len(first) // 2 - 6 if observation == "profile" else None)  # receive: ties
    assert first[transmit] == pytest.approx(second[transmit], abs=1e-3)


def test_the_forecast_is_what_is_seen_three_steps_later():
    env = gymnasium.make("CovertDFRCTracking-v0")
    now, _ = scattered(env, 0)
    later = copy.deepcopy(env)
    for _ in range(3):
        observation = later.step(np.zeros(12))[0]
    then = env.unwrapped.layout.named(observation)
    for name in ("slope", "climb_move", "near_distance", "far_gain"):
        assert np.array_equal(now[f"ahead_{name}"], then[name])
        assert not np.allclose(now[name], then[name], atol=1e-3)
