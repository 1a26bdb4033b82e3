"""Threads for batches of scenes or placements. The kernels release the interpreter lock."""

import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from itertools import pairwise

from ma_dfrc.errors import whole_number
from ma_dfrc.limits import cores

MAX_THREADS = 256
_LEAST_SHARE = 4  # fewer scenes would cost more to hand over than to run


def thread_count(requested: int | None) -> int:
    """``requested``, or else the usable cores within OMP_NUM_THREADS and NUMBA_NUM_THREADS."""
    if requested is not None:
        return whole_number("threads", requested, 1, MAX_THREADS)
    limits = (os.environ.get(name, "") for name in ("OMP_NUM_THREADS", "NUMBA_NUM_THREADS"))
    return max(1, min(cores(), MAX_THREADS, *(int(n) for n in limits if n.isdecimal())))


def run_in_shares(work: Callable[[int, int], None], count: int, threads: int) -> None:
    """Call ``work(first, stop)`` on shares that cover ``range(count)``.

    Scenes differ in cost and threads wake late, so each thread takes the next share once free.
    """
    threads = min(threads, count // _LEAST_SHARE)
    if threads <= 1:
        work(0, count)
        return
    waiting = deque(_shares(count, threads))

    def take_shares() -> None:
        while True:
            try:
                first, stop = waiting.popleft()
            except IndexError:
                return
            work(first, stop)

    others = [_pool(os.getpid(), threads - 1).submit(take_shares) for _ in range(threads - 1)]
    try:
        take_shares()
    finally:
        wait(others)
    for other in others:
        other.result()


@cache
def _shares(count: int, threads: int) -> tuple[tuple[int, int], ...]:
    """Ranges that shrink towards the end, so that the threads finish together."""
    edges = [0]
    while (left := count - edges[-1]) > 0:
        edges.append(edges[-1] + min(max(2 * left // (3 * threads), _LEAST_SHARE), left))
    return tuple(pairwise(edges))


@cache
def _pool(process: int, workers: int) -> ThreadPoolExecutor:
    """One for each process: a forked child would inherit a pool without its threads."""
    return ThreadPoolExecutor(workers, thread_name_prefix=f"ma-dfrc-{process}")
