"""The station that knows the users only from pilots."""

import gymnasium
import numpy as np
import pytest
from scipy.special import j0

from ma_dfrc import InputError, Scenario, Scene
from ma_dfrc.envs import expert, greedy, planner, run_episode
from ma_dfrc.optim import solve
from ma_dfrc.physics.response import user_channels

ID = "CovertDFRCPilot-v0"
SCENES = [Scenario().sample(seed, split="validation") for seed in range(24)]


def returns(**arguments):
    envs = gymnasium.make_vec(ID, len(SCENES), **arguments)
    observation, policy, total = envs.reset(seed=0, options={"scenes": SCENES})[0], greedy(envs), 0
    for _ in range(32):
        observation, reward, *_ = envs.step(policy(observation))
        total += reward
    return total


def wander(env, steps, seed=0, scene=None):
    rng = np.random.default_rng(seed)
    env.reset(seed=seed, options=scene and {"scene": scene})
    states = [env.unwrapped.state]
    for _ in range(steps):
        env.step(rng.uniform(-1, 1, 12))
        states.append(env.unwrapped.state)
    return states


@pytest.mark.parametrize("observation", ["profile", "raw"])
def test_nothing_depends_on_the_channel_where_no_antenna_has_been(observation):
    """On places 2.8 λ apart, paths whose cosines differ by 1/2.8 look the same."""
    scene = Scenario().sample(0)
    cosines = np.cos(np.radians(scene.path_angles_deg))
    angles = np.degrees(np.arccos(cosines - np.sign(cosines) / 2.8))
    twin = Scene(scene.scenario.replace(angle_convention="paper"), scene.path_gains, angles)
    between = np.linspace(0.1, 1.3, 20)
    assert not np.allclose(
        user_channels(scene, between), user_channels(twin, between), rtol=0.3, atol=0
    )
    seen = []
    for each in (scene, twin):
        env = gymnasium.make(ID, observation=observation)
        env.reset(seed=1, options={"scene": each})
        still = [env.step(np.zeros(12))[0] for _ in range(3)]
        seen.append((still, env.unwrapped.design.beams, env.step(np.full(12, 0.6))[0]))
    np.testing.assert_allclose(seen[0][0], seen[1][0], atol=1e-5)
    np.testing.assert_allclose(seen[0][1], seen[1][1], atol=1e-6)
    assert not np.allclose(seen[0][2], seen[1][2], atol=0.05)


@pytest.mark.parametrize("length", [2.5, 14, 40])
def test_the_belief_is_the_gaussian_process_posterior_of_the_pilots(length):
    env = gymnasium.make(ID, region_wavelengths=length, pilot_snr_db=7)
    states, scene = wander(env, 4), env.unwrapped.scene
    places = np.concatenate([state.tx_m for state in states])
    pilots, along = np.hstack([state.pilots for state in states]), np.linspace(0, length / 10, 50)
    across = j0(20 * np.pi * (along[:, None] - places))
    solved = np.linalg.solve(
        j0(20 * np.pi * (places[:, None] - places)) + 10**-0.7 * np.eye(30), across.T
    )
    power, belief = np.sum(abs(scene.path_gains) ** 2, axis=1), states[-1].belief
    np.testing.assert_allclose(belief.mean(along), pilots @ solved, atol=1e-5 * power.max() ** 0.5)
    np.testing.assert_allclose(
        belief.variance(along) / power[:, None],
        np.tile(1 - np.sum(across.T * solved, 0), (3, 1)),
        atol=1e-5,
    )
    np.testing.assert_allclose(
        user_channels(states[-1].scene, along), belief.mean(along), atol=1e-6 * power.max() ** 0.5
    )
    np.testing.assert_allclose(states[-1].channels, belief.mean(states[-1].tx_m), rtol=1e-6)


def test_the_pilots_have_the_snr_asked_for():
    env = gymnasium.make(ID, pilot_snr_db=4, episode_steps=200)
    states, scene = wander(env, 200), env.unwrapped.scene
    errors = np.hstack([state.pilots - user_channels(scene, state.tx_m) for state in states])
    errors /= np.linalg.norm(scene.path_gains, axis=1)[:, None] * 10**-0.2
    assert np.cov(errors) == pytest.approx(np.eye(3), abs=4 / errors.shape[1] ** 0.5)
    assert abs(np.mean(errors**2)) < 4 * (2 / errors.size) ** 0.5


def test_the_belief_forgets_only_when_the_users_walk():
    def doubt_left_behind(speed):
        env = gymnasium.make(ID, user_speed_m_s=speed, n_antennas=1, radar_sinr_db=-10)
        env.reset(seed=0)
        for step in range(30):
            env.step([step < 5, 0])
        power = np.sum(abs(env.unwrapped.scene.path_gains[0]) ** 2)
        return env.unwrapped.state.belief.variance([0.7])[0, 0] / power

    assert doubt_left_behind(0) <= 1 / 11 < 0.5 < doubt_left_behind(0.5)


def test_greedy_earns_most_of_the_oracle_and_little_with_useless_pilots():
    yardstick = 32 * np.mean([solve(scene, "search").report.sum_rate for scene in SCENES])
    assert returns().mean() > 0.85 * yardstick
    assert returns(pilot_snr_db=-30).mean() < 0.35 * yardstick
    assert returns(user_speed_m_s=0.5).mean() < returns().mean()


def test_the_expert_reaches_the_oracles_rate_with_perfect_pilots():
    env = gymnasium.make(ID, pilot_snr_db=80)
    episode = run_episode(env, expert(env, method="search"), scene=SCENES[0])
    assert episode.report.covert_rate == pytest.approx(
        solve(SCENES[0], "search").report.sum_rate, rel=1e-3
    )


def test_what_does_not_apply_is_refused():
    with pytest.raises(InputError, match="planner"):
        planner(gymnasium.make(ID))
    with pytest.raises(InputError, match=r"region_wavelengths.*128"):
        gymnasium.make(ID, region_wavelengths=500)
