import pkgutil
import re
import runpy
from pathlib import Path

import pytest
from click.testing import CliRunner
from stable_baselines3 import PPO

from ma_dfrc import ENV_IDS
from ma_dfrc.agents import BatchVecEnv
from ma_dfrc.cli import main

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def run_example(monkeypatch, capsys, tmp_path):
    def run(name, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr("sys.argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("flags", [(), ("--mlp",)])
def test_the_sb3_script_saves_a_model_that_compare_takes(run_example, flags):
    assert "Mean return" in run_example("train_sb3.py", "--steps", "1", *flags)
    command = "compare --agent runs/sb3-ppo.zip --methods fpa --scenes 2 --jobs 0 --format csv"
    result = CliRunner().invoke(main, command.split())
    assert result.exit_code == 0 and "sb3-ppo" in result.stdout


def test_oracle_versus_agent(run_example):
    printed = run_example("oracle_vs_agent.py", "--scenes", "3")
    assert 95 < float(re.search(r"([\d.]+)% of the oracle", printed)[1]) < 100.5


@pytest.mark.parametrize("env_id", ENV_IDS)
def test_the_rl_zoo_settings_make_a_model(env_id):
    yaml = pytest.importorskip("yaml", reason="PyYAML comes with the dask extra")
    settings = yaml.safe_load((EXAMPLES / "rl_zoo_ppo.yml").read_text())[env_id]
    for zoo_only in ("n_timesteps", "normalize", "learning_rate"):
        del settings[zoo_only]
    policy, env = (
        pkgutil.resolve_name(settings.pop("policy")),
        BatchVecEnv(env_id, settings.pop("n_envs")),
    )
    actions, _ = PPO(policy, env, **settings).predict(env.reset())
    assert all(env.action_space.contains(action) for action in actions)
