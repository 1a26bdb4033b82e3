"""Checks of the arguments that every study takes."""

from typing import Any

import numpy as np

from ma_dfrc.errors import InputError

MAX_JOBS = 1024


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that cannot be met."""
    if jobs is not None and scheduler is not None:
        raise InputError("jobs and scheduler: give one or the other")
    if jobs is not None:
        whole_number("jobs", jobs, 0, MAX_JOBS)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler: expected an address, got {scheduler!r:.60}")


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    """``value``, if it is a whole number in that range."""
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or not least <= value <= most:
        raise InputError(
            f"{name}: expected a whole number from {least} to {most:,}, got {value!r:.60}"
        )
    return int(value)
