"""An SB3 model plays with its own statistics or is refused, and opening its zip runs no code."""

import base64
import io
import json
import pickle
import random
import zipfile

import cloudpickle
import gymnasium
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DDPG, DQN, PPO, SAC, TD3
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize

from ma_dfrc import InputError
from ma_dfrc.agents import AntennaPolicy, BatchVecEnv, VecShapedReward, load_agent
from ma_dfrc.envs import AbsolutePositions, run_episode
from ma_dfrc.envs.acting import Actor

SMALL = {"n_antennas": 4, "n_users": 2, "region_wavelengths": 3}
BOTH = pytest.mark.parametrize("algorithm", [PPO, SAC])


def make(observation="channel"):
    return gymnasium.make("CovertDFRC-v0", observation=observation, episode_steps=4, **SMALL)


def ports():
    return gymnasium.make("CovertDFRCPorts-v0", **SMALL)


def parts(state):
    return {"tx": state.tx_m, "gains": abs(state.channels).ravel()}


def model_of(algorithm, env, policy="MlpPolicy", **options):
    if algorithm in (PPO, MaskablePPO):
        options |= {"n_steps": 8, "batch_size": 8, "n_epochs": 1}
    elif algorithm is not A2C:
        options |= {"buffer_size": 32}
    return algorithm(policy, env, **{"seed": 0, "policy_kwargs": {"net_arch": [4]}} | options)


def normalised(algorithm, seed=0, observation="channel", callback=None, **options):
    env = VecNormalize(DummyVecEnv([lambda: make(observation)]), **options)
    policy = "MultiInputPolicy" if observation is parts else "MlpPolicy"
    return model_of(algorithm, env, policy, seed=seed).learn(16, callback), env


def actions_behind(scaler, model, observation="channel"):
    def act(seen):
        return model.predict(scaler.normalize_obs(seen), deterministic=True)[0]

    return actions_of(act, observation)


def actions_of(policy, observation="channel"):
    return run_episode(make(observation), policy, seed=0).actions.tolist()


@BOTH
@pytest.mark.parametrize("observation", ["channel", "raw", parts])
def test_a_zip_plays_with_its_own_statistics_and_not_with_anothers(
    algorithm, observation, tmp_path
):
    (model, scaler), (other, _) = (normalised(algorithm, seed, observation) for seed in (0, 1))
    model.save(tmp_path / "a"), other.save(tmp_path / "b")
    right = actions_behind(scaler, model, observation)
    assert actions_of(model, observation) == right != actions_of(model.policy, observation)
    for name in ("vec_normalize.pkl", "b_vecnormalize.pkl"):
        scaler.save(tmp_path / name)
        assert actions_of(load_agent(tmp_path / "a.zip"), observation) == right
        with pytest.raises(InputError, match=f"{name} is not shown to hold this model's own"):
            load_agent(tmp_path / "b.zip")


@BOTH
@pytest.mark.parametrize("observation", ["channel", "raw"])
def test_a_model_without_its_statistics_is_refused(algorithm, observation, tmp_path):
    model, scaler = normalised(algorithm, observation=observation)
    model.save(path := tmp_path / "a.zip")
    with pytest.raises(InputError, match="statistics are missing"):
        load_agent(path)
    fresh = VecNormalize(DummyVecEnv([lambda: make(observation)]))
    fresh.save(tmp_path / "a_vecnormalize.pkl")
    with pytest.raises(InputError, match="not shown to hold this model's own"):
        load_agent(path)
    for env in (None, make(observation), fresh):
        with pytest.raises(InputError, match="statistics"):
            actions_of(algorithm.load(path, env=env), observation)
    scaler.save(tmp_path / "own.pkl")
    own = VecNormalize.load(tmp_path / "own.pkl", DummyVecEnv([lambda: make(observation)]))
    assert actions_of(algorithm.load(path, env=own), observation) == actions_of(model, observation)


