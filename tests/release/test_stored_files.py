"""Release eb1e763 wrote one file of each version 2 format. They open whole, and its runs resume."""

import shutil
from pathlib import Path

import gymnasium
import pytest

from ma_dfrc import Scenario, evaluate
from ma_dfrc.agents import load_agent, train
from ma_dfrc.envs import run_episode
from ma_dfrc.files import read_design, read_paths, read_scenario, read_solution

PINNED = Path(__file__).with_name("eb1e763")
SCENARIO = Scenario(n_antennas=4, n_users=2, n_paths=2, region_wavelengths=(3, 2))

pytestmark = pytest.mark.filterwarnings("ignore:.*other versions")


def test_a_scenario_and_its_scenes_open():
    assert read_scenario(PINNED / "scenario.toml") == SCENARIO
    assert list(read_paths(PINNED / "scenes.json")) == [SCENARIO.sample(0), SCENARIO.sample(1)]


def test_a_design_earns_what_its_solution_says():
    solution = read_solution(PINNED / "solution.json")
    report = evaluate(SCENARIO.sample(0), read_design(PINNED / "design.json"))
    assert report.feasible and solution.report.feasible
    assert report.covert_rate == pytest.approx(solution.report.covert_rate, rel=1e-9)


def test_an_agent_earns_what_it_was_validated_at():
    agent = load_agent(PINNED / "training" / "agent.safetensors")
    env = gymnasium.make("CovertDFRCJoint-v0", episode_steps=4)
    scenes = [env.unwrapped.scenario.sample(index, split="validation") for index in range(2)]
    episodes = [run_episode(env, agent, seed=2**62 + i, scene=s) for i, s in enumerate(scenes)]
    mean = sum(episode.total_reward for episode in episodes) / 2
    assert mean == pytest.approx(agent.training["validation"]["return"], rel=1e-3)


def test_a_training_resumes(tmp_path):
    out = shutil.copytree(PINNED / "training", tmp_path / "training")
    begun = (out / "curve.csv").read_text().splitlines()
    recipe = {"n_envs": 4, "copies": 2, "batch_size": 16, "round_steps": 16, "width": 4}
    recipe["validation_scenes"] = 2
    train("CovertDFRCJoint-v0", out, steps=48, episode_steps=4, hyperparameters=recipe)
    ended = (out / "curve.csv").read_text().splitlines()
    assert ended[: len(begun)] == begun
    assert ended[-1].startswith("48,")
