"""Compressed files, unpacked within the size limit."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from typing import Any

from ... import limits
from ...errors import InputError
from ..storage import FilePath, check_size, naming, read_bytes, undamaged

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_STREAMS: dict[bytes, tuple[str, Callable[[io.BytesIO], Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}


def read_unpacked(path: FilePath) -> bytes:
    """A file's contents, out of gzip, bzip2, xz or a zip of one file if it is one of those."""
    data = read_bytes(path)
    with naming(path):
        for signature, (kind, opened) in _STREAMS.items():
            if data.startswith(signature):
                with undamaged(kind):
                    return _contents(opened(io.BytesIO(data)))
        if data.startswith(ZIP):
            with undamaged("zip"), zipfile.ZipFile(io.BytesIO(data)) as archive:
                names = [n for n in archive.namelist() if n[-1] != "/" and "__MACOSX/" not in n]
                if len(names) == 1 and not names[0].endswith((".npy", ".xml")):
                    return _contents(archive.open(names[0]))
    return data


def _contents(stream: Any) -> bytes:
    with stream:
        data = stream.read(limits.MAX_FILE_BYTES + 1)
    check_size(len(data), "the unpacked file")
    if not data:
        raise InputError("the unpacked file is empty")
    return bytes(data)
