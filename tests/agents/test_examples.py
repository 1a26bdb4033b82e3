import json
import pkgutil
import re
import runpy
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner
from stable_baselines3 import PPO

from ma_dfrc import ENV_IDS
from ma_dfrc.agents import BatchVecEnv, load_agent
from ma_dfrc.cli import main
from ma_dfrc.envs import run_episode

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


@pytest.mark.parametrize(
    ("name", "length", "shorter", "policy"),
    [("stock_ppo", "100_000", "8000", "PPO"), ("plain_torch", "1500", "200", "policy")],
)
def test_a_short_script_learns_and_ends_in_a_table_with_the_oracle(name, length, shorter, policy):
    program, tables = (EXAMPLES / f"train_{name}.py").read_text(), []
    for old, new in ((length, shorter), ("scenes=30", "scenes=6"), (", env)", ", env, seed=0)")):
        program = program.replace(old, new)
    exec(program, {"__name__": "__main__", "print": tables.append})
    scores = {each.method: each.score.mean for each in tables[0].summary}
    assert scores["fpa"] + 1 < scores[policy] < scores["oracle"]


def test_the_tutorial_is_stored_without_outputs_and_runs(tmp_path, monkeypatch, capsys):
    cells = json.loads((EXAMPLES / "tutorial.ipynb").read_text(encoding="utf-8"))["cells"]
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    assert not any(cell["outputs"] or cell["execution_count"] for cell in code)
    program = "\n".join("".join(cell["source"]) for cell in code)
    program, shortened = re.subn(r"(?m)^(STEPS|SCENES) = .*", r"\1 = 2", program)
    assert shortened == 2
    monkeypatch.chdir(tmp_path)
    exec(program, names := {"__name__": "__main__"})
    assert {"PPO", "best in view", "oracle"} < set(names["results"].methods)
    assert "best in view" in capsys.readouterr().out


def test_a_wiener_filter_earns_more_than_forgetting(run_example):
    printed = run_example("wiener_estimator.py", "--scenes", "8")
    kalman, wiener = map(float, re.findall(r"return ([\d.]+)", printed))
    assert wiener > kalman


def test_oracle_versus_agent(run_example):
    printed = run_example("oracle_vs_agent.py", "--scenes", "3")
    assert 95 < float(re.search(r"([\d.]+)% of the oracle", printed)[1]) < 100.5


@pytest.mark.parametrize("env_id", [*ENV_IDS[:7], *ENV_IDS[9:]])
def test_the_rl_zoo_settings_make_a_model(env_id):
    yaml = pytest.importorskip("yaml", reason="PyYAML comes with the dask extra")
    settings = yaml.safe_load((EXAMPLES / "rl_zoo_ppo.yml").read_text())[env_id]
    for zoo_only in ("n_timesteps", "learning_rate"):
        settings.pop(zoo_only, None)
    env = BatchVecEnv(env_id, settings.pop("n_envs", 1), **settings.pop("env_kwargs", {}))
    policy = settings.pop("policy")
    if policy != "MlpPolicy":
        policy = pkgutil.resolve_name(policy)
        env = pkgutil.resolve_name(settings.pop("vec_env_wrapper"))(env)
    actions, _ = PPO(policy, env, **settings).predict(env.reset())
    assert all(env.action_space.contains(action) for action in actions)


def test_maskable_ppo_trains_on_ports_and_its_zip_plays_only_free_ones(run_example, tmp_path):
    assert "After 768 steps" in run_example("train_maskable_ppo.py", "--steps", "1")
    model, env = load_agent(tmp_path / "runs" / "ports.zip"), gymnasium.make("CovertDFRCPorts-v0")
    assert type(model).__name__ == "MaskablePPO"
    episode = run_episode(env, model, seed=0)
    free = env.unwrapped.layout.named(episode.observations)["free"]
    assert free[np.arange(6), episode.actions].all()
