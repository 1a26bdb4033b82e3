"""The leaderboard, and its statistics against their definitions in Agarwal et al. (2021)."""

import csv
from itertools import product

import gymnasium
import numpy as np
import pytest
from click.testing import CliRunner
from scipy import stats

from ma_dfrc import ENV_IDS, InputError
from ma_dfrc.cli import main
from ma_dfrc.studies import Entrant, Estimate, compare, leaderboard
from ma_dfrc.studies.runner.tasks import Plan
from ma_dfrc.studies.standings import aggregates
from ma_dfrc.studies.standings.suite import TASKS

QUIET = {"scenes": 2, "jobs": 0, "progress": False}


def test_the_statistics_follow_their_definitions():
    rng = np.random.default_rng(0)
    x, y = rng.integers(0, 5, (4, 6)).astype(float), rng.integers(0, 5, (3, 6)).astype(float)
    assert aggregates.interquartile_mean(x) == pytest.approx(np.sort(x, axis=None)[6:18].mean())
    u = stats.mannwhitneyu(x, y, alternative="greater").statistic
    assert aggregates.probability_of_improvement(x, y) == pytest.approx(u.mean() / 12)
    assert aggregates.share_above(x, 2) == sum(value > 2 for value in x.flat) / 24


def test_the_interval_is_that_of_every_resample_within_tasks():
    scores = np.array([[0.0, 5.0], [1.0, 7.0], [4.0, 6.5]])
    columns = [list(product(column, repeat=3)) for column in scores.T]
    every = [stats.trim_mean([*a, *b], 0.25) for a, b in product(*columns)]
    estimate = aggregates.stratified_estimate(aggregates.interquartile_mean, scores)
    for end, level in ((estimate.low, 0.025), (estimate.high, 0.975)):
        assert np.quantile(every, level - 0.01) <= end <= np.quantile(every, level + 0.01)
    assert aggregates.stratified_estimate(aggregates.interquartile_mean, scores[:1]) == Estimate(
        2.5
    )


def test_the_suite_has_every_id():
    assert {task.env_id for task in TASKS} == set(ENV_IDS)


def drifting(size):
    return lambda observation: np.full(12, size, np.float32)


def test_returns_are_normalised_from_random_to_the_yardstick(tmp_path, monkeypatch):
    tasks = {"CovertDFRCHeld-v0": "expert", "CovertDFRC-v0": "planner"}
    seeds = [drifting(0.0), drifting(0.1)]
    options = {"methods": ["greedy"], "tasks": ["Held", "Default"], "out": tmp_path, **QUIET}
    board = leaderboard({"mine": Entrant(seeds), "half": {"Held": seeds[0]}}, **options)
    for column, (env_id, yardstick) in enumerate(tasks.items()):
        results = compare(seeds, methods=["greedy", "random", yardstick], env=env_id, **QUIET)
        *played, floor, top = (each.episode_return.mean for each in results.summary)
        got = [*board.scores["mine"][:, column], *board.scores["greedy"][:, column]]
        assert got == pytest.approx((np.array(played) - floor) / (top - floor))
    assert list(board.iqm) == ["greedy", "mine"]
    assert board.probability_of_improvement("greedy", "mine") == Estimate(1, 1, 1)
    assert [each.mean for each in board.profile("greedy", [0, 2])] == [1, 0]
    assert "half has no policy" in str(board) and "in part (2 of 9 tasks)" in str(board)
    cost = board.results("Held", "mine").summary[0].episode_cost.mean
    assert cost > 0 and f"{cost:.3g} (" in str(board)
    assert len(list(csv.DictReader((tmp_path / "leaderboard.csv").read_text().splitlines()))) == 7

    monkeypatch.delattr(Plan, "run")  # the folder holds all that the command needs
    line = f"leaderboard --methods greedy --tasks held --scenes 2 -j 0 --out {tmp_path}"
    assert f"{board.scores['greedy'][0, 0]:.3f}" in CliRunner().invoke(main, line.split()).stdout
    with pytest.raises(InputError, match="another scene count"):
        leaderboard(**options | {"scenes": 3})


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
        ({"methods": ["search"]}, "only policies"),
        ({"agents": {"planner": drifting(0)}}, "method of ours"),
        (
            {"agents": {"a": {"Held": drifting(0), "Pilot": Entrant([drifting(0)] * 2)}}},
            "same number",
        ),
        ({"agents": lambda observation: np.zeros(5), "tasks": "Held"}, "does not fit"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message, tmp_path):
    with pytest.raises(InputError, match=message):
        leaderboard(out=tmp_path / "board", **arguments)
    assert not (tmp_path / "board").exists()
