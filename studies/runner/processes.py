"""Workers on this machine.

They are plain subprocesses on pipes, not a ``multiprocessing`` pool. So the user's script is never
imported again and needs no main guard; a death is traced to its own batch and spares the others;
and a worker ends when its pipe closes, however the driver ended.
"""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from ma_dfrc.working_folder import found_modules

from .driver import Batch, WorkerDied, Workers
from .journal import Record

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
_COMMAND = (sys.executable, "-P", "-u", "-m", "ma_dfrc.studies.runner.worker")


class LocalWorkers(Workers):
    """Up to ``jobs`` threads. Each waits on its own process, which it starts when it has none."""

    def __init__(self, pickled_plan: bytes, jobs: int) -> None:
        self._pickled_plan, self._jobs, self._closed = pickled_plan, jobs, False
        self._threads = ThreadPoolExecutor(jobs, thread_name_prefix="ma-dfrc-worker")
        self._children: dict[int, subprocess.Popen[bytes]] = {}  # by thread

    def capacity(self) -> int:
        return 2 * self._jobs  # the next batch is ready while the last one is written

    def submit(self, tasks: list[int]) -> Batch:
        return self._threads.submit(self._run, tasks)

    def close(self) -> None:
        self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for child in list(self._children.values()):
            child.kill()
        self._threads.shutdown()
        for child in self._children.values():
            _reap(child)

    def _run(self, tasks: list[int]) -> list[Record]:
        child = self._children.get(threading.get_ident())
        if child is None or child.returncode is not None:
            child = self._start()
        return _ask(child, tasks)

    def _start(self, tries: int = 2) -> subprocess.Popen[bytes]:
        """A worker that cannot start is no scene's fault, so in the end it stops the run."""
        environment = {
            **os.environ,
            **dict.fromkeys(_THREAD_VARIABLES, "1"),
            "PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path),
        }
        child = self._children[threading.get_ident()] = subprocess.Popen(
            [*_COMMAND, *found_modules()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            start_new_session=True,  # Ctrl-C is the driver's to handle
        )
        if self._closed:  # `close` may have missed this child
            child.kill()
        try:
            _ask(child, self._pickled_plan)
        except WorkerDied as death:
            if tries == 1 or self._closed:
                raise ChildProcessError(f"a worker could not start: {death}") from None
            return self._start(tries - 1)
        return child


def _ask(child: subprocess.Popen[bytes], request: Any) -> Any:
    assert child.stdin and child.stdout
    try:
        pickle.dump(request, child.stdin)
        child.stdin.flush()
        reply = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError):
        with suppress(subprocess.TimeoutExpired):  # for its own exit status
            child.wait(timeout=5)
        status = _reap(child)
        how = f"killed by signal {-status}" if status < 0 else f"exit status {status}"
        raise WorkerDied(how) from None
    if isinstance(reply, str):
        raise ChildProcessError(
            f"a worker could not load the study ({reply}); jobs=0 runs it in this process"
        )
    return reply


def _reap(child: subprocess.Popen[bytes]) -> int:
    """End a process and close its pipes. Gives its exit status."""
    with suppress(OSError), child:
        child.kill()
    return child.wait()
