"""Progress on standard error: a bar on a terminal, a line now and then in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich import progress
from rich.console import Console

LOG_SECONDS = 15.0


@contextmanager
def progress_bar(label: str | None, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yields a function to call with the number of items just finished. No label shows nothing."""
    console = Console(stderr=True)
    if not label:
        yield lambda count: None
    elif console.is_terminal or console.is_jupyter:
        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            progress.TimeRemainingColumn(),
        )
        with progress.Progress(
            *columns,
            console=console,
            refresh_per_second=2,
            speed_estimate_period=600,
            redirect_stdout=False,
        ) as bar:
            task = bar.add_task(label, total=total, completed=done)
            yield lambda count: bar.advance(task, count)
    else:
        yield _Log(label, total, done).advance


def announce(text: str) -> None:
    """One line on standard error."""
    print(text, file=sys.stderr, flush=True)


class _Log:
    """The pace is taken from the first result on, which leaves out the workers' start."""

    def __init__(self, label: str, total: int, done: int) -> None:
        self._label, self._total, self._done = label, total, done
        self._started = self._printed = time.monotonic()
        self._first: tuple[float, int] | None = None
        announce(f"{label}: {done}/{total}")

    def advance(self, count: int) -> None:
        self._done += count
        now, left = time.monotonic(), self._total - self._done
        since, before = self._first = self._first or (now, self._done)
        if not count or (left and now - max(since, self._printed) < LOG_SECONDS):
            return
        self._printed = now
        text = f"{self._label}: {self._done}/{self._total} after {_clock(now - self._started)}"
        if left:
            text += f", about {_clock((now - since) * left / (self._done - before))} left"
        announce(text)


def _clock(seconds: float) -> timedelta:
    return timedelta(seconds=round(seconds))
