"""Workers on a Dask cluster."""

import math
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from uuid import uuid4

from ma_dfrc.errors import InputError, InputWarning
from ma_dfrc.version import __version__

from ..reporting.progress import announce
from .driver import Batch, BatchLost, WorkerDied, Workers
from .journal import Record
from .tasks import ONE_AT_A_TIME, run_pickled

CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0  # workers come and go


class ClusterWorkers(Workers):
    """The workers of the scheduler at ``address``, which is left running.

    Dask blames every task that a dead worker held, and runs each on further workers. So a batch
    sets a flag on the scheduler while it runs. A flag that is still set shows that this batch's
    worker died, and keeps it from starting again.
    """

    def __init__(self, pickled_plan: bytes, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("scheduler: needs Dask; install ma-dfrc's 'dask' extra") from None
        try:
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="ma-dfrc")
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
        self._client, self._executor = client, client.get_executor(pure=False)
        self._flags: dict[Batch, str] = {}
        self._workers, self._counted, self._losses = -1, -math.inf, 0
        try:
            client.run_on_scheduler(_check_version, __version__)
        except Exception as error:  # whatever importing raised there
            self.close()
            raise ChildProcessError(
                f"the Dask scheduler could not load the study ({type(error).__name__}: {error}); "
                f"like the workers, it needs ma-dfrc {__version__}"
            ) from error
        # A task, not scattered data: Dask can make it again after the worker that held it dies.
        self._send_plan = partial(client.submit, bytes, pickled_plan, pure=False)
        self._sent = self._send_plan()
        if max(self._threads(), default=1) > 1:
            warnings.warn(
                "each Dask worker runs one scene at a time, whatever its threads; start them "
                "with --nthreads 1 --nworkers CORES",
                InputWarning,
                stacklevel=2,
            )

    def capacity(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            before, self._workers = self._workers, len(self._threads())
            self._counted = time.monotonic()
            if before and not self._workers:
                lost = "No Dask worker is left. " if before > 0 else ""
                announce(f"{lost}Waiting for a Dask worker to join; Ctrl-C stops the run")
        return 2 * max(1, self._workers)

    def submit(self, tasks: list[int]) -> Batch:
        flag = f"ma-dfrc-{uuid4().hex}"
        with self._connected():
            if self._sent.status == "error":
                self._sent = self._send_plan()
            future = self._executor.submit(_run_batch, __version__, self._sent, tuple(tasks), flag)
        self._flags[future] = flag
        return future

    def result(self, future: Batch) -> list[Record]:
        from distributed import Event, KilledWorker

        flag = self._flags.pop(future)
        try:
            records = future.result()
        except KilledWorker:
            records = None
        except CancelledError:
            raise ConnectionError("the Dask scheduler cancelled the run, or has gone") from None
        except Exception as error:
            raise ChildProcessError(
                f"a Dask worker could not run the study ({type(error).__name__}: {error}); every "
                f"worker needs ma-dfrc {__version__} and the modules of your own methods"
            ) from error
        if records is not None:
            self._losses = 0
            return records
        with self._connected():
            guilty = Event(flag, self._client).is_set()  # and stays so: Dask may yet try it again
        self._losses = 0 if guilty else self._losses + 1
        if self._losses > 3 * (len(self._flags) + 1):
            raise ChildProcessError("the Dask workers keep dying before they start a scene")
        raise WorkerDied("Dask lost it") if guilty else BatchLost

    def close(self) -> None:
        self._client.close()

    def _threads(self) -> list[int]:
        with self._connected():
            return list(self._client.nthreads().values())

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask raises several kinds here, plain Exception among them
            raise ConnectionError(f"lost the Dask scheduler: {error}") from error


def _check_version(version: str) -> None:
    if version != __version__:
        raise ImportError(f"it has ma-dfrc {__version__}")


def _run_batch(version: str, plan: bytes, tasks: tuple[int, ...], flag: str) -> list[Record] | None:
    """``None`` if the batch has been started before, by a worker that died."""
    from distributed import Event, get_client

    _check_version(version)
    with ONE_AT_A_TIME:
        running = Event(flag, get_client())
        if running.is_set():
            return None
        running.set()
        try:
            return run_pickled(plan, tasks)
        finally:
            running.clear()
