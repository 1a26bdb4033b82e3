"""Programs and files from release 39a0804 behave as they did. pin.py made the data there."""

import inspect
import json
import pickle
from importlib import import_module
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ma_dfrc import Scenario, evaluate
from ma_dfrc.optim import solve

PINNED = Path(__file__).with_name("39a0804")
ARRAYS = dict(np.load(PINNED / "trajectories.npz"))
IDS = sorted({key.split("/")[0] for key in ARRAYS} - {"zip"})
MENTIONED = {
    "ma_dfrc.solution": {"judge": ["scene", "design", "method"]},
    "ma_dfrc.optim.methods": {"_SOLVERS": []},
    "ma_dfrc.envs.observations": {"Observer": [], "RawObserver": [], "OBSERVERS": []},
    "ma_dfrc.files.path_list": {"PathList": []},
    "ma_dfrc.files.paths": {"read_paths": []},
}
"""Names that the release's manual mentions outside any ``__all__``."""


@pytest.mark.parametrize("observation", ["profile", "raw"])
@pytest.mark.parametrize("env_id", IDS)
def test_a_seeded_episode_replays(env_id, observation):
    env = gymnasium.make(env_id, observation=observation)
    first = env.reset(seed=11)[0]
    steps = [env.step(action) for action in ARRAYS[f"{env_id}/actions"]]
    # Another processor may round sums differently, and no more.
    np.testing.assert_allclose([s[1] for s in steps], ARRAYS[f"{env_id}/rewards"], rtol=1e-7)
    seen = [first] + [step[0] for step in steps]
    np.testing.assert_allclose(seen, ARRAYS[f"{env_id}/{observation}"], atol=1e-5)


def test_an_sb3_zip_loads_and_acts_as_before():
    from stable_baselines3 import PPO

    from ma_dfrc.agents import load_agent

    for model in (
        PPO.load(PINNED / "antenna-policy.zip"),
        load_agent(PINNED / "antenna-policy.zip"),
    ):
        actions = model.predict(ARRAYS["CovertDFRC-v0/profile"], deterministic=True)[0]
        np.testing.assert_allclose(actions, ARRAYS["zip/actions"], atol=1e-6)


def test_a_pickled_scene_opens_and_solves():
    scene = pickle.loads((PINNED / "scene.pickle").read_bytes())
    assert scene == Scenario(n_paths=2, colluding=True).sample(3)
    assert evaluate(scene, solve(scene, "fpa").design).feasible


@pytest.mark.parametrize(
    ("module", "names"), (json.loads((PINNED / "names.json").read_text()) | MENTIONED).items()
)
def test_public_names_and_their_arguments_stay(module, names):
    for name, parameters in names.items():
        value = getattr(import_module(module), name)
        if parameters:
            now = list(inspect.signature(value).parameters)
            assert [each for each in now if each in parameters] == parameters, name
