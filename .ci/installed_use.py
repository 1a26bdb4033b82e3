"""Run from a project with its own `envs`, `optim` and `agents`: ours and theirs both work."""

import sys
from importlib import import_module
from pathlib import Path

import gymnasium

import ma_dfrc
from ma_dfrc.agents import pretrained
from ma_dfrc.tasks import TASKS

assert Path(ma_dfrc.__file__).is_relative_to(sys.prefix), ma_dfrc.__file__
for name in ("envs", "optim", "agents"):
    assert import_module(name).OWNER == "project"

env = gymnasium.make("ma_dfrc:CovertDFRC-v0")
observation, _ = env.reset(seed=0)
action, _ = pretrained("CovertDFRC-v0").predict(observation, deterministic=True)
assert env.step(action)[4]["feasible"]
for task in TASKS.values():
    for observation in task.agents:
        assert pretrained(task.id, observation=observation).training
