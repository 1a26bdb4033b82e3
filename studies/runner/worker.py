"""A local worker: reads a pickled plan, then batches, and answers each on standard output."""

import logging
import os
import pickle
import signal
import sys
import threading
from contextlib import nullcontext
from queue import SimpleQueue
from typing import Any, BinaryIO

from ma_dfrc.working_folder import searching_working_folder

from .tasks import run_pickled


def main() -> None:
    """Serve until the driver's end of the pipe closes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    logging.getLogger("ma_dfrc.progress").disabled = True  # the driver shows the progress
    requests, replies = _take_pipes()
    inbox: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, inbox), daemon=True).start()
    plan = inbox.get()
    tasks: list[int] = []  # the first answer says that the plan has loaded
    while True:
        try:
            reply: Any = run_pickled(plan, tasks)
        except Exception as error:
            reply = f"{type(error).__name__}: {error}"
        try:
            pickle.dump(reply, replies)
            replies.flush()
        except OSError:
            os._exit(0)
        tasks = inbox.get()


def _take_pipes() -> tuple[BinaryIO, BinaryIO]:
    """Move the pipes aside, so that what a user's method prints goes to standard error."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def _listen(requests: BinaryIO, inbox: SimpleQueue[Any]) -> None:
    """On a thread of its own, so that the driver's death is seen in the middle of a task."""
    try:
        while True:
            inbox.put(pickle.load(requests))
    finally:
        os._exit(0)


if __name__ == "__main__":
    with searching_working_folder(sys.argv[1:]) if sys.argv[1:] else nullcontext():
        main()
