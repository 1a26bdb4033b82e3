"""``manifest.json``: the settings of a run, and what it ran on."""

import json
import platform
import warnings
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from ma_dfrc.errors import InputError, InputWarning
from ma_dfrc.files.documents import entry, read_document
from ma_dfrc.files.storage import naming, write_atomically
from ma_dfrc.files.versions import NEWEST, Document, stamp
from ma_dfrc.folder_lock import MANIFEST
from ma_dfrc.version import __version__

from .tasks import Plan

_KIND = "run"
_LIBRARIES = (
    "numpy",
    "scipy",
    "numba",
    "cvxpy",
    "clarabel",
    "gymnasium",
    "torch",
    "stable-baselines3",
)


def write_manifest(folder: Path, plan: Plan) -> None:
    """Record the settings of a new run."""
    manifest = {
        **stamp(_KIND),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "settings": plan.settings(),
        "left_out": plan.left_out,
        "through": plan.through(),
        "metrics": plan.metrics.describe(),
    }
    store_manifest(folder, manifest)


def store_manifest(folder: Path, manifest: Document) -> None:
    """Write the file, whole or not at all."""
    write_atomically(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def read_manifest(folder: Path) -> Document:
    """The manifest of a run in a format that this release reads."""
    with naming(folder / MANIFEST):
        manifest = read_document(folder / MANIFEST, _KIND)
        for key in ("settings", "versions", "left_out", "through", "metrics"):
            entry(manifest, key, dict)
    return manifest


def check_same_run(folder: Path, settings: Document) -> None:
    """Refuse a folder that was started by another version, or with other settings."""
    manifest = read_manifest(folder)
    begun = manifest["versions"].get("ma-dfrc")
    if (begun, manifest["format_version"]) != (__version__, NEWEST[_KIND]):
        raise InputError(
            f"{folder}: was begun by ma-dfrc {begun}, whose rows may not compare with those of "
            f"{__version__}. Choose another folder; ma_dfrc.studies.load_results({str(folder)!r}) "
            "opens this one, finished or not"
        )
    if changes := _first_changes(manifest["settings"], json.loads(json.dumps(settings))):
        raise InputError(
            f"{folder}: holds a run with other settings ({changes}); choose another folder"
        )
    if changes := _first_changes(manifest["versions"], _versions()):
        warnings.warn(
            f"{folder} was started with other versions ({changes}); its numbers may differ from "
            "those of a new run",
            InputWarning,
            stacklevel=2,
        )


def _versions() -> dict[str, str]:
    versions = {"ma-dfrc": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _first_changes(stored: Any, wanted: Any) -> str:
    there, now = dict(_leaves(stored)), dict(_leaves(wanted))
    changed = [place for place in there | now if there.get(place) != now.get(place)]
    return "; ".join(
        f"{p}: {there.get(p)!r:.40} there, {now.get(p)!r:.40} now" for p in changed[:3]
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
