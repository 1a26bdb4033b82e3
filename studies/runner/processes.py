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
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from queue import LifoQueue
from typing import Any

from ma_dfrc.working_folder import found_modules

from .driver import WorkerDied, Workers
from .journal import Record
from .tasks import Plan

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
_COMMAND = (sys.executable, "-P", "-u", "-m", "ma_dfrc.studies.runner.worker")


class InProcess:
    """No workers: each batch runs here, at once."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def capacity(self) -> int:
        return 1

    def submit(self, tasks: list[int]) -> Future[list[Record]]:
        future: Future[list[Record]] = Future()
        future.set_result(self._plan.run(tasks))
        return future

    def result(self, future: Future[list[Record]]) -> list[Record]:
        return future.result()


@contextmanager
def local_workers(plan: bytes, jobs: int) -> Iterator[Workers]:
    """Up to ``jobs`` processes, each started when first needed and all ended on leaving."""
    pool = _Pool(plan, jobs)
    try:
        yield pool
    finally:
        pool.close()


class _Pool:
    """One thread waits on each busy process."""

    def __init__(self, plan: bytes, jobs: int) -> None:
        self._processes = [_Process(plan) for _ in range(jobs)]
        self._idle: LifoQueue[_Process] = LifoQueue()
        for process in self._processes:
            self._idle.put(process)
        self._threads = ThreadPoolExecutor(jobs, thread_name_prefix="ma-dfrc-worker")

    def capacity(self) -> int:
        return 2 * len(self._processes)  # the next batch is ready while the last one is written

    def submit(self, tasks: list[int]) -> Future[list[Record]]:
        return self._threads.submit(self._run, tasks)

    def result(self, future: Future[list[Record]]) -> list[Record]:
        return future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.retire()
        self._threads.shutdown()
        for process in self._processes:
            process.reap()

    def _run(self, tasks: list[int]) -> list[Record]:
        process = self._idle.get()
        try:
            return process.run(tasks)
        finally:
            self._idle.put(process)


class _Process:
    """One worker, started again after it dies."""

    def __init__(self, plan: bytes) -> None:
        self._plan = plan
        self._child: subprocess.Popen[bytes] | None = None
        self._retired = False
        self._lock = threading.Lock()

    def run(self, tasks: list[int]) -> list[Record]:
        if self._child is None:
            self._start()
        return self._ask(tasks)

    def retire(self) -> None:
        """Kill the process, also from another thread, and start no other."""
        with self._lock:
            self._retired = True
            if self._child:
                self._child.kill()

    def reap(self) -> int | None:
        """End the process and close its pipes. Gives its exit status."""
        with self._lock:
            child, self._child = self._child, None
        if child is None:
            return None
        with suppress(OSError), child:
            child.kill()
        return child.wait()

    def _start(self) -> None:
        """A worker that cannot start is no scene's fault, so the second time it ends the run."""
        for last_try in (False, True):
            self._spawn()
            try:
                self._ask(self._plan)
                return
            except WorkerDied as death:
                if last_try:
                    raise ChildProcessError(f"a worker could not start: {death}") from None

    def _spawn(self) -> None:
        environment = {
            **os.environ,
            **dict.fromkeys(_THREAD_VARIABLES, "1"),
            "PYTHONPATH": os.pathsep.join(os.path.abspath(folder) for folder in sys.path),
        }
        with self._lock:
            if self._retired:
                raise ChildProcessError("the run has ended")
            self._child = subprocess.Popen(
                [*_COMMAND, *found_modules()],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=environment,
                start_new_session=True,  # Ctrl-C is the driver's to handle
            )

    def _ask(self, request: Any) -> Any:
        assert self._child and self._child.stdin and self._child.stdout
        try:
            pickle.dump(request, self._child.stdin)
            self._child.stdin.flush()
            reply = pickle.load(self._child.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                self._child.wait(timeout=5)
            raise WorkerDied(_describe_exit(self.reap() or 0)) from None
        if isinstance(reply, str):
            raise ChildProcessError(
                f"a worker could not load the study ({reply}); jobs=0 runs it in this process"
            )
        return reply


def _describe_exit(status: int) -> str:
    return f"killed by signal {-status}" if status < 0 else f"exit status {status}"