@pytest.mark.parametrize("steps", [5, 6, 7])
@pytest.mark.parametrize(("algorithm", "name"), [(DQN, "Local"), (SAC, "LocalContinuous")])
def test_the_local_observation_shows_whether_it_was_scaled(algorithm, name, steps, tmp_path):
    def local():
        return gymnasium.make(f"CovertDFRC{name}-v0", episode_steps=6, **SMALL)

    scaler = VecNormalize(DummyVecEnv([local]))
    model_of(algorithm, scaler, train_freq=1).learn(steps).save(tmp_path / "scaled")
    with pytest.raises(InputError, match="statistics are missing"):
        load_agent(tmp_path / "scaled")
    scaler.save(tmp_path / "vecnormalize.pkl")
    (plain := model_of(algorithm, local(), train_freq=1).learn(steps)).save(tmp_path / "plain")
    for file, live in (("plain", plain.policy), ("scaled", algorithm.load(tmp_path / "scaled"))):
        if file == "scaled":
            live.set_env(scaler, force_reset=False)
        agents = live, load_agent(tmp_path / file)
        np.testing.assert_array_equal(*(run_episode(local(), a, seed=0).actions for a in agents))


def test_a_model_that_is_loaded_into_statistics_that_are_not_its_own_is_refused(tmp_path):
    _, others = normalised(SAC, seed=1)
    normalised(SAC)[0].save(tmp_path / "sac")
    with pytest.raises(InputError, match="given an env after training"):
        actions_of(SAC.load(tmp_path / "sac", env=others))
    model_of(PPO, make()).learn(8).save(tmp_path / "plain")
    with pytest.raises(InputError, match="trained without the VecNormalize"):
        actions_of(PPO.load(tmp_path / "plain", env=others))


@BOTH
def test_a_live_model_keeps_its_statistics_when_its_env_is_played_on(algorithm):
    model, scaler = normalised(algorithm)
    scaler.reset()
    assert actions_of(model) == actions_behind(scaler, model)


@BOTH
def test_a_checkpoint_takes_the_statistics_that_bear_its_name_and_no_later_ones(
    algorithm, tmp_path
):
    saving = CheckpointCallback(6, str(tmp_path), save_vecnormalize=True)
    _, last = normalised(algorithm, callback=saving)
    path, own = tmp_path / "rl_model_6_steps.zip", tmp_path / "rl_model_vecnormalize_6_steps.pkl"
    last.save(tmp_path / "vecnormalize.pkl")
    right = actions_behind(pickle.loads(own.read_bytes()), algorithm.load(path))
    assert actions_of(load_agent(path)) == right
    own.unlink()
    with pytest.raises(InputError, match="rl_model_6_steps_vecnormalize"):
        load_agent(path)


@BOTH
@pytest.mark.parametrize("observation", ["channel", "raw"])
def test_a_plain_model_takes_no_statistics(algorithm, observation, tmp_path):
    normalised(algorithm, observation=observation)[1].save(tmp_path / "vecnormalize.pkl")
    model = model_of(algorithm, make(observation)).learn(16)
    model.save(tmp_path / "plain")
    right = actions_of(model.policy, observation)
    assert actions_of(load_agent(tmp_path / "plain"), observation) == right


@BOTH
def test_scaled_rewards_leave_the_observations_alone(algorithm, tmp_path):
    model, scaler = normalised(algorithm, norm_obs=False)
    model.save(tmp_path / "a"), scaler.save(tmp_path / "vecnormalize.pkl")
    assert actions_of(load_agent(tmp_path / "a")) == actions_of(model.policy)


@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        (PPO, {"learning_rate": lambda left: left * 1e-3, "clip_range": lambda left: 0.2}),
        (PPO, {"use_sde": True, "policy_kwargs": {"activation_fn": torch.nn.ELU}}),
        (PPO, {"policy": AntennaPolicy, "policy_kwargs": {"width": 4}}),
        (A2C, {}),
        (SAC, {"train_freq": (1, "episode")}),
        (TD3, {"action_noise": NormalActionNoise(np.zeros(8), np.ones(8))}),
        (DDPG, {"policy_kwargs": {"net_arch": [4], "optimizer_class": torch.optim.AdamW}}),
        (DQN, {}),
        (MaskablePPO, {}),
    ],
)
def test_a_stock_zip_acts_as_its_model_and_leaves_the_generators_alone(
    algorithm, options, tmp_path
):
    env = ports() if algorithm in (DQN, MaskablePPO) else make("profile")
    model = model_of(algorithm, env, **options).learn(8)
    model.save(tmp_path / "own")

    def draws(between):
        random.seed(5), np.random.seed(5), torch.manual_seed(5)
        between()
        return random.random(), np.random.rand(), torch.rand(1).item()

    assert draws(lambda: load_agent(tmp_path / "own")) == draws(lambda: None)
    played = [
        run_episode(env, each, seed=0).actions for each in (model, load_agent(tmp_path / "own"))
    ]
    np.testing.assert_array_equal(*played)


