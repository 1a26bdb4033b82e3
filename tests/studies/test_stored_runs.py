"""Runs of every version open with the rows that they have, and resume under no other."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pytest

from ma_dfrc import InputError, Scenario
from ma_dfrc.studies import compare, load_results, sweep

RELEASE = Path(__file__).parents[1] / "release"
RUNS = {
    "1": Path(__file__).parent / "samples" / "run-v1",
    "2": RELEASE / "eb1e763" / "run",
    "3": RELEASE / "50c2085" / "run",
    "3, unfinished": RELEASE / "50c2085" / "unfinished-run",
}
QUIET = {"scenes": 1, "jobs": 0, "progress": False}


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("version", RUNS)
def test_every_row_opens_and_its_design_earns_its_score(version):
    results = load_results(RUNS[version])
    rows = list(results.rows())
    assert len(rows) == len((RUNS[version] / "records.jsonl").read_text().splitlines())
    for row in rows:
        solution = results.solution(row)
        assert solution.report.score == pytest.approx(row.score, rel=1e-9)
        assert solution.scene.scenario.covertness == "kl"
        assert solution.relaxed == (row.method == "upper-bound")
    assert ("unfinished" in str(results).lower()) == ("unfinished" in version)


def test_version_3_keeps_its_seeds_its_metrics_and_its_task():
    results = load_results(RUNS["3"])
    lines = csv.DictReader((RUNS["3"] / "results.csv").read_text().splitlines())
    for row, line in zip(results.rows(), lines, strict=True):
        assert row.metrics["min_rate"] == float(line["min_rate"]) == row.user_rates[0]
        assert row.training_seed == (int(line["training_seed"]) if row.method == "mine" else None)
    assert "(combine=Tracking, episode_steps=2)" in str(results) and "drifts" in str(results)


@pytest.mark.parametrize("version", RUNS)
def test_another_versions_folder_is_refused_unchanged(version, tmp_path):
    out = shutil.copytree(RUNS[version], tmp_path / "run")
    with pytest.raises(InputError, match=r"begun by ma-dfrc 0\.[12].*load_results"):
        compare(methods=["fpa"], out=out, **QUIET)
    assert contents(out) == contents(RUNS[version])


@pytest.mark.parametrize("varied", [False, True])
def test_opening_a_run_imports_no_function_that_it_names(varied, toys, tmp_path, monkeypatch):
    out, settings = tmp_path / "run", {"objective": "min_rate"}
    scenario = toys.SCENARIO if varied else toys.SCENARIO.replace(**settings)
    sweep([settings if varied else {}], methods=[toys.matched], scenario=scenario, out=out, **QUIET)
    manifest = (out / "manifest.json").read_text().replace('"min_rate"', '"a_stranger:f"')
    (out / "manifest.json").write_text(json.dumps(json.loads(manifest)))
    (tmp_path / "a_stranger.py").write_text("def f(m): return m.power_w")
    monkeypatch.syspath_prepend(tmp_path)
    results = load_results(out)
    assert "matched" in str(results) and results.plot()
    with pytest.raises(InputError, match="until you repeat it"):
        _ = results.solution(next(results.rows())).report
    assert "a_stranger" not in sys.modules


def test_the_upper_bound_is_stored_on_the_scene_that_was_asked_for():
    scenario = Scenario(n_antennas=2, n_users=1)
    results = compare(methods=["upper-bound"], scenario=scenario, **QUIET)
    (row,) = results.rows()
    solution = results.solution(row)
    assert solution.scene == scenario.sample(0, split="test")
    assert row.feasible and solution.report.score == row.score
