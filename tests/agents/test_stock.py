"""``train`` with SB3's own algorithms and ``MlpPolicy``."""

import gymnasium
import numpy as np
import pytest
import stable_baselines3
import torch

from ma_dfrc import ENV_IDS, InputError, Scenario
from ma_dfrc.agents import check_fit, load_agent, pretrained, train
from ma_dfrc.agents.training.recipes import stock_recipe_for
from ma_dfrc.agents.training.run_folder import read_checkpoint
from ma_dfrc.envs import run_episode

SMALL = {"n_antennas": 4, "n_users": 2, "region_wavelengths": 3}
MOVES = "CovertDFRC-v0", SMALL | {"observation": "raw", "episode_steps": 4}
PORTS = "CovertDFRCPorts-v0", SMALL

pytestmark = pytest.mark.usefixtures("no_pictures")


def train_stock(out, algorithm, task, steps, options=(), round_steps=None, **arguments):
    recipe = {"policy": "MlpPolicy", "round_steps": round_steps or steps, "validation_scenes": 2}
    arguments |= task[1] | {"hyperparameters": recipe | dict(options)}
    return train(task[0], out, algorithm=algorithm, steps=steps, seed=3, **arguments)


@pytest.mark.parametrize(
    ("algorithm", "task", "steps", "options"),
    [
        ("ppo", MOVES, 128, {"n_steps": 64}),
        ("ppo", PORTS, 128, {"n_steps": 64}),
        ("a2c", PORTS, 43, {}),
        ("dqn", PORTS, 200, {"exploration_fraction": 0.9}),
        ("sac", MOVES, 108, {}),
        ("td3", MOVES, 108, {}),
        ("ddpg", MOVES, 108, {"policy_kwargs": {"net_arch": [8]}}),
    ],
)
def test_the_run_is_sb3s_one_line_and_its_file_acts_as_that_model(
    algorithm, task, steps, options, tmp_path
):
    env = gymnasium.make(task[0], **task[1])
    agent = train_stock(tmp_path, algorithm, task, steps, options, round_steps=steps // 2)
    kind = getattr(stable_baselines3, algorithm.upper())
    model = kind("MlpPolicy", env, seed=3, **options).learn(steps)
    checkpoint = read_checkpoint(tmp_path)
    ours = checkpoint["learner"]["parameters"]["policy"]
    torch.testing.assert_close(ours, model.policy.state_dict(), rtol=0, atol=0)
    assert checkpoint["curve"][-1]["steps"] == model.num_timesteps

    scenes = [env.unwrapped.scenario.sample(index, split="validation") for index in range(2)]
    check_fit(stored := load_agent(tmp_path), env)
    for policy, row in ((model, checkpoint["curve"][-1]), (stored, agent.training["validation"])):
        returns = [run_episode(env, policy, scene=scene).total_reward for scene in scenes]
        assert np.mean(returns) == pytest.approx(row["return"], rel=1e-4)


@pytest.mark.parametrize(("algorithm", "task"), [("dqn", PORTS), ("sac", MOVES)])
def test_it_resumes(algorithm, task, tmp_path):
    def stop(done, total):
        if done > 108:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        train_stock(tmp_path, algorithm, task, 120, round_steps=104, progress=stop)
    begun = read_checkpoint(tmp_path)["curve"]
    train_stock(tmp_path, algorithm, task, 120, round_steps=104)
    *first, last = read_checkpoint(tmp_path)["curve"]
    assert first == begun and last["steps"] == 120


@pytest.mark.parametrize(
    ("algorithm", "arguments", "message"),
    [
        ("dqn", {}, "only discrete actions"),
        ("a2c", {"options": {"gama": 0.9}}, "A2C: .*'gama'"),
        ("a2c", {"options": {"use_sde": True}}, "use_sde"),
        ("a2c", {"options": {"policy_kwargs": {"activation_fn": torch.nn.ELU}}}, "activation"),
        ("ppo", {"options": {"policy": "CnnPolicy"}}, "policy: .*MlpPolicy"),
        ("a2c", {"penalties": False}, "penalties: a stock algorithm"),
        ("a2c", {"also": [{"power_dbw": 10}]}, "also: a stock algorithm"),
    ],
)
def test_what_does_not_apply_is_refused_and_makes_no_folder(
    algorithm, arguments, message, tmp_path
):
    with pytest.raises(InputError, match=message):
        train_stock(tmp_path / "run", algorithm, MOVES, 10, **arguments)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(("n_antennas", "scenes"), [(6, 256), (16, 102), (64, 32)])
def test_long_episodes_get_fewer_validation_scenes(n_antennas, scenes):
    env = gymnasium.make("CovertDFRCLocal-v0", n_antennas=n_antennas, region_wavelengths=64)
    given = env.unwrapped.task, env.unwrapped.rules.episode_steps, "ppo"
    assert stock_recipe_for(*given, {}).validation_scenes == scenes
    assert stock_recipe_for(*given, {"validation_scenes": 500}).validation_scenes == 500


def test_an_agent_that_picks_is_refused_where_antennas_move(tmp_path):
    agent = train_stock(tmp_path, "a2c", PORTS, 5)
    with pytest.raises(InputError, match="discrete actions"):
        check_fit(agent, gymnasium.make(MOVES[0], **SMALL, observation="channel"))


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_continuous_actions_have_the_bounds_that_a_stored_perceptron_gives(env_id):
    space = gymnasium.make(env_id).action_space
    assert not space.shape or ((space.low == -1).all() and (space.high == 1).all())


def test_ppo_finds_covert_beams_for_one_scene(tmp_path):
    scene, rounds = Scenario().sample(0), {"round_steps": 25_600}
    options = {"scenes": [scene], "episode_steps": 1, "steps": 51_200, "hyperparameters": rounds}
    agent = train("CovertDFRCBeams-v0", tmp_path, **options)
    env = gymnasium.make("CovertDFRCBeams-v0", episode_steps=1)
    assert run_episode(env, agent, scene=scene).report.covert_rate > 0


@pytest.mark.parametrize("name", ["Local", "LocalContinuous", "Beams"])
def test_the_channel_agent_is_refused_where_the_action_is_another(name, tmp_path):
    env_id, agent = f"CovertDFRC{name}-v0", pretrained("CovertDFRC-v0", observation="channel")
    with pytest.raises(InputError, match=f"actions of {name}"):
        check_fit(agent, gymnasium.make(env_id, observation="channel"))
    with pytest.raises(InputError, match="model-based"):
        train(env_id, tmp_path, algorithm="model-based", observation="channel")
