"""Finish what is missing of a plan in its folder."""

import warnings
from contextlib import closing, suppress

from ma_dfrc.errors import InputError, InputWarning, whole_number
from ma_dfrc.files.storage import FileInUseError
from ma_dfrc.limits import cores
from ma_dfrc.solution import Status

from ..methods.frozen import pickled
from ..reporting.progress import announce, progress_bar
from .cluster import ClusterWorkers
from .driver import Workers, drive
from .folder import RunFolder
from .journal import make_record
from .processes import LocalWorkers
from .tasks import Plan

MAX_JOBS = 1024


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    """Refuse a choice of workers that cannot be met."""
    if jobs is not None and scheduler is not None:
        raise InputError("jobs and scheduler: give one or the other")
    if jobs is not None:
        whole_number("jobs", jobs, 0, MAX_JOBS)
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler: expected an address, got {scheduler!r:.60}")


def finish(
    plan: Plan, folder: RunFolder, *, jobs: int | None, scheduler: str | None, label: str | None
) -> None:
    """Run the tasks that the folder lacks, or that failed. ``label`` heads any progress."""
    folder.journal.forget_failures()
    done, failed = folder.journal.done, None
    if label and done:
        announce(f"{label}: {done} of {plan.size} rows are already in {folder.path}")
    if folder.metrics != plan.metrics.describe():
        _measure_again(plan, folder)
    if done < plan.size:
        with suppress(FileInUseError):  # the journal has every row, so only the end needs it
            folder.rewrite_results()
        with closing(_workers(plan, jobs, scheduler, plan.size - done)) as workers:
            plan.compile()
            with progress_bar(label, plan.size, done=done) as advance:
                for records in drive(plan, folder.journal.missing(), workers):
                    folder.append(records)
                    advance(len(records))
                    failed = next((r.row for r in records if r.row.status == Status.FAILED), failed)
    folder.note(through=plan.through())
    folder.rewrite_results()
    if failed:
        message = f"some rows failed, such as {failed.method}'s: {failed.message}"
        warnings.warn(message, RuntimeWarning, stacklevel=5)


def _measure_again(plan: Plan, folder: RunFolder) -> None:
    """Give the finished rows the plan's metrics, from their stored designs."""
    folder.note(metrics={})  # so that an interruption leaves no mix of old and new ones
    for task in folder.journal.finished() if plan.metrics else ():
        (row,) = folder.journal.rows([task])
        if solution := folder.solution(task, row):
            asked = plan.cases.scene_at(*plan.locate(task)[:2])
            row = plan.measured(task, row, solution)
            folder.journal.append([make_record(task, row, solution, asked)])
    folder.note(metrics=plan.metrics.describe())


def _workers(plan: Plan, jobs: int | None, scheduler: str | None, tasks: int) -> Workers:
    if jobs == 0:
        return Workers(plan)
    try:
        sent = pickled(plan)
    except Exception as error:  # pickling runs the user's own code
        reason = f"a method or agent cannot be sent to workers ({error})"
        if scheduler:
            raise InputError(reason) from None
        warnings.warn(f"{reason}; running in this process", InputWarning, stacklevel=2)
        return Workers(plan)
    if scheduler:
        return ClusterWorkers(sent, scheduler)
    return LocalWorkers(sent, min(jobs or cores(), tasks))