@pytest.mark.filterwarnings("error")
def test_a_model_plays_from_behind_our_vector_wrappers(tmp_path):
    batch = BatchVecEnv("CovertDFRC-v0", 2, episode_steps=4, observation="channel", **SMALL)
    model = model_of(PPO, scaler := VecNormalize(VecShapedReward(batch))).learn(16)
    model.save(tmp_path / "a"), scaler.save(tmp_path / "vecnormalize.pkl")
    right = actions_behind(scaler, model)
    assert actions_of(model) == actions_of(load_agent(tmp_path / "a")) == right


def test_a_zip_and_its_statistics_travel_to_workers(tmp_path):
    model, scaler = normalised(PPO)
    model.save(tmp_path / "a"), scaler.save(tmp_path / "vecnormalize.pkl")
    actor = Actor(load_agent(tmp_path / "a"))
    for _ in range(2):
        actor = pickle.loads(cloudpickle.dumps(actor))
    assert actions_of(actor) == actions_behind(scaler, model)


def test_a_model_of_absolute_positions_is_refused_without_them(tmp_path):
    model = model_of(PPO, env := AbsolutePositions(make()))
    model.save(tmp_path / "a")
    with pytest.raises(InputError, match="trained behind AbsolutePositions"):
        actions_of(load_agent(tmp_path / "a"))
    played = (
        run_episode(env, each, seed=0).rewards for each in (model, load_agent(tmp_path / "a"))
    )
    np.testing.assert_array_equal(*played)


class Marks:
    """Unpickling it makes a file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


def rewritten(path, settings=(), **members):
    with zipfile.ZipFile(path) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    files["data"] = json.dumps(json.loads(files["data"]) | dict(settings))
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in (files | members).items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "place", ["policy_class", "observation_space", "own", "policy.pth", "vecnormalize.pkl"]
)
def test_a_foreign_pickle_is_refused_and_does_not_run(place, tmp_path):
    model, scaler = normalised(PPO)
    model.save(path := tmp_path / "a.zip"), scaler.save(tmp_path / "vecnormalize.pkl")
    marks = Marks(tmp_path / "ran")
    if place.endswith(".pkl"):
        (tmp_path / place).write_bytes(pickle.dumps(marks))
    elif place.endswith(".pth"):
        torch.save(marks, tensors := io.BytesIO())
        rewritten(path, **{place: tensors.getvalue()})
    else:
        rewritten(path, {place: {":serialized:": base64.b64encode(pickle.dumps(marks)).decode()}})
    with pytest.raises(InputError, match=f"{place}: .*--agent module:name"):
        load_agent(path)
    assert not marks.path.exists()


def test_what_only_training_reads_is_not_opened(tmp_path, monkeypatch):
    (tmp_path / "marking.py").write_text("open('ran', 'w')")
    monkeypatch.chdir(tmp_path), monkeypatch.syspath_prepend(tmp_path)
    model = model_of(PPO, make()).learn(8)
    model.save(path := tmp_path / "a.zip")
    marks = {":serialized:": base64.b64encode(pickle.dumps(Marks("ran"))).decode()}
    rewritten(path, {"env": "marking:Any-v0", "learning_rate": marks, "lr_schedule": marks})
    assert actions_of(load_agent(path)) == actions_of(model)
    assert not (tmp_path / "ran").exists()


def test_a_policy_class_of_the_users_is_refused(tmp_path):
    class Own(ActorCriticPolicy):
        pass

    model_of(PPO, make(), Own).save(tmp_path / "a")
    with pytest.raises(InputError, match=r"a\.zip: policy_class: .*--agent module:name"):
        load_agent(tmp_path / "a")


def test_a_plain_torch_module_plays_without_its_dropout():
    linear = torch.nn.Linear(make("raw").observation_space.shape[0], 8).double()
    network = torch.nn.Sequential(torch.nn.Dropout(0.5), linear)
    weight, bias = (each.detach().numpy() for each in linear.parameters())
    by_hand = actions_of(lambda seen: weight @ seen + bias, "raw")
    np.testing.assert_allclose(actions_of(network, "raw"), by_hand, atol=1e-5)
    assert network.training and network[0].training
