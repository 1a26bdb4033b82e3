"""A check of a v5 MAT-file's structure, made before SciPy reads it.

SciPy trusts the file: it allocates whatever sizes are declared, and a wrong type code can crash
the interpreter. After its header, a file is a list of elements, each a type code, a length and
that many bytes. A matrix element holds further elements: flags, dimensions, name, then contents.
"""

import math
import struct
import zlib
from collections.abc import Collection

from ..storage import SizeBudget, check_size
from .tree import DEEPEST, NODE_BYTES

UNREAD = "\x01unread\x01"
"""The text that takes the place of an array which SciPy is not to read."""

_HEADER_BYTES = 128
_INT8, _INT32, _UINT32, _MATRIX, _COMPRESSED, _UTF8 = 1, 5, 6, 14, 15, 16
_NUMBER_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13}
_TEXT_TYPES = {16, 17, 18}
_CELL, _STRUCT, _CHAR, _OPAQUE = 1, 2, 4, 17
_NUMBER_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800


def plain_variables(data: bytes) -> bytes:
    """The file uncompressed, with ``UNREAD`` for all but numbers, text, cells and structs.

    Raises ``ValueError`` if it is damaged, and ``InputError`` if it is too large.
    """
    order = "<" if data[126:128] == b"IM" else ">"
    budget, unpacked = SizeBudget(), 0
    file = _Elements(memoryview(data)[_HEADER_BYTES:], order, budget)
    kept = [data[:_HEADER_BYTES]]
    while file.position < len(file.data):
        if file.peek()[0] == _COMPRESSED:
            contents = _unpack(file.take({_COMPRESSED})[1], order, unpacked)
            unpacked += len(contents)
            variable = _Elements(memoryview(contents), order, budget).matrix(0)
        else:
            variable = file.matrix(0)
        kept += [variable] if len(variable) > 8 else []
    return b"".join(kept)


def _unpack(body: memoryview, order: str, unpacked: int) -> bytes:
    stream = zlib.decompressobj()
    tag = stream.decompress(body, 8)
    _, length = struct.unpack(f"{order}II", tag)
    check_size(unpacked + length, "the declared size of the variables")
    # One byte more than is due takes the stream to its end, where its checksum is verified.
    contents = stream.decompress(stream.unconsumed_tail, length + 1)
    if len(contents) > length or not stream.eof:
        raise ValueError("a compressed variable has the wrong length")
    return tag + contents


class _Elements:
    """A walk over elements that copies each matrix as SciPy may see it."""

    def __init__(self, data: memoryview, order: str, budget: SizeBudget) -> None:
        self.data, self.position = data, 0
        self._order, self._budget = order, budget
        self._overstated = 0

    def peek(self) -> tuple[int, ...]:
        """The two words of the next tag."""
        return struct.unpack_from(f"{self._order}II", self.data, self.position)

    def take(self, codes: Collection[int] = _NUMBER_TYPES) -> tuple[int, memoryview]:
        """The next element's type, which must be one of ``codes``, and its bytes."""
        code, length = self.peek()
        if code >> 16:  # up to four bytes share a word with their length and code
            code, length, start, room = code & 0xFFFF, code >> 16, self.position + 4, 4
        else:
            start, room = self.position + 8, length + (0 if code == _COMPRESSED else -length % 8)
        if length > room or start + length > len(self.data):
            raise ValueError("it ends inside a variable")
        if code not in codes:
            raise ValueError(f"an array has a part of type {code}")
        self.position = start + room
        return code, self.data[start : start + length]

    def matrix(self, depth: int) -> bytes:
        """The next element, which must be a matrix."""
        code, length = self.peek()
        if code != _MATRIX:
            raise ValueError(f"a variable has type {code}")
        self.position += 8
        start, end, overstated = self.position, self.position + length, self._overstated
        if not length:
            return self._element(_MATRIX, b"")
        flags = struct.unpack(f"{self._order}II", self.take()[1])[0]
        kind = flags & 0xFF
        sizes = self.take()[1] if kind != _OPAQUE else bytes(8)
        if not 8 <= len(sizes) <= 128:
            raise ValueError("an array has too few or too many dimensions")
        shape = struct.unpack(f"{self._order}{len(sizes) // 4}I", sizes)
        _, name = self.take(_NUMBER_TYPES | _TEXT_TYPES)
        if kind not in (_CELL, _STRUCT, _CHAR, *_NUMBER_CLASSES) or depth > DEEPEST:
            if not self.position <= end <= len(self.data):
                raise ValueError("it ends inside a variable")
            self.position = end
            return self._unread(name)
        header = self.data[start : self.position]
        if kind in (_CELL, _STRUCT):
            contents = self._members(kind, shape, depth)
        else:
            contents = self._values(kind, shape, bool(flags & _COMPLEX_FLAG))
        # Octave declares four bytes too many for a small matrix of text, and for all around it.
        if kind == _CHAR and end - self.position == 4:
            self._overstated += 4
        if not -8 < end - self.position - (self._overstated - overstated) <= 0:
            raise ValueError("an array's length is not that of its contents")
        if contents is None:
            return self._unread(name)
        return self._element(_MATRIX, b"".join([header, *contents]))

    def _members(self, kind: int, shape: tuple[int, ...], depth: int) -> list[bytes] | None:
        count, names = math.prod(shape), []
        if kind == _STRUCT:
            (_, width), (_, fields) = self.take(), self.take()
            if not fields:
                return None
            count *= len(fields) // struct.unpack(f"{self._order}I", width)[0] or 1
            names = [self._element(_INT32, bytes(width)), self._element(_INT8, bytes(fields))]
        self._budget.spend(count, NODE_BYTES)
        return names + [self.matrix(depth + 1) for _ in range(count)]

    def _values(self, kind: int, shape: tuple[int, ...], is_complex: bool) -> list[bytes] | None:
        count = math.prod(shape)
        self._budget.spend(count, 16 if is_complex else 8)
        codes = _NUMBER_TYPES | _TEXT_TYPES if kind == _CHAR else _NUMBER_TYPES
        parts = [self.take(codes) for _ in range(1 + is_complex)]
        code, body = parts[0]
        if code == _UTF8 and len(str(body, "utf-8", "replace")) < count:
            return None  # Octave counts the bytes of such text, and SciPy its letters
        return [self._element(code, body) for code, body in parts]

    def _unread(self, name: memoryview) -> bytes:
        parts = (
            self._element(_UINT32, struct.pack(f"{self._order}II", _CHAR, 0)),
            self._element(_INT32, struct.pack(f"{self._order}II", 1, len(UNREAD))),
            self._element(_INT8, name),
            self._element(_UTF8, UNREAD.encode()),
        )
        return self._element(_MATRIX, b"".join(parts))

    def _element(self, code: int, body: bytes | memoryview) -> bytes:
        tag = struct.pack(f"{self._order}II", code, len(body))
        return b"".join([tag, body, bytes(-len(body) % 8)])
