"""What each release's agents stored still opens. A training resumes under its own version alone."""

import json
import shutil
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError
from ma_dfrc.agents import load_agent, train
from ma_dfrc.envs import run_episode

RELEASES = Path(__file__).parents[1] / "release"
PINNED = RELEASES / "50c2085"
TRAININGS = [Path(__file__).parent / "data" / "run-v1", RELEASES / "eb1e763" / "training"]
TRAININGS.append(PINNED / "training")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("folder", TRAININGS, ids=lambda folder: folder.parent.name)
def test_an_agent_earns_what_it_was_validated_at(folder):
    training = (agent := load_agent(folder)).training
    env = gymnasium.make(training["env_id"], episode_steps=4, observation=training["observation"])
    scenes = [env.unwrapped.scenario.sample(index, split="validation") for index in range(2)]
    episodes = [run_episode(env, agent, seed=2**62 + i, scene=s) for i, s in enumerate(scenes)]
    mean = sum(episode.total_reward for episode in episodes) / 2
    assert mean == pytest.approx(training["validation"]["return"], rel=1e-3)


@pytest.mark.parametrize("folder", TRAININGS, ids=lambda folder: folder.parent.name)
def test_a_training_is_refused_unchanged_and_its_agent_is_a_start(folder, tmp_path, train_tiny):
    before = contents(out := shutil.copytree(folder, tmp_path / "old"))
    settings = json.loads((out / "manifest.json").read_text())["settings"]
    task = {"env_id": settings["env_id"], "observation": settings["observation"]}
    with pytest.raises(InputError, match=r"was begun by ma-dfrc 0\.[12].*load_agent.*--start"):
        train(out=out, episode_steps=4, hyperparameters=settings["recipe"], **task)
    assert contents(out) == before
    assert train_tiny(start=load_agent(out), steps=1, **task).training["start"]["validation"]


def test_a_channel_policy_zip_and_a_channel_agent_act_as_they_did():
    stored = np.load(PINNED / "agent-actions.npz")
    model = load_agent(PINNED / "channel-policy.zip")
    actions, _ = model.predict(stored["zip/observations"], deterministic=True)
    np.testing.assert_array_equal(actions, stored["zip/actions"])
    env = gymnasium.make("CovertDFRC-v0", episode_steps=4, observation="channel")
    episode = run_episode(env, load_agent(PINNED / "training"), seed=0)
    np.testing.assert_allclose(episode.actions, stored["agent/actions"], atol=1e-5)


def test_a_dataset_recovers_its_environment_and_replays(monkeypatch):
    minari = pytest.importorskip("minari", reason="needs the minari extra")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(PINNED / "datasets"))
    dataset = minari.load_dataset("held-v0")
    env, (episode,) = dataset.recover_environment(), dataset
    assert env.unwrapped.task.held
    np.testing.assert_allclose(env.reset(seed=0)[0], episode.observations[0], atol=1e-6)
    np.testing.assert_allclose([env.step(a)[1] for a in episode.actions], episode.rewards, 1e-7)
