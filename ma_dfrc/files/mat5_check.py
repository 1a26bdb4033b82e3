"""A check of a v5 MAT-file's structure, made before SciPy reads it.

SciPy trusts the file: it allocates whatever sizes are declared, and a wrong type code can crash
the interpreter. After its header, a file is a list of elements, each a type code, a length and
that many bytes. A matrix element holds further elements: flags, dimensions, name, then contents.
"""

import math
import struct
import zlib
from collections.abc import Collection, Iterator

from .storage import SizeBudget, check_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {16, 17, 18}
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_CELL_BYTES = 256  # roughly what Python needs for each small array
_DEEPEST = 16


def plain_variables(data: bytes) -> bytes:
    """The file uncompressed, with only its variables made of numbers, text, cells and structs.

    Raises ``ValueError`` if it is damaged, and ``InputError`` if it is too large.
    """
    order = "<" if data[126:128] == b"IM" else ">"
    budget, unpacked = SizeBudget(), 0
    kept: list[bytes | memoryview] = [data[:_HEADER_BYTES]]
    for code, body in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if code == _COMPRESSED:
            code, body = _unpack(body, order, unpacked)
            unpacked += len(body)
        if code != _MATRIX:
            raise ValueError(f"a variable has type {code}")
        if body and _is_plain(body, order, budget, 0):
            kept += [struct.pack(f"{order}II", _MATRIX, len(body)), body]
    return b"".join(kept)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        code, length = struct.unpack_from(f"{order}II", data, position)
        if code >> 16:  # up to four bytes share a word with their length and code
            code, length, start, room = code & 0xFFFF, code >> 16, position + 4, 4
        else:
            start, room = position + 8, length if code == _COMPRESSED else -(-length // 8) * 8
        if length > room or start + length > len(data):
            raise ValueError("it ends inside a variable")
        yield code, data[start : start + length]
        position = start + room


def _unpack(body: memoryview, order: str, unpacked: int) -> tuple[int, memoryview]:
    stream = zlib.decompressobj()
    code, length = struct.unpack(f"{order}II", stream.decompress(body, 8))
    check_size(unpacked + length, "the declared size of the variables")
    # One byte more than is due takes the stream to its end, where its checksum is verified.
    contents = stream.decompress(stream.unconsumed_tail, length + 1)
    if len(contents) != length or not stream.eof:
        raise ValueError("a compressed variable has the wrong length")
    return code, memoryview(contents)


def _is_plain(matrix: memoryview, order: str, budget: SizeBudget, depth: int) -> bool:
    if not matrix:
        return True
    parts = _elements(matrix, order)
    flags = struct.unpack(f"{order}II", _next_numbers(parts))[0]
    kind, is_complex = flags & 0xFF, bool(flags & _COMPLEX_FLAG)
    if kind not in (_CELL, _STRUCT, _CHAR, *_NUMBER_CLASSES) or depth > _DEEPEST:
        return False
    sizes = _next_numbers(parts)
    if not 8 <= len(sizes) <= 128:
        raise ValueError("an array has too few or too many dimensions")
    count = math.prod(struct.unpack(f"{order}{len(sizes) // 4}I", sizes))
    _next_numbers(parts, _TEXT_TYPES)
    if kind == _STRUCT:
        (name_bytes,) = struct.unpack(f"{order}I", _next_numbers(parts))
        count *= len(_next_numbers(parts)) // name_bytes or 1
    if kind in (_CELL, _STRUCT):
        budget.spend(count, _CELL_BYTES)
        return _are_plain(parts, count, order, budget, depth + 1)
    budget.spend(count, 16 if is_complex else 8)
    for _ in range(1 + is_complex):
        _next_numbers(parts, _TEXT_TYPES if kind == _CHAR else ())
    if next(parts, None):
        raise ValueError("an array is longer than its contents")
    return True


def _are_plain(
    parts: Iterator[tuple[int, memoryview]], count: int, order: str, budget: SizeBudget, depth: int
) -> bool:
    for code, body in parts:
        count -= 1
        if code != _MATRIX or count < 0 or not _is_plain(body, order, budget, depth):
            return False
    return count == 0


def _next_numbers(
    parts: Iterator[tuple[int, memoryview]], also: Collection[int] = ()
) -> memoryview:
    code, body = next(parts, (0, memoryview(b"")))
    if code not in _NUMBER_TYPES and code not in also:
        raise ValueError(f"expected numbers, got type {code}")
    return body
