"""Settings, scene sources and rewards."""

import os
import re
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario, Scene, SceneSet, evaluate
from ma_dfrc.envs import greedy, run_episode
from ma_dfrc.scene import all_rows, quiet_scene

EXAMPLE = Path(__file__).parents[2] / "examples" / "custom_variant"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n_antenas": 8}, "did you mean 'n_antennas'"),
        ({"episode_step": 8}, "did you mean 'episode_steps'"),
        ({"hold_steps": 2}, "unexpected keyword argument 'hold_steps'"),
        ({"n_antennas": 40}, "n_antennas"),
        ({"episode_steps": 0}, "episode_steps"),
        ({"episode_steps": True}, "episode_steps"),
        ({"kl_weight": -1}, "kl_weight"),
        ({"max_move_wavelengths": float("nan")}, "max_move_wavelengths"),
        ({"observation": "profiles"}, "did you mean 'profile'"),
        ({"scenario": "scenario.toml"}, "scenario: expected"),
        ({"scenes": []}, "scenes: expected"),
        ({"scenes": [Scenario()]}, r"scenes\[0\]"),
        ({"scenes": lambda rng: None}, "scene: expected a Scene"),
        ({"scenes": "no_such_module:draw"}, "scenes: cannot find"),
        ({"reward": 3}, "reward: expected"),
        ({"observation": 3}, "observation: expected a function"),
        ({"observation": "no_such_module:look"}, "observation: cannot find"),
        ({"observation_space": gymnasium.spaces.Discrete(2)}, "observation_space: 'profile'"),
        ({"observation": id, "observation_space": (3,)}, "observation_space: expected"),
        ({"colluding": False}, "always has colluding=True"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gymnasium.make("CovertDFRCColluding-v0", **arguments)


def test_fields_are_laid_over_the_scenario():
    env = gymnasium.make("CovertDFRCColluding-v0", scenario=Scenario(n_users=2), n_antennas=4)
    assert env.unwrapped.scenario == Scenario(n_users=2, n_antennas=4, colluding=True)
    assert env.action_space.shape == (8,)


def test_a_scene_brings_its_settings_except_those_that_the_environment_was_given():
    scene = Scenario(power_dbw=5, n_users=2, target_angles_deg=(30, 70, 120)).sample(0)
    env = gymnasium.make("CovertDFRC-v0")
    _, info = env.reset(options={"scene": scene})
    assert env.unwrapped.scene == scene
    assert info["sum_rate"] == pytest.approx(evaluate(scene, env.unwrapped.design).covert_rate)
    assert np.array_equal(env.reset(seed=1)[0], gymnasium.make(env.spec.id).reset(seed=1)[0])

    env = gymnasium.make("CovertDFRCColluding-v0", n_antennas=8)
    env.reset(options={"scene": scene})
    assert env.unwrapped.scene.scenario == scene.scenario.replace(n_antennas=8, colluding=True)


@pytest.mark.parametrize(
    ("observation", "options", "message"),
    [
        ("profile", {"scene": Scenario(n_antennas=4).sample(0)}, "n_antennas: the scene has 4"),
        ("raw", {"scene": Scenario(n_paths=13).sample(0)}, "13 paths"),
        ("profile", {"scene": Scenario()}, "expected a Scene"),
        ("profile", {"scenes": []}, "did you mean 'scene'"),
    ],
)
def test_a_reset_that_does_not_fit_leaves_the_episode(observation, options, message):
    env = gymnasium.make("CovertDFRC-v0", observation=observation)
    _, info = env.reset(seed=0)
    with pytest.raises(InputError, match=message):
        env.reset(options=options)
    assert env.step(np.zeros(12))[4] == info


@pytest.mark.parametrize("observation", ["profile", "raw"])
def test_a_scene_set_is_drawn_from_and_nothing_else(env_id, observation):
    base = gymnasium.make(env_id).unwrapped.scenario
    scenes = SceneSet(base.replace(n_users=1 + i % 3, n_paths=2 + i).sample(i) for i in range(10))
    train = scenes.split("train")
    env = gymnasium.make(env_id, scenes=train, observation=observation, power_dbw=12)
    drawn = set()
    for seed in range(40):
        first, info = env.reset(seed=seed)
        scene = env.unwrapped.scene
        assert first in env.observation_space
        assert scene.scenario.power_dbw == 12
        assert info["sum_rate"] == pytest.approx(evaluate(scene, env.unwrapped.design).sum_rate)
        drawn.add(scene.path_gains.tobytes())
    assert drawn == {scene.path_gains.tobytes() for scene in train}


def test_a_scene_without_any_channel_plays_out(env_id):
    level = np.zeros((2, 3))
    scene = Scene(Scenario(), level, np.full((2, 3), 50.0), path_elevations_deg=level)
    env = gymnasium.make(env_id)
    episode = run_episode(env, greedy(env), scene=scene, seed=0)
    assert np.abs(episode.observations).max() <= env.observation_space.high.max()
    assert episode.report.feasible
    assert episode.report.sum_rate == 0


@pytest.mark.parametrize("value", [None, float("nan"), "much"])
def test_a_reward_must_be_a_number(value):
    env = gymnasium.make("CovertDFRC-v0", reward=lambda info: value)
    env.reset(seed=0)
    with pytest.raises(InputError, match="reward"):
        env.step(np.zeros(12))


def test_another_project_registers_and_plays_its_variant():
    done = subprocess.run(
        [sys.executable, "-W", "error::UserWarning", EXAMPLE / "play.py"],
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
        capture_output=True,
        text=True,
        check=True,
    )
    rates = {
        name: float(rate) for name, rate in re.findall(r"(\w+): weaker rate (\S+)", done.stdout)
    }
    assert rates["random"] < min(rates["greedy"], rates["expert"])
    assert "over 8 scenes" in done.stdout
    assert "shape (8, 12)" in done.stdout


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
@pytest.mark.parametrize(
    ("name", "observation", "region"),
    [("Tracking", "channel", 2048), ("", "profile", 2048), ("Plane", "profile", (64, 64))],
)
def test_scenes_that_would_take_minutes_to_observe_are_refused(make, name, observation, region):
    arguments = {"observation": observation, "region_wavelengths": region}
    with pytest.raises(InputError, match=r"1,048,576 paths at each of its [\d,]+ places"):
        make(f"CovertDFRC{name}-v0", n_users=256, n_paths=4096, **arguments)


def test_such_a_scene_is_refused_at_a_reset_too():
    env = gymnasium.make("CovertDFRC-v0", region_wavelengths=2048)
    scene = env.unwrapped.scenario.replace(n_users=256, n_paths=4096).sample(0)
    with pytest.raises(InputError, match="1,048,576 paths"):
        env.reset(options={"scene": scene})


def test_fitted_paths_are_played_only_where_they_hold():
    true = Scenario().sample(0)
    fitted = quiet_scene(true.scenario, *all_rows(true), (14.0, 0.0))
    with pytest.raises(InputError, match="region_wavelengths"):
        gymnasium.make("CovertDFRC-v0", scenes=[true, fitted], region_wavelengths=20)
    with pytest.raises(InputError, match="user_speed_m_s"):
        gymnasium.make("CovertDFRCWalk-v0", scenes=[true, fitted])
    with pytest.raises(InputError, match="user_speed_m_s"):
        gymnasium.make("CovertDFRCTracking-v0").reset(options={"scene": fitted})
    env = gymnasium.make("CovertDFRCTracking-v0", scenes=[fitted], user_speed_m_s=0)
    assert env.reset(seed=0)[1]["feasible"]
