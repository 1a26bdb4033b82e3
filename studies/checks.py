"""Checks of the arguments that every study takes."""

from ma_dfrc.errors import InputError, whole_number

MAX_JOBS = 1024


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that cannot be met."""
    if jobs is not None and scheduler is not None:
        raise InputError("jobs and scheduler: give one or the other")
    if jobs is not None:
        whole_number("jobs", jobs, 0, MAX_JOBS)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler: expected an address, got {scheduler!r:.60}")
