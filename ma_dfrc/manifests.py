"""Folders that a later call resumes: only under the version and the settings that began them."""

import json
import platform
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from .errors import InputError, InputWarning
from .files.documents import entry, read_document
from .files.storage import naming, write_atomically
from .files.versions import NEWEST, Document, stamp
from .version import __version__

MANIFEST = "manifest.json"

_SOLVING = ("numpy", "scipy", "numba", "cvxpy", "clarabel")
_LEARNING = ("gymnasium", "torch", "stable-baselines3")
_WAYS_TO_OPEN = {
    "run": "ma_dfrc.studies.load_results({0!r}) opens this one, finished or not",
    "leaderboard": "ma_dfrc.studies.load_leaderboard({0!r}) opens this one",
    "figures": "Its finished figures still redraw by name, and load_results opens each of runs/",
    "training": "load_agent({0!r}) or --agent {0} opens its best agent, and --start {0} goes on "
    "from that agent",
}


@contextmanager
def claim_folder(folder: Path, kind: str, settings: Document, **notes: Any) -> Iterator[None]:
    """Hold a folder that is new, empty or resumable. A new one's manifest also gets ``notes``."""
    begun = check_resumable(folder, kind, settings)  # before the lock, which changes the folder
    if not begun:
        _check_unused(folder, kind)
    with _locked(folder, kind):
        if not (begun or check_resumable(folder, kind, settings)):
            manifest = stamp(kind) | {"versions": _versions(), "settings": settings} | notes
            write_json(folder / MANIFEST, manifest)
        yield


def open_collection(folder: Path, kind: str, settings: Document | None = None) -> Document:
    """The ``KIND.json`` of a folder of many runs. A new one first gets ``settings``, if given."""
    if not (path := folder / f"{kind}.json").is_file():
        if settings is None:
            raise InputError(f"{folder}: holds no {kind}, since it has no {path.name}")
        _check_unused(folder, kind)
        write_json(path, stamp(kind) | {"version": __version__} | settings)
    return read_document(path, kind)


def check_resumable(folder: Path, kind: str, settings: Document) -> bool:
    """Whether the folder has a manifest. One of another version or other settings is refused."""
    if not (folder / MANIFEST).exists():
        return False
    manifest = read_manifest(folder, kind)
    check_version(folder, kind, manifest, manifest["versions"].get("ma-dfrc"))
    check_settings(folder, manifest["settings"], settings)
    if changes := _first_changes(manifest["versions"], _versions()):
        message = f"{folder} was begun with other versions ({changes}), which may round differently"
        warnings.warn(message, InputWarning, stacklevel=2)
    return True


def check_version(folder: Path, kind: str, stored: Document, begun_by: object) -> None:
    """Refuse to add to a folder that another version began: their numbers would not compare."""
    if (begun_by, stored["format_version"]) != (__version__, NEWEST[kind]):
        raise InputError(
            f"{folder}: was begun by ma-dfrc {begun_by!s:.20}, so {__version__} cannot add to it; "
            f"choose another folder. {_WAYS_TO_OPEN[kind].format(str(folder))}"
        )


def check_settings(folder: Path, stored: Document, settings: Document) -> None:
    """Refuse a folder that was made with others, and name the first that differ."""
    if changes := _first_changes(stored, json.loads(json.dumps(settings))):
        raise InputError(f"{folder}: was made with other settings ({changes}); choose another")


def read_manifest(folder: Path, kind: str, *notes: str) -> Document:
    """A folder's manifest, which must hold these notes, as the newest version of its kind."""
    with naming(folder / MANIFEST):
        manifest = read_document(folder / MANIFEST, kind)
        for key in ("settings", "versions", *notes):
            entry(manifest, key, dict)
    return manifest


def write_json(path: Path, document: Document) -> None:
    """Write the file, whole or not at all."""
    write_atomically(path, json.dumps(document, indent=1) + "\n")


def _check_unused(folder: Path, kind: str) -> None:
    """Hidden files do not count: a run that is killed while it starts leaves a lock, or a draft."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file; give a folder for the {kind}")
    if any(folder.glob("[!.]*")):
        raise InputError(f"{folder}: is not empty, and holds no {kind}; choose another folder")


def _locked(folder: Path, kind: str) -> AbstractContextManager[Any]:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        return FileLock(lock := folder / ".lock").acquire(timeout=0)
    except Timeout:
        raise InputError(
            f"{folder}: in use by another process, whose {kind} goes on; if not, delete {lock}"
        ) from None


@cache
def _versions() -> dict[str, str]:
    versions = {"ma-dfrc": __version__, "python": platform.python_version()}
    for library in (*_SOLVING, *_LEARNING):
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _first_changes(stored: Any, wanted: Any) -> str:
    there, now = dict(_leaves(stored)), dict(_leaves(wanted))
    changed = [place for place in there | now if there.get(place) != now.get(place)]
    return "; ".join(
        f"{p}: {there.get(p)!r:.120} there, {now.get(p)!r:.120} now" for p in changed[:3]
    )


def _leaves(value: Any, place: str = "") -> Iterator[tuple[str, Any]]:
    if value and isinstance(value, dict):
        for key, each in value.items():
            yield from _leaves(each, f"{place}.{key}".lstrip("."))
    elif value and isinstance(value, list):
        for index, each in enumerate(value):
            yield from _leaves(each, f"{place}[{index}]")
    else:
        yield place, value
