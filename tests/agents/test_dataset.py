import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner

from ma_dfrc import Scenario
from ma_dfrc.cli import main
from ma_dfrc.envs import planner, run_episode
from ma_dfrc.optim import solve

minari = pytest.importorskip("minari", reason="needs the minari extra")


@pytest.fixture
def record(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    return lambda *flags: CliRunner().invoke(main, ["dataset", "--episodes", "2", *flags])


def test_minari_loads_it_and_the_recovered_environment_replays_it(record):
    assert record("--seed", "7", "--set", "n_antennas=5").exit_code == 0
    dataset = minari.load_dataset("ma-dfrc/CovertDFRC/expert-v0")
    assert list(minari.list_local_datasets()) == [dataset.id]
    assert (dataset.total_episodes, dataset.total_steps) == (2, 64)
    env, episode = dataset.recover_environment(), dataset[1]
    (metadata,) = dataset.storage.get_episode_metadata([1])
    seed = metadata["seed"]
    np.testing.assert_array_equal(env.reset(seed=int(seed))[0], episode.observations[0])
    np.testing.assert_array_equal([env.step(a)[1] for a in episode.actions], episode.rewards)
    assert episode.truncations.tolist() == [False] * 31 + [True]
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
