"""``module:name`` on the command line, and what else in the working folder may run: nothing."""

import csv
import io
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner

from ma_dfrc import Scenario
from ma_dfrc.cli import main
from ma_dfrc.envs import AbsolutePositions, run_episode

MINE = """
import numpy as np
from ma_dfrc.envs import AbsolutePositions
from ma_dfrc.studies import Entrant
from beside import MOVE

def function(observation):
    return MOVE

class Model:
    def predict(self, observation):
        return MOVE, None

def failing(env):
    def step(action, step=env.step):
        if env.unwrapped.scene == env.unwrapped.scenario.sample(1, split="test"):
            raise MemoryError("on purpose")
        return step(action)
    env.step = step
    return env

model, entrant = Model(), Entrant(function, env=AbsolutePositions)
at_5, at_15 = function, lambda observation: -MOVE
by_power = {5: at_5, 15: at_15}
"""
MOVE = np.linspace(-0.5, 0.5, 12, dtype="f")


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [each for each in sys.path if each])
    monkeypatch.setattr("ma_dfrc.studies.Results._write_report", lambda results: None)
    Path("mine.py").write_text(MINE)
    Path("beside.py").write_text("import numpy\nMOVE = numpy.linspace(-0.5, 0.5, 12, dtype='f')")

    def invoke(line, status=0):
        result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    yield invoke
    for name in ("mine", "beside"):
        sys.modules.pop(name, None)


def returns(result):
    return [float(line["episode_return"]) for line in csv.DictReader(io.StringIO(result.stdout))]


def episode(move=MOVE, wrap=lambda env: env, **fields):
    scene = Scenario(**fields).sample(0, split="test")
    return run_episode(wrap(gymnasium.make("CovertDFRC-v0")), lambda _: move, scene=scene)


def test_any_policy_can_be_named(run):
    agents = "--agent mine:function --agent mine:model --agent mine:entrant"
    absolute = episode(wrap=AbsolutePositions)
    result = run(f"compare {agents} --methods= --scenes 1 -j 0 --format csv")
    assert returns(result) == [episode().total_reward] * 2 + [absolute.total_reward]
    shown = run("render --agent mine:entrant --out last.png").stdout
    assert f"to {absolute.report.sum_rate:.2f} bit" in shown
    assert "cannot find 'mine:other'" in run("compare --agent mine:other", status=2).stderr


@pytest.mark.parametrize("agent", ["--agent mine:by_power", "--entrant a=mine:at_{power_dbw}"])
def test_a_sweep_takes_an_agent_for_each_point(run, agent):
    line = f"sweep --vary power_dbw=5,15 {agent} --methods= --scenes 1 -j 0 --format csv --out run"
    assert returns(run(line)) == [episode(power_dbw=5).total_reward, episode(-MOVE).total_reward]


@pytest.mark.filterwarnings("ignore:some rows failed")
def test_a_failed_row_is_exit_status_1(run):
    line = "compare --methods still,fpa --task-wrapper mine:failing --scenes 2 -j 0 --out run"
    result = run(line, status=1)
    assert "MemoryError: on purpose" in result.stderr and "fpa" in result.stdout


def test_only_what_is_named_runs_in_the_command_and_in_its_workers(run):
    for name in ("mosek", "gurobipy", "unasked", "numpy", "difflib", "click"):
        Path(f"{name}.py").write_text(f"open('{name}.ran', 'w')")
    Path("paper.py").write_text(
        "import functools, cvxpy\n"
        "@functools.cache\n"  # so that a worker must import the module
        "def scale():\n    return 2\n"
        "def reach(scene, design):\n    from beside import MOVE\n    return scale() * MOVE[-1]\n"
    )
    line = "compare --methods bcd --set n_antennas=2 --set n_users=1 --metric paper:reach -j 1"
    command = [sys.executable, "-m", "ma_dfrc", *line.split(), "--scenes", "1", "--format", "csv"]
    (row,) = csv.DictReader(io.StringIO(subprocess.check_output(command, text=True)))
    assert float(row["reach"]) == 1
    assert list(Path().glob("*.ran")) == []
