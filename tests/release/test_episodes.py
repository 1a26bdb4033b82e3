"""Every id plays seeded random actions as release 50c2085 did."""

from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ma_dfrc.envs import random_policy

ARRAYS = dict(np.load(Path(__file__).parent / "50c2085" / "episodes.npz"))
PLAYED = [key.split("/") for key in ARRAYS if not key.endswith(("/actions", "/rewards"))]


@pytest.mark.parametrize(("env_id", "observation"), PLAYED)
def test_an_episode_replays(env_id, observation):
    env = gymnasium.make(env_id, observation=observation)
    seen, policy = env.reset(seed=11)[0], random_policy(env, seed=1)
    for action, paid in zip(ARRAYS[f"{env_id}/actions"], ARRAYS[f"{env_id}/rewards"], strict=True):
        assert np.array_equal(policy(seen), action)
        seen, reward, *_ = env.step(action)
        assert reward == pytest.approx(paid, rel=1e-7)  # another processor may round differently
    np.testing.assert_allclose(seen, ARRAYS[f"{env_id}/{observation}"], atol=1e-5)
