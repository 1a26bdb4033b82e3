import itertools

import gymnasium
import numpy as np
import pytest
import torch
from click.testing import CliRunner
from gymnasium.envs.registration import EnvSpec
from stable_baselines3.common.monitor import Monitor

from ma_dfrc import InputWarning, Scenario
from ma_dfrc.agents import record_dataset
from ma_dfrc.cli import main
from ma_dfrc.envs import AbsolutePositions, CovertDFRCEnv, greedy, planner, run_episode
from ma_dfrc.optim import solve

minari = pytest.importorskip("minari", reason="needs the minari extra")


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))

    def run(*flags):
        episodes = () if "--episodes" in flags else ("--episodes", "2")
        return CliRunner().invoke(main, ["dataset", *episodes, *flags])

    return run


def make(env_id="CovertDFRC-v0", **arguments):
    return gymnasium.make(env_id, **arguments)


def still(observation):
    return np.zeros(12, np.float32)


def test_minari_loads_it_and_the_recovered_environment_replays_it(record):
    assert record("--seed", "7", "--set", "n_antennas=5", "--action-noise", "0").exit_code == 0
    dataset = minari.load_dataset("ma-dfrc/CovertDFRC/expert-v0")
    assert list(minari.list_local_datasets()) == [dataset.id]
    assert (dataset.total_episodes, dataset.total_steps) == (2, 64)
    env, episode = dataset.recover_environment(), dataset[1]
    (metadata,) = dataset.storage.get_episode_metadata([1])
    seed = metadata["seed"]
    np.testing.assert_array_equal(env.reset(seed=int(seed))[0], episode.observations[0])
    np.testing.assert_array_equal([env.step(a)[1] for a in episode.actions], episode.rewards)
    assert episode.truncations.tolist() == episode.terminations.tolist() == [False] * 31 + [True]
    oracle = solve(Scenario(n_antennas=5).sample(8), "oracle").report.sum_rate
    assert episode.infos["sum_rate"][-1] == pytest.approx(oracle, rel=2e-3)


def test_the_planner_is_recorded_in_a_namespace_that_minari_knows(record):
    assert record("--env", "CovertDFRCTracking-v0", "--teacher", "planner").exit_code == 0
    dataset = minari.load_dataset("ma-dfrc/CovertDFRCTracking/planner-v0")
    env = gymnasium.make("CovertDFRCTracking-v0")
    np.testing.assert_array_equal(
        dataset[1].rewards, run_episode(env, planner(env), seed=1).rewards
    )
    assert minari.namespace.list_local_namespaces() == ["ma-dfrc", "ma-dfrc/CovertDFRCTracking"]


def test_a_teacher_that_does_not_apply_writes_nothing(record, tmp_path):
    for flags in (["--env", "CovertDFRCHeld-v0"], ["--method", "gas"]):
        result = record("--teacher", "planner", *flags)
        assert result.exit_code == 2 and "planner" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_dataset_is_never_overwritten(record, tmp_path):
    flags = "--env", "CovertDFRCJoint-v0", "--method", "gas", "--id", "mine-v0"
    assert record(*flags).exit_code == 0
    again = record(*flags)
    assert again.exit_code == 2 and "already exists" in again.stderr
    assert minari.load_dataset("mine-v0")[0].actions.shape == (32, 14)


def test_an_interrupted_recording_leaves_no_dataset(record, tmp_path, monkeypatch):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr("ma_dfrc.agents.demonstrations.run_episode", interrupt)
    assert record("--id", "mine-v0").exit_code == 130
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "flags", [("--id", "../out-v0"), ("--id", "unversioned"), ("--method", "best"), ("--env", "x")]
)
def test_bad_input_writes_nothing(record, tmp_path, flags):
    result = record(*flags)
    assert result.exit_code == 2 and flags[1] in result.stderr
    assert not list(tmp_path.iterdir())


def test_references_that_would_take_long_play_fewer_scenes(record, monkeypatch):
    monkeypatch.setattr("time.process_time", itertools.count(0, 10).__next__)
    assert record("--teacher", "random", "--episodes", "3").exit_code == 0
    dataset, env = minari.load_dataset("ma-dfrc/CovertDFRC/random-v0"), make()
    returns, stored = [episode.rewards.sum() for episode in dataset], dataset.storage.metadata
    assert stored["num_episodes_average_score"] == 1
    assert stored["ref_min_score"] == pytest.approx(np.mean(returns))
    lead = run_episode(env, planner(env), seed=0).total_reward - returns[0]
    assert stored["ref_max_score"] - stored["ref_min_score"] == pytest.approx(lead)


def test_scores_are_normalised_from_random_actions_to_the_planner(record, monkeypatch):
    monkeypatch.setattr("ma_dfrc.agents.demonstrations._REFERENCE_SECONDS", np.inf)
    for teacher, expected in (("random", 0), ("planner", 1)):
        assert record("--teacher", teacher, "--no-finite-horizon").exit_code == 0
        dataset = minari.load_dataset(f"ma-dfrc/CovertDFRC/{teacher}-v0")
        returns = np.array([episode.rewards.sum() for episode in dataset])
        assert minari.get_normalized_score(dataset, returns).mean() == pytest.approx(expected)
        assert dataset[0].truncations.tolist() == [False] * 31 + [True]
        assert not dataset[0].terminations.any()


