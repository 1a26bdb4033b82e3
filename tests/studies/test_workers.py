"""Local workers give the numbers of one process, whatever befalls them."""

import os
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ma_dfrc import InputError, InputWarning
from ma_dfrc.studies import sweep


def run_toys(toys, methods, **options):
    return sweep([{}], methods=methods, scenario=toys.SCENARIO, scenes=4, progress=False, **options)


def waiting_worker(folder):
    return next((int(path.name.split("-")[1]) for path in folder.glob("waiting-*")), None)


def test_a_killed_worker_changes_no_number(toys, tmp_path, wait_for, numbers, unbroken):
    (tmp_path / "hold").touch()
    with ThreadPoolExecutor(1) as background:
        running = background.submit(toys.study, tmp_path, None, jobs=2)
        try:
            os.kill(wait_for(lambda: waiting_worker(tmp_path)), 9)
        finally:
            (tmp_path / "hold").unlink()
        assert numbers(running.result(timeout=180)) == unbroken


@pytest.mark.filterwarnings("ignore:some rows failed")
def test_a_scene_that_raises_or_kills_its_worker_is_one_failed_row(toys):
    def raising(scene):
        if scene == scene.scenario.sample(1, split="test"):
            raise ZeroDivisionError("on purpose")
        print("a method may print")
        return toys.matched(scene)

    results = run_toys(toys, [toys.fatal, raising], jobs=1)
    failed = {(row.method, row.scene): row.message for row in results.rows() if not row.feasible}
    assert failed == {
        ("raising", 1): "ZeroDivisionError: on purpose",
        ("fatal", 2): "its worker died again: killed by signal 9",
    }
    assert [(summary.feasible, summary.failed) for summary in results.summary] == [(3, 1), (3, 1)]
    assert "raising failed on 1 scene" in str(results)


@pytest.mark.filterwarnings("ignore:some rows failed")
def test_workers_use_one_thread_whatever_the_user_set(toys, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "4")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "4")

    def report_threads(scene):
        import numba
        import scipy.linalg  # noqa: F401  (a second BLAS, loaded in the middle of a task)
        from threadpoolctl import threadpool_info

        pools = {pool["num_threads"] for pool in threadpool_info()}
        raise RuntimeError(pools | {numba.config.NUMBA_NUM_THREADS})

    rows = run_toys(toys, [report_threads], jobs=1).rows()
    assert {row.message for row in rows} == {"RuntimeError: {1}"}


def test_a_closure_with_state_starts_afresh_on_every_scene(toys):
    rng = np.random.default_rng(0)
    results = run_toys(toys, [lambda scene: toys.matched(scene, rng.random())], jobs=0)
    powers = [np.linalg.norm(results.solution(row).design.beams) ** 2 for row in results.rows()]
    assert powers == pytest.approx([rng.random() * toys.SCENARIO.power_w] * 4)


def test_a_script_needs_no_main_guard(toys, tmp_path, start_python):
    script = tmp_path / "script.py"
    script.write_text(
        "import toy_methods\n"
        "from ma_dfrc.studies import compare\n"
        "print('started')\n"
        "share = 0.3\n"
        "mine = {'mine': lambda scene: toy_methods.matched(scene, share)}\n"
        "results = compare(methods=mine, scenario=toy_methods.SCENARIO, scenes=3, jobs=1)\n"
        "print(results.summary[0].feasible)\n"
    )
    output = start_python(script, stdout=subprocess.PIPE, text=True).communicate(timeout=180)[0]
    assert output == "started\n3\n"


def test_a_method_that_cannot_be_pickled_runs_here(toys):
    lock = threading.Lock()

    def locked(scene):
        with lock:
            return toys.matched(scene)

    with pytest.warns(InputWarning, match="running in this process"):
        assert run_toys(toys, [locked], jobs=2).summary[0].feasible == 4
    with pytest.raises(InputError, match="cannot be sent"):
        run_toys(toys, [locked], scheduler="unused")
