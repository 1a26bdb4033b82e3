"""A folder of many runs, such as a leaderboard's, with one file of the settings that they share."""

import json
from pathlib import Path

from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import read_document
from ma_dfrc.files.storage import write_atomically
from ma_dfrc.files.versions import Document, stamp
from ma_dfrc.version import __version__


def open_collection(folder: Path, kind: str) -> Document:
    """What its ``KIND.json`` holds."""
    path = folder / f"{kind}.json"
    if not path.is_file():
        raise InputError(f"{folder}: holds no {kind}, since it has no {path.name}")
    return read_document(path, kind)


def start_collection(folder: Path, kind: str, settings: Document) -> Document:
    """The same, after giving these settings to a new or empty folder."""
    path = folder / f"{kind}.json"
    if not path.is_file():
        if folder.is_file() or any(folder.glob("[!.]*")):
            raise InputError(f"{folder}: is neither empty nor a folder of {kind}; choose another")
        content = stamp(kind) | {"version": __version__} | settings
        write_atomically(path, json.dumps(content, indent=1) + "\n")
    return open_collection(folder, kind)


def check_settings(folder: Path, stored: Document, settings: Document) -> None:
    """Refuse a folder that was made with others."""
    if changed := [key for key in settings if stored.get(key) != settings[key]]:
        raise InputError(f"{folder}: was made with another {changed[0]}; choose another folder")


def check_version(folder: Path, stored: Document, way_to_open: str) -> None:
    """Refuse to add to a folder that another version began: their rows would not compare."""
    if stored.get("version") != __version__:
        raise InputError(
            f"{folder}: was begun by ma-dfrc {stored.get('version')!s:.20}, so {__version__} "
            f"cannot add to it; choose another folder. {way_to_open}"
        )
