"""Finish what is missing of a plan in its folder."""

import warnings
from contextlib import AbstractContextManager, nullcontext

import cloudpickle

from ma_dfrc.errors import InputError, InputWarning

from ..reporting.progress import announce, progress_bar
from .cluster import cluster_workers
from .driver import Workers, drive
from .folder import RunFolder
from .processes import InProcess, local_workers, usable_cores
from .tasks import Plan


def finish(
    plan: Plan, folder: RunFolder, *, jobs: int | None, scheduler: str | None, label: str | None
) -> None:
    """Run the tasks that the folder lacks. ``label`` heads the progress; ``None`` shows none."""
    done = folder.journal.done
    if label and done:
        announce(f"{label}: {done} of {plan.size} rows are already in {folder.path}")
    if done < plan.size:
        folder.rewrite_results()
        with _workers(plan, jobs, scheduler, plan.size - done) as workers:
            plan.compile()
            with progress_bar(label or "", plan.size, done=done, show=bool(label)) as advance:
                for records in drive(plan, folder.journal.missing(), workers):
                    folder.append(records)
                    advance(len(records))
    folder.rewrite_results()


def _workers(
    plan: Plan, jobs: int | None, scheduler: str | None, tasks: int
) -> AbstractContextManager[Workers]:
    if jobs == 0:
        return nullcontext(InProcess(plan))
    try:
        pickled = cloudpickle.dumps(plan)
    except Exception as error:  # pickling runs the user's own code
        reason = f"a method or agent cannot be sent to workers ({error})"
        if scheduler:
            raise InputError(reason) from None
        warnings.warn(f"{reason}; running in this process", InputWarning, stacklevel=2)
        return nullcontext(InProcess(plan))
    if scheduler:
        return cluster_workers(pickled, scheduler)
    return local_workers(pickled, min(jobs or usable_cores(), tasks))
