import csv
import subprocess
import sys
import time
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import safetensors.torch
import torch
from click.testing import CliRunner
from filelock import FileLock
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from ma_dfrc import InputError, Scenario, SceneSet
from ma_dfrc.agents import check_fit, load_agent, pretrained, train
from ma_dfrc.agents.training.run_folder import read_checkpoint
from ma_dfrc.cli import main
from ma_dfrc.envs import run_episode
from ma_dfrc.envs._engine.world import World
from ma_dfrc.files import read_paths

PATHS = Path(__file__).parents[2] / "examples" / "paths.csv"


def curve_of(folder):
    with (folder / "curve.csv").open() as file:
        rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
    return [row | {"cpu_seconds": None} for row in rows]


def assert_same_run(first, second):
    assert curve_of(first) == curve_of(second)
    ends = [read_checkpoint(run)["learner"] for run in (first, second)]
    ends = [end.get("network") or end["parameters"]["policy"] for end in ends]
    torch.testing.assert_close(*ends, rtol=0, atol=0)
    kept = [safetensors.torch.load_file(run / "agent.safetensors") for run in (first, second)]
    torch.testing.assert_close(*kept, rtol=0, atol=0)


def stop_at(step):
    def progress(done, total):
        if done >= step:
            raise KeyboardInterrupt

    return progress


def test_ppo_learns(tmp_path, no_pictures):
    recipe = {"n_envs": 64, "batch_size": 128, "validation_scenes": 32}
    train("CovertDFRC-v0", tmp_path, steps=12_000, hyperparameters=recipe, episode_steps=8)
    before, after = curve_of(tmp_path)
    assert after["covert_rate"] > before["covert_rate"] + 0.2


def test_cloning_learns(tmp_path, no_pictures):
    recipe = {"n_envs": 8, "batch_size": 32, "validation_scenes": 8, "teacher": "greedy"}
    recipe |= {"dagger_scenes": 8, "dagger_rounds": 2, "dagger_epochs": 4}
    for algorithm in ("ppo", "imitation"):
        out = tmp_path / algorithm
        train("CovertDFRCHeld-v0", out, algorithm=algorithm, steps=1, hyperparameters=recipe)
    assert curve_of(tmp_path / "ppo")[0]["feasible_steps"] < 0.7
    assert curve_of(tmp_path / "imitation")[0]["feasible_steps"] > 0.95


@pytest.mark.parametrize("observation", ["profile", "raw"])
@pytest.mark.parametrize("algorithm", ["ppo", "sac", "imitation"])
@pytest.mark.parametrize("env_id", ["CovertDFRCJoint-v0", "CovertDFRCTracking-v0"])
def test_the_agent_kept_is_the_best_validated(train_tiny, tmp_path, env_id, algorithm, observation):
    agent = train_tiny(env_id=env_id, algorithm=algorithm, observation=observation)
    score = "return" if "Tracking" in env_id else "covert_rate"
    curve, best = curve_of(tmp_path / "run"), agent.training["validation"]
    assert len(curve) == 4 and best[score] == max(row[score] for row in curve)
    env = gymnasium.make(env_id, episode_steps=4, observation=observation)
    check_fit(stored := load_agent(tmp_path / "run"), env)
    scenes = [Scenario().sample(index, split="validation") for index in range(2)]
    episodes = [run_episode(env, stored, seed=2**62 + i, scene=s) for i, s in enumerate(scenes)]
    assert np.mean([each.total_reward for each in episodes]) == pytest.approx(best["return"], 1e-3)


@pytest.mark.parametrize(
    "changes",
    [
        {"hyperparameters": {"optimizer": "adam"}},
        {"algorithm": "imitation"},
        {"hyperparameters": {"optimizer": "soap", "batch_size": 2}, "also": [{"n_antennas": 3}]},
        {"env_id": "CovertDFRCWalk-v0", "also": [{"n_users": 2}]},
    ],
    ids=str,
)
def test_a_run_resumes_after_ctrl_c_as_if_unbroken(train_tiny, tmp_path, changes):
    options = {"env_id": "CovertDFRCHeld-v0"} | changes
    train_tiny("whole", **options)
    with pytest.raises(KeyboardInterrupt):
        train_tiny("broken", progress=stop_at(40), **options)
    reports = []
    train_tiny("broken", progress=lambda done, total: reports.append(done), **options)
    assert reports[0] == 32
    assert_same_run(tmp_path / "whole", tmp_path / "broken")


def test_the_planner_teaches_where_it_applies(train_tiny, tmp_path):
    options = {"algorithm": "imitation", "hyperparameters": {"teacher": "planner"}, "steps": 1}
    assert train_tiny(env_id="CovertDFRCTracking-v0", **options).training["validation"]["return"]
    with pytest.raises(InputError, match="the planner needs"):
        train_tiny("held", env_id="CovertDFRCHeld-v0", **options)
    assert not (tmp_path / "held").exists()


