"""Interruptions of every kind, with real processes."""

import csv
import json
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from ma_dfrc import InputError, InputWarning
from ma_dfrc.studies import load_results, sweep

DRIVER = """
import signal, sys, toy_methods
from ma_dfrc.cli.messages import failures_as_messages
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
{before}
with failures_as_messages():
    toy_methods.study(sys.argv[1], sys.argv[2], jobs={jobs})
"""


def calls(folder):
    return len((folder / "calls").read_text().split())


def csv_rows(out):
    with (out / "results.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def kept(out, method):
    return sum(row["method"] == method for row in csv_rows(out))


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_results_file_open_in_excel_does_not_end_the_run(toys, tmp_path, monkeypatch, no_report):
    real_open, real_replace = Path.open, Path.replace

    def refuse_if_held(path):
        if path.name == "results.csv" and (tmp_path / "calls").exists():  # opened in mid-run
            raise PermissionError(13, "Permission denied")

    def guarded_open(path, mode="r", **options):
        return (mode[0] != "r" and refuse_if_held(path)) or real_open(path, mode, **options)

    monkeypatch.setattr(Path, "open", guarded_open)
    monkeypatch.setattr(Path, "replace", lambda a, b: refuse_if_held(b) or real_replace(a, b))
    with pytest.raises(InputError, match="close it"):
        toys.study(tmp_path, tmp_path / "run", jobs=0)
    monkeypatch.setattr(Path, "open", real_open)
    monkeypatch.setattr(Path, "replace", real_replace)
    toys.study(tmp_path, tmp_path / "run", jobs=0)
    assert (len(csv_rows(tmp_path / "run")), calls(tmp_path)) == (toys.ROWS, toys.ROWS // 2)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_an_interrupted_run_leaves_no_worker_and_resumes_to_the_same_numbers(
    how, toys, tmp_path, start_python, wait_for, numbers, unbroken
):
    out = tmp_path / "run"
    (tmp_path / "hold").touch()
    script = DRIVER.format(before="", jobs=2)
    driver = start_python("-c", script, tmp_path, out, stderr=subprocess.PIPE, text=True)
    wait_for(lambda: len(list(tmp_path.glob("waiting-*"))) == 2)
    wait_for(lambda: kept(out, "steered") == toys.SCENES)  # written as they came
    workers = [child.pid for child in psutil.Process(driver.pid).children()]
    assert len(workers) == 2
    with pytest.raises(InputError, match="in use"):
        toys.study(tmp_path, out, jobs=0)

    driver.send_signal(how)
    errors = driver.communicate(timeout=60)[1]
    wait_for(lambda: all(map(is_gone, workers)), seconds=30)
    if how == signal.SIGINT:
        assert f"rows are kept in {out}" in errors

    (tmp_path / "hold").unlink()
    before = calls(tmp_path)
    assert numbers(toys.study(tmp_path, out, jobs=0)) == unbroken
    assert calls(tmp_path) - before == toys.SCENES
    assert [float(row["sum_rate"]) for row in csv_rows(out)] == [r.sum_rate for r in unbroken]


def test_a_full_disk_is_a_clear_error_and_the_folder_resumes(
    toys, tmp_path, start_python, numbers, unbroken
):
    out = tmp_path / "run"
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))"
    script = DRIVER.format(before=limit, jobs=0)
    driver = start_python("-B", "-c", script, tmp_path, out, stderr=subprocess.PIPE, text=True)
    errors = driver.communicate(timeout=180)[1]
    assert "records.jsonl: File too large" in errors
    assert "rows are kept" in errors
    assert not (out / "records.jsonl").read_bytes().endswith(b"\n")
    assert numbers(toys.study(tmp_path, out, jobs=0)) == unbroken


def test_torn_and_damaged_lines_are_run_again_and_no_others(toys, tmp_path, numbers, unbroken):
    out = tmp_path / "run"
    toys.study(tmp_path, out, jobs=0)
    lines = (out / "records.jsonl").read_bytes().splitlines(keepends=True)
    steered = [line for line in lines if b'"steered"' in line]
    others = [line for line in lines if line not in steered]
    steered[3] = b"\0" * 100 + steered[3][100:]
    steered[-1] = steered[-1][:-1]  # whole but for its line end
    (out / "records.jsonl").write_bytes(b"".join(others + steered))
    (out / "results.csv").write_bytes((out / "results.csv").read_bytes()[:-30])

    before = calls(tmp_path)
    assert numbers(toys.study(tmp_path, out, jobs=0)) == unbroken
    assert calls(tmp_path) - before == 2
    assert len(csv_rows(out)) == toys.ROWS
    assert numbers(load_results(out)) == unbroken


def test_other_settings_are_refused_and_nothing_changes(toys, tmp_path):
    out = tmp_path / "run"
    own = [toys.SCENARIO.sample(seed) for seed in range(2)]

    def run(vary=toys.VARY, share=0.5, **changes):
        options = {"scenario": toys.SCENARIO, "scenes": own, "progress": False, **changes}
        sweep(vary, methods=[lambda scene: toys.matched(scene, share)], out=out, jobs=0, **options)

    run()
    files = {path: path.read_bytes() for path in out.glob("[!.]*")}
    for changes, named in [
        ({"vary": {"power_dbw": [10, 16]}}, r"points\[1\].power_dbw: 15 there, 16 now"),
        ({"scenario": toys.SCENARIO.replace(n_slots=8)}, "scenario.n_slots: 32 there, 8 now"),
        ({"scenes": own[::-1]}, "scenes.sha256"),
        ({"seed": 1}, "scenes.seed"),
        ({"share": 0.4}, r"methods\[0\].function"),
    ]:
        with pytest.raises(InputError, match=named):
            run(**changes)
    assert {path: path.read_bytes() for path in out.glob("[!.]*")} == files

    manifest = json.loads((out / "manifest.json").read_text())
    manifest["versions"]["numpy"] = "1.0"
    (out / "manifest.json").write_text(json.dumps(manifest))
    with pytest.warns(InputWarning, match="numpy: '1.0' there"):
        run()
    (out / "manifest.json").write_text(json.dumps({**manifest, "format_version": 99}))
    for opening in (run, lambda: load_results(out)):
        with pytest.raises(InputError, match="newer"):
            opening()


def test_a_folder_of_other_files_is_left_alone(toys, tmp_path):
    out = tmp_path / "thesis"
    out.mkdir()
    (out / "results.csv").write_text("mine")
    with pytest.raises(InputError, match="not empty"):
        toys.study(tmp_path, out, jobs=0)
    assert [path.read_text() for path in out.iterdir()] == ["mine"]
    with pytest.raises(InputError, match="is a file"):
        toys.study(tmp_path, out / "results.csv", jobs=0)
