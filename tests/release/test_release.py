"""Programs and files from each release behave as they did. pin.py made the data there."""

import pickle
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ma_dfrc import Scenario, evaluate
from ma_dfrc.optim import solve

HERE = Path(__file__).parent
RELEASES = ["39a0804", "eb1e763"]
ARRAYS = {each: dict(np.load(HERE / each / "trajectories.npz")) for each in RELEASES}
IDS = [(r, key.split("/")[0]) for r in RELEASES for key in ARRAYS[r] if key.endswith("/rewards")]


@pytest.mark.parametrize("observation", ["profile", "raw"])
@pytest.mark.parametrize(("release", "env_id"), IDS)
def test_a_seeded_episode_replays(release, env_id, observation):
    env, arrays = gymnasium.make(env_id, observation=observation), ARRAYS[release]
    first = env.reset(seed=11)[0]
    steps = [env.step(action) for action in arrays[f"{env_id}/actions"]]
    # Another processor may round sums differently, and no more.
    np.testing.assert_allclose([s[1] for s in steps], arrays[f"{env_id}/rewards"], rtol=1e-7)
    seen = [first] + [step[0] for step in steps]
    np.testing.assert_allclose(seen, arrays[f"{env_id}/{observation}"], atol=1e-5)


@pytest.mark.parametrize("release", RELEASES)
def test_an_sb3_zip_loads_and_acts_as_before(release):
    from stable_baselines3 import PPO

    from ma_dfrc.agents import load_agent

    for model in (
        PPO.load(HERE / release / "antenna-policy.zip"),
        load_agent(HERE / release / "antenna-policy.zip"),
    ):
        actions = model.predict(ARRAYS[release]["CovertDFRC-v0/profile"], deterministic=True)[0]
        np.testing.assert_allclose(actions, ARRAYS[release]["zip/actions"], atol=1e-6)


@pytest.mark.parametrize("release", RELEASES)
def test_a_pickled_scene_opens_and_solves(release):
    scene = pickle.loads((HERE / release / "scene.pickle").read_bytes())
    assert scene == Scenario(n_paths=2, colluding=True).sample(3)
    assert evaluate(scene, solve(scene, "fpa").design).feasible
