"""A Dask cluster on this machine gives the numbers of one process, whatever befalls it."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from ma_dfrc.studies import compare

pytest.importorskip("distributed", reason="needs the dask extra")


@pytest.fixture
def start_cluster(toys, tmp_path, start_python, wait_for):
    """Starts a scheduler. Gives it, its address, and a function that starts a worker."""
    file = tmp_path / "scheduler.json"
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared, quiet = (
        [*loopback, "--scheduler-file", file],
        {"stderr": subprocess.DEVNULL, "cwd": tmp_path},
    )

    def start_worker():
        own = ["--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
        return start_python("-m", "dask", "worker", *own, *shared, **quiet)

    def start(**variables):
        options = {"env": os.environ | variables, **quiet}
        scheduler = start_python("-m", "dask", "scheduler", "--port", 0, *shared, **options)
        wait_for(lambda: file.exists() and file.read_text().rstrip().endswith("\n}"))
        return scheduler, json.loads(file.read_text())["address"], start_worker

    return start


def waiting_worker(folder):
    return next((int(path.name.split("-")[1]) for path in folder.glob("waiting-*")), None)


@pytest.mark.parametrize("allowed_failures", ["0", "3"])
@pytest.mark.filterwarnings("ignore:some rows failed")
def test_a_fatal_scene_kills_two_workers_and_fails_alone(
    allowed_failures, toys, start_cluster, wait_for, capsys
):
    setting = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": allowed_failures}
    scheduler, address, start_worker = start_cluster(**setting)
    options = {"scenario": toys.SCENARIO, "scenes": 8, "progress": False, "scheduler": address}
    with ThreadPoolExecutor(1) as background:
        running = background.submit(compare, methods=[toys.fatal], **options)
        try:
            assert start_worker().wait(timeout=60) == -9
            wait_for(lambda: "Waiting for a Dask worker" in capsys.readouterr().err)
            assert start_worker().wait(timeout=60) == -9
            third = start_worker()
            rows = list(running.result(timeout=60).rows())
            assert third.poll() is None
        finally:
            scheduler.kill()
    assert [row.scene for row in rows if row.status == "failed"] == [2]
    assert sum(row.feasible for row in rows) == 7


def test_a_scheduler_without_the_package_is_named(toys, tmp_path, start_cluster):
    (tmp_path / "ma_dfrc.py").write_text("raise ModuleNotFoundError('No module named ma_dfrc')")
    address = start_cluster(PYTHONPATH=str(tmp_path))[1]
    with pytest.raises(ChildProcessError, match=r"Dask scheduler could not.*needs ma-dfrc"):
        compare(methods=[toys.matched], progress=False, scheduler=address)


def test_losing_a_worker_or_the_scheduler_changes_no_number(
    toys, tmp_path, start_cluster, wait_for, numbers, unbroken
):
    scheduler, address, start_worker = start_cluster()
    workers = {worker.pid: worker for worker in (start_worker(), start_worker())}
    with ThreadPoolExecutor(1) as background:

        def held_study(out, victim):
            """Starts the study, and kills a process once a worker is busy with it."""
            (tmp_path / "hold").touch()
            running = background.submit(toys.study, tmp_path, out, scheduler=address)
            try:
                pid = wait_for(lambda: waiting_worker(tmp_path))
                victim(pid).kill()
                victim(pid).wait()
                if victim(pid) is scheduler:
                    running.exception(timeout=180)
            finally:
                (tmp_path / "hold").unlink()
            return running.result(timeout=180)

        assert numbers(held_study(None, workers.get)) == unbroken

        for marker in tmp_path.glob("waiting-*"):
            marker.unlink()
        with pytest.raises(ConnectionError, match="Dask scheduler"):
            held_study(tmp_path / "run", lambda pid: scheduler)
    assert numbers(toys.study(tmp_path, tmp_path / "run", jobs=0)) == unbroken
