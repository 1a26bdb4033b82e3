"""The physics of the tracking environment."""

import gymnasium
import numpy as np
import pytest
from scipy.special import j0

from ma_dfrc.envs import random_policy, run_episode


def scenes_of(env, steps, seed=0):
    env.reset(seed=seed)
    scenes = [env.unwrapped.scene]
    for _ in range(steps):
        env.step(np.zeros(env.action_space.shape))
        scenes.append(env.unwrapped.scene)
    return scenes


def test_paths_decorrelate_as_in_clarkes_model():
    env = gymnasium.make(
        "CovertDFRCTracking-v0", n_paths=2000, user_speed_m_s=1.5, step_s=0.004, wavelength_m=0.06
    )
    scenes = scenes_of(env, 8)
    turns = np.array([scene.path_gains / scenes[0].path_gains for scene in scenes])
    assert np.abs(turns) == pytest.approx(1)
    walked_wavelengths = 1.5 * 0.004 * np.arange(9) / 0.06
    assert turns.mean(axis=(1, 2)) == pytest.approx(j0(2 * np.pi * walked_wavelengths), abs=0.03)


def test_targets_turn_at_their_speed_and_fold_at_the_rails_ends():
    env = gymnasium.make("CovertDFRCTracking-v0", target_angles_deg=(1, 179), target_speed_deg_s=50)
    ends = {
        tuple(np.round(scenes_of(env, 6, seed)[-1].scenario.target_angles_deg, 9))
        for seed in range(16)
    }
    assert ends == {(first, second) for first in (2, 4) for second in (176, 178)}


def test_the_drift_follows_the_seed_and_not_the_actions():
    env = gymnasium.make("CovertDFRCTracking-v0", episode_steps=4)
    scene = scenes_of(env, 0)[0]
    ends = [
        run_episode(env, random_policy(env, seed=actions), seed=seed, scene=scene).scene
        for seed, actions in [(1, 0), (1, 1), (2, 0)]
    ]
    assert ends[0] == ends[1] != ends[2]


def test_without_drift_or_cost_it_is_the_plain_environment():
    still = {"user_speed_m_s": 0, "target_speed_deg_s": 0, "move_cost": 0}
    tracking = gymnasium.make("CovertDFRCTracking-v0", max_move_wavelengths=1, **still)
    plain = gymnasium.make("CovertDFRC-v0")
    one, other = (run_episode(env, random_policy(env, seed=0), seed=0) for env in (tracking, plain))
    assert one.rewards == pytest.approx(other.rewards)
