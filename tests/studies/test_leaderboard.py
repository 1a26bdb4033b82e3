"""The leaderboard, and its statistics against their definitions in Agarwal et al. (2021)."""

import csv
import runpy
import shutil
from pathlib import Path
from unittest.mock import Mock

import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from ma_dfrc import ENV_IDS, InputError
from ma_dfrc.cli import main
from ma_dfrc.studies import Entrant, compare, leaderboard, load_leaderboard
from ma_dfrc.studies.runner.tasks import Plan
from ma_dfrc.studies.standings import aggregates
from ma_dfrc.studies.standings.returns import TaskReturns
from ma_dfrc.studies.standings.suite import STILL, SUITE, task_named

QUIET = {"scenes": 2, "jobs": 0, "progress": False}


def test_the_statistics_follow_their_definitions():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 5, (4, 6)).astype(float), rng.integers(0, 5, (3, 6)).astype(float)
    assert aggregates.interquartile_mean(x).mean == pytest.approx(
        np.sort(x, axis=None)[6:18].mean()
    )
    u = stats.mannwhitneyu(x, y, alternative="greater").statistic
    assert aggregates.probability_of_improvement(x, y).mean == pytest.approx(u.mean() / 12)
    assert aggregates.share_above(x, 2).mean == sum(value > 2 for value in x.flat) / 24


def test_on_one_task_the_intervals_are_students_and_clopper_and_pearsons():
    scores = np.array([[0.2], [0.5]])
    iqm, share = aggregates.interquartile_mean(scores), aggregates.share_above(scores, 0.3)
    assert (iqm.low, iqm.high) == pytest.approx(
        stats.ttest_1samp(scores[:, 0], 0).confidence_interval()
    )
    assert (share.low, share.high) == pytest.approx(stats.binomtest(1, 2).proportion_ci())
    assert aggregates.interquartile_mean(scores[:1]).low is None


def test_the_suite_has_every_id_but_beams():
    assert {task.id for task in SUITE.tasks} == set(ENV_IDS) - {"CovertDFRCBeams-v0"}


def drifting(size):
    return lambda observation: np.full(12, size, np.float32)


def test_returns_are_normalised_from_the_better_floor_to_the_yardstick(tmp_path, monkeypatch):
    tasks = {"CovertDFRCHeld-v0": "expert", "CovertDFRC-v0": "planner"}
    seeds = [drifting(0.0), drifting(0.1)]
    options = {"methods": ["greedy"], "tasks": ["Held", "Default"], "out": tmp_path, **QUIET}
    board = leaderboard({"mine": Entrant(seeds), "half": {"Held": seeds[0]}}, **options)
    for column, (env_id, yardstick) in enumerate(tasks.items()):
        methods = ["greedy", "random", "still", yardstick]
        results = compare(seeds, methods=methods, env=env_id, **QUIET)
        *played, random, still, top = (each.episode_return.mean for each in results.summary)
        floor = max(random, still)
        got = [*board.scores["mine"][:, column], *board.scores["greedy"][:, column]]
        assert got == pytest.approx((np.array(played) - floor) / (top - floor))
    assert list(board.iqm) == ["greedy", "mine"]
    assert board.probability_of_improvement("greedy", "mine").mean == 1
    assert board.scores["mine"][0, 0] == 0  # in Held, where random play loses thousands
    assert [each.mean for each in board.profile("greedy", [0, 2])] == [1, 0]
    assert "half on Default: it has no" in str(board) and "v2, in part (2 of" in str(board)
    cost = board.results("Held", "mine").summary[0].episode_cost.mean
    assert cost > 0 and f"{cost:.3g} (" in str(board)
    assert len(list(csv.DictReader((tmp_path / "leaderboard.csv").read_text().splitlines()))) == 7

    monkeypatch.delattr(Plan, "run")  # the folder holds all that the command needs
    assert str(load_leaderboard(tmp_path)) == str(board)
    line = f"leaderboard --methods greedy --tasks held --scenes 2 -j 0 --out {tmp_path}"
    assert f"{board.scores['greedy'][0, 0]:.3f}" in CliRunner().invoke(main, line.split()).stdout
    with pytest.raises(InputError, match=r"other settings \(scene count"):
        leaderboard(**options | {"scenes": 3})


def test_never_moving_is_the_floor_of_joint():
    action = np.r_[np.zeros(12), 1, 1]
    board = leaderboard({"still": lambda observation: action}, methods=[], tasks="Joint", **QUIET)
    assert board.scores["still"].item() == 0


def test_an_optimizer_earns_what_the_task_would_pay_for_its_design():
    runs = {
        STILL: compare(methods=["still"], **QUIET),
        "search": compare(methods=["search"], **QUIET),
    }
    start, best = (np.array([row.score for row in run.rows()]) for run in runs.values())
    task = task_named("Default")._replace(yardstick="search", floors=(STILL,))
    for reward, expected in (("final", best), ("change", best - start), ("score", 32 * best)):
        played = TaskReturns(task._replace(reward=reward), runs)
        assert played.returns["search"][0] == pytest.approx(expected)


def test_an_entrant_plays_with_its_own_estimator():
    example = Path(__file__).parents[2] / "examples/wiener_estimator.py"
    env = gymnasium.make("CovertDFRCWalk-v0", estimator=runpy.run_path(example)["Wiener"])
    entrants = {"own": Entrant(drifting(0), env=env), "plain": drifting(0)}
    board = leaderboard(entrants, methods=[], tasks="Walk", **QUIET)
    own, plain = (board.results("Walk", name).summary[0].episode_return for name in entrants)
    assert plain != own == compare(entrants["own"], methods=[], **QUIET).summary[0].episode_return
    assert "own played through the estimator Wiener" in str(board)


