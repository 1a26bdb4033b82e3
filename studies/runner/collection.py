"""A folder of many runs, such as a leaderboard's, with one file of the settings that they share."""

from pathlib import Path

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import read_document
from ma_dfrc.files.versions import Document, stamp
from ma_dfrc.manifests import write_json
from ma_dfrc.version import __version__


def open_collection(folder: Path, kind: str, settings: Document | None = None) -> Document:
    """What its ``KIND.json`` holds. A new or empty folder first gets ``settings``, if given."""
    path = folder / f"{kind}.json"
    if not path.is_file():
        if settings is None:
            raise InputError(f"{folder}: holds no {kind}, since it has no {path.name}")
        if folder.is_file() or any(folder.glob("[!.]*")):
            raise InputError(f"{folder}: is neither empty nor a folder of {kind}; choose another")
        write_json(path, stamp(kind) | {"version": __version__} | settings)
    return read_document(path, kind)