def test_other_sizes_take_turns_and_count_in_the_choice(
    tmp_path, tiny_flags, no_pictures, monkeypatch
):
    sizes, load = [], World.load

    def spy(world, episodes, chosen, *rest):
        if world.count == 4 and world.truth.batch.time.any():  # training, at the end of an episode
            sizes.append((world.scenario.n_antennas, world.scenario.power_dbw))
        load(world, episodes, chosen, *rest)

    monkeypatch.setattr(World, "load", spy)
    command = ["train", "--steps", "256", "--also", "n_antennas=4,power_dbw=20", *tiny_flags]
    assert CliRunner().invoke(main, [*command, "--out", str(tmp_path)]).exit_code == 0
    assert sizes == [(6, 15), (4, 20)]
    best = load_agent(tmp_path).training["validation"]
    assert 2 * best["covert_rate_of_all"] == pytest.approx(
        best["covert_rate"] + best["covert_rate_also_1"]
    )


def test_sac_resumes(train_tiny, tmp_path):
    with pytest.raises(KeyboardInterrupt):
        train_tiny(algorithm="sac", progress=stop_at(40))
    before = curve_of(tmp_path / "run")
    train_tiny(algorithm="sac")
    assert curve_of(tmp_path / "run")[:-1] == before


def test_the_command_resumes_after_a_kill_as_if_unbroken(tmp_path, tiny_flags, no_pictures):
    command = ["train", "--steps", "640", *tiny_flags, "--out"]
    with subprocess.Popen([sys.executable, "-m", "ma_dfrc", *command, tmp_path / "killed"]) as run:
        while run.poll() is None and not (tmp_path / "killed" / "curve.png").exists():
            time.sleep(0.01)
        run.kill()
    assert len(read_checkpoint(tmp_path / "killed")["curve"]) < 6
    for name in ("killed", "whole"):
        result = CliRunner().invoke(main, [*command, str(tmp_path / name)])
        assert result.exit_code == 0 and "Kept the agent" in result.stdout
        assert "Training: 640/640" in result.stderr
    assert_same_run(tmp_path / "killed", tmp_path / "whole")
    assert (tmp_path / "killed" / "curve.png").read_bytes().startswith(b"\x89PNG")


def test_tensorboard_gets_the_curve_and_the_losses(train_tiny, tmp_path):
    train_tiny()
    events = EventAccumulator(str(tmp_path / "run" / "tensorboard")).Reload()
    logged = [event.value for event in events.Scalars("validation/covert_rate")]
    assert logged == pytest.approx([row["covert_rate"] for row in curve_of(tmp_path / "run")])
    assert [event.step for event in events.Scalars("train/value_loss")] == [16, 32, 48]


def test_seeds_differ_and_a_start_is_used(train_tiny, tmp_path):
    train_tiny("a", seed=0), train_tiny("b", seed=1)
    assert curve_of(tmp_path / "a") != curve_of(tmp_path / "b")
    first = train_tiny("c", start=load_agent(tmp_path / "b"))
    kept = load_agent(tmp_path / "b").training["validation"]["return"]
    assert curve_of(tmp_path / "c")[0]["return"] == kept and first.training["start_sha256"]


def test_a_scene_set_is_split_and_its_test_scenes_are_never_played(train_tiny, monkeypatch):
    scenes = SceneSet(Scenario(n_users=2 + seed % 2).sample(seed) for seed in range(10))
    played, load = {4: set(), 1: set()}, World.load

    def spy(world, episodes, chosen, *rest):
        played[world.count].update(chosen)
        load(world, episodes, chosen, *rest)

    monkeypatch.setattr(World, "load", spy)
    train_tiny(scenes=scenes)
    assert len(played[4]) > 3 and played[4] <= set(scenes.split("train"))
    assert played[1] == set(scenes.split("validation"))


def test_the_command_trains_on_a_file_and_compare_takes_the_run(tmp_path, tiny_flags, no_pictures):
    shared = ["--paths", str(PATHS), "--set", "n_antennas=5"]
    command = ["train", "--steps", "1", "--start", "CovertDFRC-v0", *tiny_flags, *shared]
    assert CliRunner().invoke(main, [*command, "--out", str(tmp_path / "run")]).exit_code == 0
    training = load_agent(tmp_path / "run").training
    assert training["scenes_sha256"] and training["scenario"]["n_antennas"] == 5


