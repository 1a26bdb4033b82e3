"""Bytes and text from disk within the size limit, and writes that leave no half file."""

import codecs
import errno
import os
import secrets
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .. import limits
from ..errors import InputError

FilePath = str | os.PathLike[str]

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CHUNK_BYTES = 2**22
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
    chunks: list[bytes] = []
    with naming(path):
        try:
            with Path(path).expanduser().open("rb") as file:
                check_size(os.fstat(file.fileno()).st_size, "the file")
                while chunk := file.read(_CHUNK_BYTES):
                    check_size(len(chunks) * _CHUNK_BYTES + len(chunk), "the file")
                    chunks.append(chunk)
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None
        if not chunks:
            raise InputError("the file is empty")
    return b"".join(chunks)


def decode(data: bytes) -> str:
    """Text with ``\\n`` line ends, from UTF-8, UTF-16, UTF-32 or a Windows code page.

    A file does not say which code page it has. They all agree on digits and column names, and
    other text only tells users apart, so any one serves; bytes that it lacks stay distinct.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    start = data[:4096]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-be" if start[::2].count(0) > start[1::2].count(0) else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(
                f"not valid {encoding} text at byte {error.start}: truncated, or not a text file"
            ) from None
        text = data.decode("cp1252", errors="backslashreplace")
    text = text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"line {line}: a zero byte; the file is damaged, or is not text")
    return text


def write_atomically(
    path: FilePath, content: str | bytes | Iterable[bytes], *, overwrite: bool = True
) -> Path:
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
    return Path(path)


def append_rows(path: Path, rows: bytes) -> None:
    """Append to a table, unless people have it open. It must be written afresh at the end."""
    try:
        with suppress(PermissionError), path.open("ab") as file:
            file.write(rows)
    except OSError as error:  # that of a full disk names no file
        raise OSError(error.errno, error.strerror, str(path)) from None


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
