"""Compiling ahead, on the other cores.

A kernel is compiled when a call first reaches it, so one process learns of them one at a time.
To see further, a side process *rehearses* the call: it runs the kernels as plain Python on a copy
of the arguments, and notes each one reached. It compiles those into the cache from the last to the
first, while the caller works from the first. A rehearsal that fails only saves no time.
"""

import atexit
import logging
import os
import pickle
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from time import monotonic
from typing import Any

import numba

from ma_dfrc.limits import cores

_MOST_PROCESSES = 5  # beyond that, the longest chain of kernels sets the time
_MOST_BYTES = 2**26  # of arguments worth copying to each process
_STRETCH_S = 1.0  # of rehearsing, before compiling what it reached: enough for a default step
_IDLE_S = 20.0  # that a side process waits for the next call: longer than one takes to compile

_processes: list[subprocess.Popen[bytes]] = []


def compile_ahead(kernel: Any, arguments: tuple[Any, ...]) -> None:
    """Have the side processes compile what this call will reach, and return at once."""
    if "python" not in Path(sys.executable).name.lower():  # embedded, as in MATLAB
        return
    with suppress(OSError, pickle.PicklingError):
        arrays: list[pickle.PickleBuffer] = []
        pickle.dumps(arguments, 5, buffer_callback=arrays.append)
        if sum(array.raw().nbytes for array in arrays) <= _MOST_BYTES:
            call = pickle.dumps((kernel, arguments), 5)
            for process in _side_processes():
                Thread(target=_send, args=(process, call), daemon=True).start()


def _side_processes() -> list[subprocess.Popen[bytes]]:
    """New interpreters, which unlike multiprocessing's never run the user's script again."""
    _processes[:] = [process for process in _processes if process.poll() is None]
    command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
    env = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    usable = min(cores(), vars(numba.config)["NUMBA_NUM_THREADS"])
    while len(_processes) < min(usable - 1, _MOST_PROCESSES):
        _processes.append(subprocess.Popen(command, stdin=subprocess.PIPE, env=env, **quiet))
    return _processes


def _send(process: Any, call: bytes) -> None:
    with suppress(OSError, ValueError):  # it has ended
        process.stdin.write(call)
        process.stdin.flush()


@atexit.register
def _stop() -> None:
    for process in _processes:
        process.kill()
        process.wait()


class Rehearsal:
    """Stands in for the calls of kernels in a side process."""

    def __init__(self) -> None:
        self.calls: SimpleQueue[Any] = SimpleQueue()
        self._seen: set[Any] = set()
        self._reached: list[tuple[Any, Any]] = []
        self._until = 0.0

    def run(self, kernel: Any, arguments: tuple[Any, ...]) -> None:
        """Compile all that this call reaches."""
        self._until = monotonic() + _STRETCH_S
        with suppress(Exception):  # plain Python raises where compiled code gives NaN
            kernel.__wrapped__(*arguments)
        self._compile()

    def call(self, kernel: Any, *arguments: Any) -> Any:
        """Note the kernel and its types, and run it uncompiled."""
        if not kernel.linked:
            request = kernel, kernel.kinds(map(numba.typeof, arguments))
            if request not in self._seen:
                self._seen.add(request)
                self._reached.append(request)
            if monotonic() > self._until:
                if not self._reached or not self.calls.empty():
                    raise TimeoutError  # only repeats are left, or the caller has moved on
                self._compile()
        return kernel.__wrapped__(*arguments)

    def _compile(self) -> None:
        while self._reached:
            kernel, kinds = self._reached.pop()
            with suppress(Exception):  # types that no compiled caller would give
                kernel.build_if_wanted(kinds)
        self._until = monotonic() + _STRETCH_S

    def listen(self) -> None:
        """Queue the calls that the parent sends, and end the process when the parent ends."""
        with suppress(Exception):
            while True:
                self.calls.put(pickle.load(sys.stdin.buffer))
        os._exit(0)


def serve() -> None:
    """The main loop of a side process."""
    logging.disable()
    rehearsal = Rehearsal()
    Thread(target=rehearsal.listen, daemon=True).start()
    with suppress(Empty):
        while True:
            kernel, arguments = rehearsal.calls.get(timeout=_IDLE_S)
            type(kernel).__call__ = lambda *call: rehearsal.call(*call)
            rehearsal.run(kernel, arguments)
    os._exit(0)  # the listener holds stdin, which an orderly exit would wait for