def test_a_failed_episode_leaves_no_score_and_the_command_says_so(tmp_path, monkeypatch):
    monkeypatch.setattr("ma_dfrc.envs.greedy", Mock(side_effect=MemoryError("no room")))
    line = f"leaderboard --methods greedy --tasks held --scenes 2 -j 0 --out {tmp_path}"
    result = CliRunner().invoke(main, line.split())
    assert result.exit_code == 1 and "greedy on Held: MemoryError" in result.stdout
    assert not load_leaderboard(tmp_path).iqm
    monkeypatch.undo()
    assert CliRunner().invoke(main, line.split()).exit_code == 0 and load_leaderboard(tmp_path).iqm


class Late:
    """Stands still for four steps, and then moves."""

    def __init__(self, speed):
        self.speed, self.steps = speed, 0

    def __call__(self, observation):
        self.steps += 1
        return np.full(12, self.speed * (self.steps > 4), np.float32)


def test_a_changed_policy_is_refused_before_any_work(tmp_path):
    options = {"methods": [], "out": tmp_path, **QUIET}
    leaderboard({"mine": Late(0)}, tasks="Held", **options)
    with pytest.raises(InputError, match="other settings"):
        leaderboard({"mine": Late(1)}, tasks=["Default", "Held"], **options)
    assert not (tmp_path / "CovertDFRC-v0").exists()


@pytest.fixture
def stored(tmp_path):
    """A leaderboard of release 50c2085."""
    return shutil.copytree(
        Path(__file__).parents[1] / "release/50c2085/leaderboard", tmp_path / "a"
    )


def files_of(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_a_board_of_suite_v1_opens_whole_and_is_not_added_to(stored):
    before = files_of(stored)
    with pytest.raises(InputError, match=r"begun by ma-dfrc 0\.2\.0.*load_leaderboard"):
        leaderboard(tasks="Held", out=stored, **QUIET)
    board = load_leaderboard(stored)
    assert board.table("csv") == (stored / "leaderboard.csv").read_text()
    iqm = {name: round(each.mean, 3) for name, each in board.iqm.items()}
    assert iqm == {"greedy": 0.841, "My policy": 0.089, "random": 0}  # as leaderboard.md has them
    assert "ma-dfrc-suite-v1, in part (2 of 9 tasks)" in str(board) and board.plot().axes
    run = board.results("Held", "half")
    assert run.solution(row := next(run.rows())).report.score == pytest.approx(row.score)
    assert files_of(stored) == before


def test_an_interrupted_board_opens_with_what_it_has(stored):
    whole = load_leaderboard(stored).scores["greedy"]
    (stored / "leaderboard.csv").unlink()
    journal = stored / "CovertDFRCPorts-v0/search/records.jsonl"
    journal.write_bytes(journal.read_bytes().splitlines(keepends=True)[0])
    board = load_leaderboard(stored)
    assert board.tasks == ["CovertDFRCHeld-v0", "CovertDFRCPorts-v0"] and not board.iqm
    np.testing.assert_array_equal(board.scores["greedy"], [[whole[0, 1], np.nan]])
    assert "search has no return: unfinished, with 1 of 2 rows" in str(board)
    with pytest.raises(InputError, match="holds no leaderboard"):
        load_leaderboard(stored.parent)


def test_agent_is_the_one_that_ships_for_each_task():
    methods = ["agent", "channel-agent"]
    board = leaderboard(methods=methods, tasks=["Ports", "Local"], **QUIET)
    assert list(board.iqm) == ["agent"]
    assert board.scores["agent"][0, 0] == board.scores["channel-agent"][0, 0]


def test_ports_is_played_with_masks_against_search_and_its_own_baselines():
    def first_free(observation, action_masks):
        return np.flatnonzero(action_masks)[0]

    board = leaderboard({"packed": first_free}, methods=["random"], tasks="Ports", **QUIET)
    mean = {
        name: board.results("Ports", name).summary[0].score.mean
        for name in ("packed", "random", "search")
    }
    expected = (mean["packed"] - mean["random"]) / (mean["search"] - mean["random"])
    assert board.scores["packed"].item() == pytest.approx(expected, abs=1e-3)

    env = gymnasium.make(
        "CovertDFRCPorts-v0",
        n_antennas=4,
        n_users=1,
        region_wavelengths=3,
        port_spacing_wavelengths=0.3,
    )
    results = compare(env=env, **QUIET | {"scenes": 1})
    rows = {row.method: row for row in results.rows()}
    for name in ("random", "greedy", "gas", "exhaustive"):
        ports = results.solution(rows[name]).design.tx_m / 0.03
        np.testing.assert_allclose(ports, ports.round(), atol=1e-9)
        assert rows[name].score <= rows["exhaustive"].score * (1 + 1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"tasks": ["Traking"]}, "did you mean 'Tracking'"),
        (
            {"agents": Entrant(drifting(0), env=gymnasium.make("CovertDFRC-v0", episode_steps=40))},
            "its env sets episode_steps",
        ),
        ({"methods": ["search"]}, "only policies"),
        ({"agents": {"planner": drifting(0)}}, "method of ours"),
        (
            {"agents": {"a": {"Held": drifting(0), "Pilot": Entrant([drifting(0)] * 2)}}},
            "same number",
        ),
        ({"agents": {"a": {"Held": [drifting(0)] * 3, "Pilot": [drifting(0)] * 2}}}, "same number"),
        ({"agents": lambda observation: np.zeros(5), "tasks": "Held"}, "does not fit"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        leaderboard(out=tmp_path / "board", **arguments)
    assert not (tmp_path / "board").exists()
