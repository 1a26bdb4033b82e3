import json
import pickle
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import safetensors
import safetensors.torch
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from stable_baselines3 import A2C, PPO, SAC, TD3

from ma_dfrc import ENV_IDS, InputError, InputWarning
from ma_dfrc.agents import Agent, check_fit, load_agent, pretrained

SAMPLE = Path(__file__).parent / "data" / "run-v1" / "agent.safetensors"


def altered(path, change):
    with safetensors.safe_open(SAMPLE, "pt") as file:
        document = json.loads(file.metadata()["ma-dfrc"])
    weights = safetensors.torch.load_file(SAMPLE)
    change(document, weights)
    safetensors.torch.save_file(weights, path, {"ma-dfrc": json.dumps(document)})
    return path


def test_the_first_format_still_opens_and_acts_as_it_did():
    stored = json.loads((SAMPLE.parents[1] / "actions-v1.json").read_text())
    observations = np.random.RandomState(0).uniform(-1, 1, stored["shape"])
    actions, _ = load_agent(SAMPLE).predict(observations, deterministic=True)
    np.testing.assert_allclose(actions, stored["actions"], atol=1e-5)


def test_shipped_agents_load_without_unpickling_and_act_the_same_in_a_fresh_process(tmp_path):
    rng, cases = np.random.default_rng(0), {}
    for env_id in ENV_IDS[:7]:
        cases[env_id] = rng.uniform(-1, 1, (16, *gymnasium.make(env_id).observation_space.shape))
    np.savez(tmp_path / "in.npz", **cases)
    script = """
import numpy as np, torch
from unittest.mock import patch
from ma_dfrc.agents import pretrained
cases, torch.load = np.load("in.npz"), None
with patch.multiple("pickle", load=None, loads=None, Unpickler=None):  # the kernel cache needs it
    agents = {k: pretrained(k) for k in cases}
np.savez("out.npz", **{k: agents[k].predict(cases[k], deterministic=True)[0] for k in cases})
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    with np.load(tmp_path / "out.npz") as theirs:
        for env_id, batch in cases.items():
            ours = pretrained(env_id).predict(batch, deterministic=True)[0]
            np.testing.assert_allclose(theirs[env_id], ours, atol=1e-6)


def test_an_agent_travels_to_workers_and_leaves_the_random_stream_alone(observations):
    state = torch.get_rng_state()
    agent = pretrained("ma_dfrc:CovertDFRC-v0")
    assert torch.equal(torch.get_rng_state(), state)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(agent)).predict(observations, deterministic=True)[0],
        agent.predict(observations, deterministic=True)[0],
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda document, _: document.update(format_version=99), "newer than this release"),
        (lambda document, _: document.pop("training"), "training: missing"),
        (lambda document, _: document["network"].update(width=10**9), "network.width"),
        (lambda document, _: document["network"].update(width=5), "do not match"),
        (lambda document, _: document["network"]["layout"].update(global_features=[]), "not match"),
        (lambda _, weights: weights["free_log_std"].fill_(np.nan), "NaN"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, change, message):
    with pytest.raises(InputError, match=f"bad.safetensors: .*{message}"):
        load_agent(altered(tmp_path / "bad.safetensors", change))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.integers(0, 4000), st.binary(max_size=3), st.booleans())
def test_a_damaged_file_opens_or_is_refused(tmp_path_factory, place, damage, cut):
    content, path = SAMPLE.read_bytes(), tmp_path_factory.getbasetemp() / "damaged.safetensors"
    path.write_bytes(content[:place] + damage + (b"" if cut else content[place + len(damage) :]))
    try:
        agent = load_agent(path)
    except InputError as error:
        assert "damaged.safetensors" in str(error)
    else:
        assert isinstance(agent, Agent) and not cut


def test_other_files_are_refused(tmp_path):
    safetensors.torch.save_file({"a": torch.ones(1)}, tmp_path / "other.safetensors")
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    for name, message in [
        ("other.safetensors", "no agent"),
        ("empty.zip", "not a model saved by Stable-Baselines3"),
        ("absent", "cannot read"),
        ("", "holds no agent.safetensors"),
    ]:
        with pytest.raises(InputError, match=message):
            load_agent(tmp_path / name)
    with pytest.raises(InputError, match="did you mean 'CovertDFRCHeld-v0'"):
        pretrained("CovertDFRCHold-v0")


@pytest.mark.parametrize("algorithm", [PPO, A2C, SAC, TD3])
def test_an_sb3_zip_loads_as_its_own_algorithm(algorithm, tmp_path, observations):
    options = {"buffer_size": 10} if algorithm in (SAC, TD3) else {}
    env = gymnasium.make("CovertDFRC-v0")
    model = algorithm("MlpPolicy", env, policy_kwargs={"net_arch": [4]}, **options)
    model.save(tmp_path / "own")
    loaded = load_agent(tmp_path / "own")
    assert type(loaded) is algorithm
    np.testing.assert_array_equal(
        loaded.predict(observations, deterministic=True)[0],
        model.predict(observations, deterministic=True)[0],
    )
    check_fit(loaded, env)
    with pytest.raises(InputError, match="observations of shape"):
        check_fit(loaded, gymnasium.make("CovertDFRC-v0", n_antennas=4))


@pytest.mark.parametrize(
    ("env_id", "arguments", "message"),
    [
        ("CovertDFRCJoint-v0", {}, "radar_power and null_depth"),
        ("CovertDFRCTracking-v0", {}, "other features"),
        ("CovertDFRC-v0", {"observation": "raw"}, "observation='profile'"),
    ],
)
def test_a_misfit_is_explained(env_id, arguments, message):
    with pytest.raises(InputError, match=message):
        check_fit(pretrained("CovertDFRC-v0"), gymnasium.make(env_id, **arguments))


@pytest.mark.filterwarnings("error::ma_dfrc.InputWarning")
@pytest.mark.parametrize("observation", ["profile", "channel"])
def test_a_task_gets_its_agent_and_recipe_under_any_id(observation, monkeypatch, train_tiny):
    ours = gymnasium.spec("CovertDFRC-v0")
    theirs = replace(ours, id="Theirs-v0", kwargs={"combine": "Pilot"})
    monkeypatch.setitem(gymnasium.registry, theirs.id, theirs)
    env = gymnasium.make("CovertDFRC-v0", combine="Pilot", observation=observation)
    for agent in (pretrained(env), pretrained("Theirs-v0", observation=observation)):
        assert agent.training == pretrained("CovertDFRCPilot-v0", observation=observation).training
        check_fit(agent, env)
    with pytest.warns(InputWarning, match="is to play CovertDFRCPilot-v0"):
        pilot = gymnasium.make("Theirs-v0", observation="channel")
        check_fit(pretrained("CovertDFRC-v0", observation="channel"), pilot)
    trained = [
        train_tiny(name, name, steps=1, observation=observation)
        for name in ("Theirs-v0", "CovertDFRCPilot-v0")
    ]
    assert trained[0].training["recipe"] == trained[1].training["recipe"]
    check_fit(trained[0], env)


def test_another_game_with_the_same_spaces_warns():
    with pytest.warns(InputWarning, match="trained on CovertDFRC-v0"):
        check_fit(pretrained("CovertDFRC-v0"), gymnasium.make("CovertDFRCHeld-v0"))


def test_predict_explains_a_wrong_observation(observations):
    agent = pretrained("CovertDFRC-v0")
    for wrong, message in [
        (observations[:, 1:], "does not fit"),
        ((observations[0], {}), r"reset\(\) returns"),
        (observations * np.nan, "NaN"),
    ]:
        with pytest.raises(InputError, match=message):
            agent.predict(wrong)
