"""Workers on a Dask cluster."""

import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ma_dfrc.errors import InputError, InputWarning
from ma_dfrc.version import __version__

from ..reporting.progress import announce
from .driver import WorkerDied, Workers
from .journal import Record
from .tasks import run_pickled

if TYPE_CHECKING:
    from distributed import Client

CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 2.0  # workers come and go


@contextmanager
def cluster_workers(plan: bytes, address: str) -> Iterator[Workers]:
    """The workers of the scheduler at ``address``, which is left running."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("scheduler: needs Dask; install ma-dfrc with its 'dask' extra") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="ma-dfrc")
    except (OSError, ValueError) as error:
        raise InputError(f"scheduler: cannot connect to {address}: {error}") from None
    try:
        yield _Cluster(client, plan)
    finally:
        client.close()


class _Cluster:
    def __init__(self, client: "Client", plan: bytes) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        # A task, not scattered data: Dask can make it again after the worker that held it dies.
        self._plan = client.submit(bytes, plan, pure=False)
        threads = self._threads()
        self._workers, self._counted = len(threads), time.monotonic()
        if not threads:
            announce("Waiting for a Dask worker to join")
        elif max(threads) > 1:
            warnings.warn(
                "each Dask worker runs one scene at a time, whatever its threads; start them "
                "with --nthreads 1 --nworkers CORES",
                InputWarning,
                stacklevel=2,
            )

    def capacity(self) -> int:
        if time.monotonic() > self._counted + _RECOUNT_SECONDS:
            self._workers, self._counted = len(self._threads()), time.monotonic()
        return 2 * max(1, self._workers)

    def submit(self, tasks: list[int]) -> Future[list[Record]]:
        with self._connected():
            return self._executor.submit(_run_batch, __version__, self._plan, tuple(tasks))

    def result(self, future: Future[list[Record]]) -> list[Record]:
        from distributed import KilledWorker

        try:
            return future.result()
        except KilledWorker:
            raise WorkerDied("Dask lost every worker that took it") from None
        except CancelledError:
            raise ConnectionError("the Dask scheduler cancelled the run, or has gone") from None
        except Exception as error:
            raise ChildProcessError(
                f"a Dask worker could not run the study ({type(error).__name__}: {error}); every "
                f"worker needs ma-dfrc {__version__} and the modules of your own methods"
            ) from error

    def _threads(self) -> list[int]:
        with self._connected():
            return list(self._client.nthreads().values())

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask raises several kinds here, plain Exception among them
            raise ConnectionError(f"lost the Dask scheduler: {error}") from error


def _run_batch(version: str, plan: bytes, tasks: tuple[int, ...]) -> list[Record]:
    if version != __version__:
        raise ImportError(f"it has ma-dfrc {__version__}")
    return run_pickled(plan, tasks)
