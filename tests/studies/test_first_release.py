"""Runs that the first release began. It wrote samples/run-v1."""

import json
import shutil
from pathlib import Path

import gymnasium
import pytest

from ma_dfrc import InputError, InputWarning, Scenario
from ma_dfrc.files import read_paths
from ma_dfrc.files.encoding import encode_scene
from ma_dfrc.studies import compare, load_results, sweep

SAMPLE = Path(__file__).parent / "samples" / "run-v1"
QUIET = {"jobs": 0, "progress": False}
pytestmark = [
    pytest.mark.usefixtures("no_report"),
    pytest.mark.filterwarnings("ignore:.*other versions"),
]


def backdate(out, change_records=list):
    manifest = json.loads((out / "manifest.json").read_text())
    del manifest["settings"]["env_sha256"]
    (out / "manifest.json").write_text(json.dumps(manifest))
    records = change_records(map(json.loads, (out / "records.jsonl").read_text().splitlines()))
    (out / "records.jsonl").write_text("".join(json.dumps(each) + "\n" for each in records))


def test_a_run_on_a_file_of_paths_resumes_under_the_papers_convention(tmp_path):
    out = shutil.copytree(SAMPLE, tmp_path / "run")
    lines = (out / "records.jsonl").read_text().splitlines(keepends=True)
    (out / "records.jsonl").write_text("".join(each for each in lines if '"fpa"' not in each))
    scenes = read_paths(SAMPLE / "scenes.json")
    traced = scenes.with_scenario(scenes.scenario.replace(angle_convention="physical"))
    options = {"methods": ["fpa", "upper-bound"], "scenes": traced, **QUIET}
    with pytest.raises(InputError, match="angle_convention"):
        sweep({"power_dbw": [10, 15]}, scenario=traced.scenario, out=out, **options)
    with pytest.warns(InputWarning, match="begun with angle_convention='paper'"):
        sweep({"power_dbw": [10, 15]}, out=out, **options)
    resumed, whole = ([row.sum_rate for row in load_results(each).rows()] for each in (out, SAMPLE))
    assert resumed == pytest.approx(whole, rel=1e-4)

    new = {**options, "methods": ["fpa"], "out": tmp_path / "new"}
    compare(**{**new, "scenes": scenes})
    with pytest.raises(InputError, match="angle_convention"):
        compare(**new)


def test_a_default_comparison_keeps_its_line_up(tmp_path, monkeypatch):
    names = ["agent", "greedy", "random", "oracle", "search", "bcd", "gas", "fpa", "upper-bound"]
    monkeypatch.setattr("ma_dfrc.studies.experiments.finish", lambda *plan, **options: None)
    compare(methods=names, out=tmp_path, **QUIET)
    backdate(tmp_path)
    assert compare(out=tmp_path, **QUIET).methods == names


def test_rows_that_would_not_compare_with_new_ones_run_again(toys, tmp_path, numbers):
    env = gymnasium.make("CovertDFRC-v0", observation="raw", episode_steps=2)
    options = {"methods": [toys.matched, "greedy"], "env": env, "scenes": 1, **QUIET}
    right = numbers(compare(out=tmp_path, **options))

    def as_then(records):
        own, greedy = records
        own["row"]["sum_rate"], own["scene"] = 99.0, encode_scene(Scenario().sample(1))
        greedy["row"]["status"] = "not applicable"
        return own, greedy

    backdate(tmp_path, change_records=as_then)
    assert next(load_results(tmp_path).rows()).sum_rate == 99
    with pytest.warns(InputWarning, match="2 rows of this run would not compare"):
        assert numbers(compare(out=tmp_path, **options)) == right
    assert numbers(load_results(tmp_path)) == right


@pytest.mark.parametrize("finished", [False, True])
def test_the_old_weights_rows_stay_only_in_a_finished_run(finished, tmp_path, recwarn):
    options = {"methods": ["agent"], "scenes": 2, "out": tmp_path, **QUIET}
    right = next(compare(**options).rows()).sum_rate

    def as_then(records):
        first, second = records
        first["row"]["sum_rate"] = 99.0
        return [first, second] if finished else [first]

    backdate(tmp_path, change_records=as_then)
    assert next(compare(**options).rows()).sum_rate == (99 if finished else right)
    assert any("1 rows" in str(each.message) for each in recwarn) != finished
