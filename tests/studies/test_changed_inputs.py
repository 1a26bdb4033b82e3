"""A folder never hands back the rows of another policy, constant or task, nor a passing failure."""

import importlib
import sys

import gymnasium
import numpy as np
import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.envs import run_episode
from ma_dfrc.studies import Entrant, compare

QUIET = {"scenes": 1, "jobs": 0, "progress": False}
SCENE = Scenario().sample(0, split="test")
pytestmark = pytest.mark.usefixtures("no_report")

OWN = """
import gymnasium, numpy as np
from ma_dfrc.envs import CovertDFRCEnv
from ma_dfrc.optim import beamform
SPEED, STEPS = 0.0, []

class Late:
    def __init__(self, speed=0):
        self.speed, self.steps = speed, 0
    def __call__(self, observation):
        self.steps += 1
        return np.full(12, (self.speed + SPEED) * (self.steps > 4), "f")

def late(observation):
    STEPS.append(0)
    return np.full(12, SPEED * (len(STEPS) > 4), "f")

class Pushed(gymnasium.ActionWrapper):
    def action(self, action):
        return action + SPEED

class Bonus(CovertDFRCEnv):
    def step(self, action):
        observation, reward, *others = super().step(action)
        return observation, reward + SPEED, *others

def reward(info):
    return info["score"] + SPEED

def objective(m):
    return m.user_rates.sum() / (m.power_w + 5 + SPEED)

def place(scene):
    return beamform(scene, *[np.linspace(0, 1.4 - SPEED / 2, 6)] * 2)
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    (tmp_path / "own_code.py").write_text(OWN)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("own_code")
    del sys.modules["own_code"]


def make(**arguments):
    return gymnasium.make("CovertDFRC-v0", episode_steps=8, **arguments)


def still(observation):
    return np.zeros(12, "f")


STUDIES = {
    "attribute": lambda own: {"agents": own.Late(own.SPEED), "methods": []},
    "global of a class": lambda own: {"agents": own.Late(), "methods": []},
    "named function": lambda own: {"agents": "own_code:late", "methods": []},
    "wrapper": lambda own: {"agents": Entrant(still, env=own.Pushed), "methods": []},
    "wrapped env": lambda own: {"agents": still, "env": own.Pushed(make()), "methods": []},
    "task wrapper": lambda own: {"methods": ["still"], "task_wrapper": own.Pushed},
    "named reward": lambda own: {"methods": ["still"], "env": make(reward="own_code:reward")},
    "subclass": lambda own: {
        "methods": ["still"],
        "env": gymnasium.envs.registration.EnvSpec("Bonus-v0", "own_code:Bonus"),
    },
    "optimizer": lambda own: {"methods": [own.place]},
    "objective": lambda own: {"methods": ["fpa"], "scenario": Scenario(objective=own.objective)},
}


@pytest.mark.parametrize("kind", STUDIES)
def test_a_folder_resumes_until_a_constant_changes(kind, own, tmp_path, numbers):
    def run():
        return numbers(compare(**STUDIES[kind](own), out=tmp_path / "run", **QUIET))

    rows = run()
    assert rows[0].status == "solved" and run() == rows
    own.SPEED = 1.0
    with pytest.raises(InputError, match="other settings"):
        run()


@pytest.mark.parametrize("jobs", [0, 1])
def test_every_scene_and_worker_gets_the_globals_as_they_are_now(own, jobs):
    options = {"methods": [], "env": make(), **QUIET, "scenes": 2}
    compare(own.Late(), **options)
    own.SPEED = 1.0
    results = compare([own.Late(), own.late], **options | {"jobs": jobs})
    for row in results.rows():
        scene = Scenario().sample(row.scene, split="test")
        moving = run_episode(make(), own.Late(), scene=scene).total_reward
        assert row.episode_return == moving != run_episode(make(), still, scene=scene).total_reward
    assert own.STEPS == []


def test_a_passing_failure_is_tried_again(toys, tmp_path, numbers):
    def short_of_memory(scene):
        if scene == scene.scenario.sample(1, split="test") and (tmp_path / "full").exists():
            raise MemoryError
        return toys.steered(tmp_path, scene)

    options = {"methods": [short_of_memory], "scenario": toys.SCENARIO, **QUIET, "scenes": 3}
    (tmp_path / "full").touch()
    with pytest.warns(RuntimeWarning, match=r"rows failed.*MemoryError"):
        assert compare(out=tmp_path / "run", **options).summary[0].failed == 1
    (tmp_path / "full").unlink()
    again = numbers(compare(out=tmp_path / "run", **options))
    assert len((tmp_path / "calls").read_text().split()) == 3
    assert again == numbers(compare(**options))
    assert (tmp_path / "run" / "results.csv").read_text().count("solved") == 3
