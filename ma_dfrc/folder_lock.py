"""Holding a run's folder for one process."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from .errors import InputError

MANIFEST = "manifest.json"


@contextmanager
def lock_folder(folder: Path, kind: str = "run") -> Iterator[None]:
    """Hold a folder that is new, empty or has a manifest. ``kind`` is its name in messages.

    Hidden files do not count: a run that is killed while it starts leaves its lock, or a draft.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file, but a {kind} needs a folder")
    if any(folder.glob("[!.]*")) and not (folder / MANIFEST).exists():
        raise InputError(f"{folder}: is not empty, and is not a {kind}; choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(lock := folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: in use by another process, whose {kind} goes on; if not, delete {lock}"
        ) from None
    with held:
        yield
