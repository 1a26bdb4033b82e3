"""Bytes and text from disk within the size limit, and writes that leave no half file."""

import errno
import io
import os
import secrets
import time
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .. import limits
from ..errors import InputError

FilePath = str | os.PathLike[str]

UNPACKED_BYTES, PACKING = 32 * 2**20, 16
"""A packed file may hold this much, or this many times its own size. Numbers pack about 3 to 1."""

_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "gbk", "latin_1"]
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_RETRY_SECONDS = (0.05, 0.1, 0.2)  # a virus scanner lets go of a file within moments


class FileInUseError(InputError):
    """Windows cannot write to a file that a program such as Excel holds open."""


@contextmanager
def naming(place: FilePath) -> Iterator[None]:
    """Put a file's name, or a place in it, before any ``InputError`` raised inside."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{place}: ", f"{place}, ")):
            raise
        joint = ", " if str(error).startswith("line ") else ": "
        raise InputError(f"{place}{joint}{error}") from None


@contextmanager
def undamaged(kind: str) -> Iterator[None]:
    """Blame the file for what goes wrong inside: each library has many ways to fail on one."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"not a whole {kind} file: truncated or damaged ({error})") from None


def check_size(n_bytes: int, what: str) -> None:
    """Refuse a file, or declared contents, above the limit."""
    if n_bytes > limits.MAX_FILE_BYTES:
        raise InputError(f"{what} is over the limit of {limits.MAX_FILE_BYTES // 2**20} MiB")


def check_unpacked(n_bytes: int, packed: int) -> None:
    """Refuse contents that are far larger than their file."""
    check_size(n_bytes, "the unpacked file")
    if n_bytes > max(UNPACKED_BYTES, PACKING * packed):
        raise InputError(
            f"the unpacked file is over the limit of {UNPACKED_BYTES // 2**20} MiB and of "
            f"{PACKING} times the packed one; if that is right, give it unpacked, or as CSV"
        )


class SizeBudget:
    """A running total of the memory that a file's arrays ask for."""

    def __init__(self) -> None:
        self.spent = 0

    def spend(self, count: int, item_bytes: int) -> None:
        """Count an array before it is allocated. Narrower numbers will become doubles."""
        self.spent += abs(count) * max(item_bytes, 8)
        check_size(self.spent, "the declared size of the arrays")


def read_bytes(path: FilePath) -> bytes:
    """A file's contents. A pipe, whose size is not known ahead, is read up to the limit."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path: expected a file name, got {type(path).__name__}")
    with naming(path):
        try:
            with Path(path).expanduser().open("rb") as file:
                check_size(size := os.fstat(file.fileno()).st_size, "the file")
                data = file.read(size or limits.MAX_FILE_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
        check_size(len(data), "the file")
        if not data:
            raise InputError("the file is empty")
    return data


def read_unpacked(path: FilePath) -> bytes:
    """A file's contents, unpacked if its name ends in ``.gz``, ``.bz2``, ``.xz`` or ``.zip``."""
    from fsspec.compression import compr
    from fsspec.utils import infer_compression

    data = read_bytes(path)
    if (kind := infer_compression(os.fspath(path))) is None:
        return data
    with naming(path), undamaged(kind):
        member = {}
        if kind == "zip":
            names = zipfile.ZipFile(io.BytesIO(data)).namelist()
            names = [name for name in names if name[-1] != "/" and "__MACOSX/" not in name]
            if len(names) != 1:
                raise InputError(f"the zip holds {len(names)} files; give one of them")
            member["filename"] = names[0]
        with compr[kind](io.BytesIO(data), mode="rb", **member) as file:  # type: ignore[index]
            contents = bytes(file.read(max(UNPACKED_BYTES, PACKING * len(data)) + 1))
        check_unpacked(len(contents), len(data))
    return contents


def decode(data: bytes) -> str:
    """Text with ``\\n`` line ends. All code pages agree on digits, and names only tell users apart.

    A short table gives the library little to go on: it may take UTF-8's degree sign for Chinese.
    """
    from charset_normalizer import from_bytes

    matches = from_bytes(data, cp_isolation=_ENCODINGS, threshold=float("inf"))
    best = min(matches, key=lambda m: ("\0" in str(m), m.encoding != "utf_8", "°" not in str(m), m))
    if "\0" in (text := str(best)):
        raise InputError("not text, or truncated or damaged")
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def write_atomically(
    path: FilePath, content: str | bytes | Iterable[bytes], *, overwrite: bool = True
) -> None:
    """Write a whole file or nothing, creating its folder. Text is written as UTF-8.

    A path that cannot be written raises ``InputError``, which is a ``FileInUseError`` if another
    program holds it open. A full disk stays an ``OSError``.
    """
    data = content.encode() if isinstance(content, str) else content
    target = Path(path).expanduser().resolve()
    check_writable(path, overwrite)
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.writelines([data] if isinstance(data, bytes) else data)
            file.flush()
            os.fsync(file.fileno())
        check_writable(path, overwrite)  # again, since writing may have taken a while
        _replace(draft, target)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _replace(draft: Path, target: Path) -> None:
    for seconds in _RETRY_SECONDS:
        try:
            draft.replace(target)
            return
        except PermissionError:
            if not target.exists():
                raise
            time.sleep(seconds)
    raise FileInUseError(
        f"{target}: another program holds it open; close it, and repeat the command"
    )


def check_writable(path: FilePath, overwrite: bool) -> None:
    """Refuse a path that cannot become a file, or whose file must be kept."""
    target = Path(path).expanduser().resolve()
    if not os.path.exists(target):
        folder = next(parent for parent in target.parents if os.path.exists(parent))
        if not folder.is_dir():
            raise InputError(f"{path}: cannot write it: {folder} is not a folder")
    elif not target.is_file():
        raise InputError(f"{path}: cannot write it: it is a folder or a device")
    elif not overwrite:
        raise InputError(f"{path}: already exists; choose another name, or ask to overwrite it")
