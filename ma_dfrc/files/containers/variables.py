"""Named arrays from MATLAB, Octave and NumPy files, wherever in a struct they stand."""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ..storage import FilePath, SizeBudget, check_unpacked, naming, undamaged
from ..versions import NEWEST, checked_version, kind_of
from .mat5 import is_mat4, scipy_tree
from .mat5_check import plain_variables
from .octave_text import is_octave_text, octave_tree
from .tree import Leaf, Node, loaded, unread
from .workbook import ZIP, is_workbook

_UNSUPPORTED = {
    rb"\x93NUMPY": "a .npy file holds one unnamed array; save named arrays with numpy.savez",
    rb"\x89HDF": "plain HDF5 is not read; save it as .npz, or as .mat with -v7 or -v7.3",
    rb"\x80[\x04\x05]\x95": "a pickle is never loaded; save the arrays with numpy.savez",
    b"Octave-1-": "Octave's own binary format is not read; save with -v7, or with no option",
    rb"\x1f\x8b|BZh\d|\xfd7zXZ": "it is packed, so its name must end in .gz, .bz2 or .xz",
    b"PAR1": "Parquet is not read; save the table as CSV",
    rb".*\.p2m$": "Wireless InSite's .p2m is not read; convert it with DeepMIMO 4 for "
    "scene_from_deepmimo, or write its rays as a table",
    rb".*\.s\d+p$": "Touchstone is not read; write S21 at one frequency and each place as a table "
    "of user, position_m, channel_re, channel_im",
}
"""How the contents or the name of a file in another format begin, and the way in for it."""


class Step(NamedTuple):
    """The way into one element of a cell or struct array, which has a name and a length."""

    name: str
    place: int
    length: int


@dataclass(eq=False)
class Variable:
    """An array, or one field in all the elements of the cell and struct arrays around it."""

    path: tuple[str, ...]
    kind: str
    leaves: list[tuple[tuple[Step, ...], Leaf]] = field(default_factory=list)

    def __str__(self) -> str:
        return ".".join(self.path)

    @property
    def name(self) -> str:
        """The last part of the path, in lower case."""
        return self.path[-1].lower()

    @property
    def size(self) -> int | None:
        """How many numbers or texts it holds; ``None`` if it cannot be read."""
        sizes = [leaf.size for _, leaf in self.leaves]
        return None if None in sizes else sum(filter(None, sizes))

    @cached_property
    def parts(self) -> list[Any]:
        """The value of each leaf."""
        with naming(str(self)), undamaged(self.kind):
            return [leaf.load() for _, leaf in self.leaves]

    def value(self) -> Any:
        """The array or text, or all the values of its parts as one vector."""
        if len(self.parts) == 1:
            return self.parts[0]
        values = [value for part in self.parts for value in np.ravel(part).tolist()]
        return np.array(values, object if any(isinstance(v, str) for v in values) else None)


class Variables(list[Variable]):
    """All that a file holds."""

    def find(self, name: str) -> Variable | None:
        """The variable of this name. One inside a struct counts only if there is none outside."""
        named = [variable for variable in self if variable.name == name]
        found = [each for each in named if len(each.path) == min(len(v.path) for v in named)]
        if len(found) > 1:
            raise InputError(f"{found[0]} and {found[1]}: keep only one of them")
        return found[0] if found else None

    def missing(self, name: str) -> InputError:
        """The error for a variable that is not there."""
        held = f"no variable {name!r}; the file holds {', '.join(map(str, self)):.200}"
        try:
            for variable in self:
                if variable.size is None:
                    variable.value()
        except InputError as error:
            return InputError(f"{held} ({error})")
        return InputError(held)


def read_variables(path: FilePath, data: bytes) -> Variables | None:
    """The variables of an array file, or ``None`` if ``data`` is not one."""
    for sign, advice in _UNSUPPORTED.items():
        if re.match(
            sign, Path(path).name.lower().encode(errors="replace") if sign[:2] == b".*" else data
        ):
            raise InputError(advice)
    found = _format_of(data)
    if found is None:
        if (suffix := Path(path).suffix.lower()) in (".mat", ".npz"):
            raise InputError(f"not a whole {suffix} file: truncated, damaged, or of another format")
        return None
    kind, read_tree = found
    by_path: dict[tuple[str, ...], Variable] = {}
    with undamaged(kind):
        for names, steps, leaf in _leaves(read_tree(data), (), ()):
            by_path.setdefault(names, Variable(names, kind)).leaves.append((steps, leaf))
    variables = Variables(by_path.values())
    named, stated = (by_path.get((name,)) for name in ("format_name", "format_version"))
    if named and stated and (held := kind_of({"format": str(named.value())})) in NEWEST:
        version = np.asarray(stated.value())
        checked_version(version.item() if version.size == 1 else version, str(held))
    return variables


def _format_of(data: bytes) -> tuple[str, Callable[[bytes], Node]] | None:
    if is_workbook(data):
        raise InputError("a workbook is read only for a table of channels")
    if data.startswith(ZIP):
        return ".npz", _npz_tree
    if data[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        from .mat73 import mat73_tree

        return "MATLAB v7.3", mat73_tree
    if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "MATLAB", lambda data: scipy_tree(plain_variables(data))
    if is_octave_text(data):
        return "Octave", octave_tree
    return ("MATLAB v4", scipy_tree) if is_mat4(data) else None


def _npz_tree(data: bytes) -> Node:
    archive, budget, tree = np.load(io.BytesIO(data), allow_pickle=False), SizeBudget(), {}
    check_unpacked(sum(item.file_size for item in archive.zip.infolist()), len(data))
    for name in archive.files:
        try:
            array = np.asarray(archive[name])
        except ValueError:
            tree[name] = unread("damaged, or of objects, which are never unpickled; pad with NaN")
        else:
            budget.spend(array.size, array.itemsize)
            tree[name] = loaded(array)
    return tree


def _leaves(node: Node, path: tuple[str, ...], steps: tuple[Step, ...]) -> Iterator[Any]:
    """Each leaf, after the names and the steps that lead to it."""
    if isinstance(node, dict):
        for name, member in node.items():
            yield from _leaves(member, (*path, name), steps)
    elif isinstance(node, list):
        for index, item in enumerate(node):
            yield from _leaves(item, path, (*steps, Step(path[-1], index, len(node))))
    else:
        yield path, steps, node