def test_other_folders_are_refused_and_left_alone(train_tiny, tmp_path):
    train_tiny()
    before = (tmp_path / "run" / "agent.safetensors").read_bytes()
    with pytest.raises(InputError, match=r"power_dbw: 15\.0 there, 10\.0 now"):
        train_tiny(power_dbw=10)
    with FileLock(tmp_path / "run" / ".lock"), pytest.raises(InputError, match="another process"):
        train_tiny()
    with pytest.raises(InputError, match="holds no training"):
        train_tiny(".")
    (tmp_path / "run" / "checkpoint.pt").write_bytes(b"torn")
    with pytest.raises(InputError, match=r"checkpoint\.pt: damaged"):
        train_tiny()
    assert (tmp_path / "run" / "agent.safetensors").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--env", "CovertDFRCHold-v0"], "did you mean 'CovertDFRCHeld-v0'"),
        (["--observation", "pixels"], "unknown observation"),
        (["-H", "gama=0.9"], "did you mean 'gamma'"),
        (["-H", "gamma=2"], "gamma"),
        (["--also", "n_antenas=4"], "did you mean 'n_antennas'"),
        (["--also", "n_antennas=4", "--algorithm", "sac"], "also: SAC"),
        (["--also", "n_antennas=4", "--observation", "raw"], "also: only the profile"),
        (["--algorithm", "model-based"], "needs observation='channel'"),
        (["--env", "CovertDFRCPorts-v0", "--algorithm", "sac"], "has no discrete actions"),
        (["--also", "objective=min_rate"], "cannot vary the objective"),
        (["--reward", "absent:reward"], "reward: cannot find"),
        (["--env", "CovertDFRCJoint-v0", "--start", "CovertDFRC-v0"], "start: the agent was"),
    ],
)
def test_bad_input_makes_no_folder(tmp_path, flags, message):
    result = CliRunner().invoke(main, ["train", *flags, "--out", str(tmp_path / "run")])
    assert result.exit_code == 2 and message in result.stderr
    assert not (tmp_path / "run").exists()


def test_an_sb3_model_cannot_be_a_start(train_tiny):
    with pytest.raises(InputError, match="start: expected an agent"):
        train_tiny(start=pretrained)


def test_a_curve_that_excel_holds_open_does_not_end_the_run(train_tiny, tmp_path, monkeypatch):
    replace = Path.replace

    def as_on_windows(draft, target):
        if target.name == "curve.csv" and target.exists():
            raise PermissionError(13, "in use by another process")
        return replace(draft, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with pytest.raises(InputError, match="repeat the command"):
        train_tiny()
    monkeypatch.setattr(Path, "replace", replace)
    reports = []
    train_tiny(progress=lambda done, total: reports.append(done))
    assert reports == [48] and len(curve_of(tmp_path / "run")) == 4


@pytest.mark.parametrize("observation", ["profile", "channel"])
def test_training_follows_the_objective_under_its_own_name(tmp_path, tiny_flags, observation):
    flags = ["--set", "objective=min_rate", "--observation", observation, "--steps", "1"]
    result = CliRunner().invoke(main, ["train", *flags, *tiny_flags, "--out", str(tmp_path)])
    agent, scenario = load_agent(tmp_path), Scenario(objective="min_rate")
    env = gymnasium.make("CovertDFRC-v0", scenario=scenario, observation=observation)
    scenes = [scenario.sample(index, split="validation") for index in range(2)]
    judged = np.mean([run_episode(env, agent, scene=s).report.user_rates.min() for s in scenes])
    assert max(row["minimum_rate"] for row in curve_of(tmp_path)) == pytest.approx(judged, 1e-3)
    assert f"minimum rate {judged:.1f}"[:-1] in result.stdout


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("algorithm", ["ppo", "sac", "a2c"])
def test_a_loss_that_is_not_finite_stops_the_run_and_keeps_the_last_good_agent(
    tmp_path, no_pictures, algorithm
):
    recipe = {"round_steps": 20, "validation_scenes": 2}
    recipe |= {} if algorithm == "a2c" else {"n_envs": 4, "batch_size": 16, "width": 4}
    options = {"algorithm": algorithm, "hyperparameters": recipe, "episode_steps": 4}
    with pytest.raises(InputError, match="after step 0: its loss is not finite"):
        train("CovertDFRC-v0", tmp_path, steps=40, reward=overflowing, **options)
    assert load_agent(tmp_path).training["validation"]["steps"] == 0


def overflowing(info):
    return 1e30 * info["sum_rate"]


def test_one_scene_is_the_fixed_scene_of_training_and_validation(train_tiny, tmp_path):
    scene = Scenario().sample(3)
    agent = train_tiny(scenes=[scene])
    episode = run_episode(gymnasium.make("CovertDFRC-v0", episode_steps=4), agent, scene=scene)
    best = agent.training["validation"]
    assert best["covert_rate"] == pytest.approx(episode.report.covert_rate, 1e-3)
    assert best["return"] == pytest.approx(episode.total_reward, 1e-3)
    assert list(read_paths(tmp_path / "run" / "validation-scenes.json")) == [scene]


def test_a_count_of_steps_may_have_an_exponent(tmp_path, tiny_flags, no_pictures):
    command = ["train", "--steps", "1e2", *tiny_flags, "--out", str(tmp_path)]
    assert CliRunner().invoke(main, command).exit_code == 0
    assert load_agent(tmp_path).training["recipe"]["steps"] == 100