@pytest.mark.parametrize("env_id", ["CovertDFRCHeld-v0", "CovertDFRCPorts-v0"])
def test_noisy_actions_of_an_agent_are_recorded_as_they_were_made(record, env_id):
    for noise in ("0", "0.5"):
        flags = "--env", env_id, "--teacher", "channel-agent", "--action-noise", noise
        assert record(*flags, "--episodes", "1", "--id", f"noise{noise[-1]}-v0").exit_code == 0
    clean, noisy = (minari.load_dataset(f"noise{digit}-v0") for digit in "05")
    assert np.mean(clean[0].actions != noisy[0].actions) > 0.3
    env = noisy.recover_environment()
    env.reset(seed=0)
    np.testing.assert_array_equal([env.step(a)[1] for a in noisy[0].actions], noisy[0].rewards)


def test_a_linear_clone_of_the_default_dataset_beats_standing_still(record, monkeypatch):
    monkeypatch.setattr("ma_dfrc.agents.demonstrations._references", lambda *_: {})
    assert record("--method", "search", "--episodes", "30").exit_code == 0
    episodes = list(minari.load_dataset("ma-dfrc/CovertDFRC/expert-v0"))
    seen = torch.tensor(np.concatenate([each.observations[:-1] for each in episodes]))
    meant = torch.tensor(np.concatenate([each.infos["teacher_action"][:-1] for each in episodes]))
    clone = torch.nn.Linear(seen.shape[1], 12)
    ridge = torch.linalg.solve(seen.T @ seen + torch.eye(seen.shape[1]), seen.T @ meant)
    clone.load_state_dict({"weight": ridge.T, "bias": torch.zeros(12)})
    scenes = [Scenario().sample(index, split="validation") for index in range(20)]
    cloned, standing = (
        np.mean([run_episode(make(), policy, scene=s).rewards[-1] for s in scenes])
        for policy in (clone, still)
    )
    assert cloned > standing + 1


@pytest.mark.parametrize("env_id", ["CovertDFRC-v0", "CovertDFRCPorts-v0"])
def test_the_teachers_own_action_is_stored_beside_its_observation(record, env_id):
    flags = "--env", env_id, "--teacher", "greedy", "--action-noise", "0.9", "--id", "noisy-v0"
    assert record(*flags, "--episodes", "1").exit_code == 0
    (episode,) = dataset = minari.load_dataset("noisy-v0")
    env = dataset.recover_environment()
    teacher, seen = greedy(env), env.reset(seed=0)[0]
    for made, meant in zip(episode.actions, episode.infos["teacher_action"], strict=False):
        np.testing.assert_array_equal(meant, teacher(seen))
        seen = env.step(made)[0]
    assert np.any(episode.actions != episode.infos["teacher_action"][:-1])


def least_rate(info):
    return min(info["user_rates"])


class Doubled(gymnasium.RewardWrapper):
    def reward(self, reward):
        return 2 * reward


@pytest.mark.filterwarnings("error::ma_dfrc.InputWarning")
@pytest.mark.parametrize(
    "build",
    [
        lambda: Monitor(make()),
        lambda: Doubled(AbsolutePositions(Monitor(make()))),
        lambda: make("ByClass-v0"),
        lambda: make(n_antennas=np.int64(6), target_angles_deg=np.array([30, 100], "f")),
        lambda: make(reward=least_rate),
        lambda: make(scenes=[Scenario(n_users=2).sample(seed) for seed in (4, 5)]),
    ],
)
def test_the_environment_is_recovered(build, record, monkeypatch):
    monkeypatch.setattr("ma_dfrc.agents.demonstrations._references", lambda *_: {})
    monkeypatch.setitem(gymnasium.registry, "ByClass-v0", EnvSpec("ByClass-v0", CovertDFRCEnv))
    record_dataset(build(), still, "own-v0", episodes=1)
    (episode,) = dataset = minari.load_dataset("own-v0")
    replayed = run_episode(dataset.recover_environment(), still, seed=0)
    np.testing.assert_array_equal(replayed.rewards, episode.rewards)


def test_an_environment_that_no_file_can_name_is_left_out_with_the_cause(record):
    env = make(episode_steps=2, reward=lambda info: 1.0)
    with pytest.warns(InputWarning, match="no environment: .*lambda"):
        record_dataset(env, still, "own-v0", episodes=1)
    assert minari.load_dataset("own-v0")[0].rewards.tolist() == [1, 1]


def test_a_relative_root_and_a_teacher_by_name(record, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert record("--teacher", f"{__name__}:still", "--out", "datasets").exit_code == 0
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path / "datasets"))
    assert not minari.load_dataset("ma-dfrc/CovertDFRC/still-v0")[0].actions.any()


def test_a_function_is_recorded_through_its_wrappers_with_dict_observations(record):
    def make():
        options = {"episode_steps": 3, "observation": f"{__name__}:positions"}
        return AbsolutePositions(gymnasium.make("CovertDFRC-v0", **options))

    action = np.tile(np.linspace(-0.5, 0.5, 6, dtype=np.float32), 2)
    record_dataset(make(), lambda observation: action, "own-v0", episodes=1)
    (episode,) = minari.load_dataset("own-v0")
    assert episode.observations["tx"].shape == (4, 6)
    assert episode.rewards.sum() == run_episode(make(), lambda _: action, seed=0).total_reward


def positions(state):
    return {"tx": state.tx_m}
