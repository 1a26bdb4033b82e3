"""MATLAB v7.3 files, which are HDF5 with reversed axes, through h5py."""

import io
import math
from functools import partial
from typing import Any

import h5py
import numpy as np

from ...errors import InputError
from ..storage import SizeBudget
from .tree import DEEPEST, MATLAB_OBJECT, NODE_BYTES, Leaf, Node, loaded, nested, text_of, unread

_OPENED_BYTES = 1024  # more than the memory it takes, since opening is slow


def mat73_tree(data: bytes) -> Node:
    """The file's variables."""
    file = h5py.File(io.BytesIO(data), "r")
    return _Walk(file).struct(file, ())[0]


class _Walk:
    """Nodes for HDF5 objects. ``above`` holds those on the way there, since links may loop."""

    def __init__(self, file: h5py.File) -> None:
        self._file, self._budget = file, SizeBudget()

    def node(self, item: Any, above: tuple[Any, ...]) -> Node:
        """A leaf for an array, and a list for a cell or struct array."""
        self._budget.spend(1, NODE_BYTES)
        is_odd = "MATLAB_sparse" in item.attrs or "MATLAB_object_decode" in item.attrs
        if is_odd or len(above) > DEEPEST or item in above:
            return MATLAB_OBJECT
        if isinstance(item, h5py.Group):
            return self.struct(item, (*above, item))
        if not isinstance(item, h5py.Dataset) or item.external or item.is_virtual:
            return unread("expected a full array stored in this file")
        if item.attrs.get("MATLAB_empty"):
            return loaded(np.empty((0, 0)))
        if h5py.check_ref_dtype(item.dtype):
            return nested(self._cells(item, (*above, item)), item.shape[::-1])
        size = item.shape[-1] if _class_of(item) == "char" else item.size
        return Leaf(size, partial(self._array, item))

    def struct(self, group: Any, above: tuple[Any, ...]) -> list[Node]:
        """A struct's elements. With several, each field is a list of references with no class."""
        # Links could lead to other files, and MATLAB writes none.
        members = {
            name: group[name]
            for name in group
            if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink)
        }
        if not (above and members and all(map(_is_field_of_array, members.values()))):
            return [{name: self.node(member, above) for name, member in members.items()}]
        fields = zip(*(self._cells(member, above) for member in members.values()), strict=True)
        items = [dict(zip(members, values, strict=True)) for values in fields]
        return nested(items, next(iter(members.values())).shape[::-1])

    def _cells(self, dataset: Any, above: tuple[Any, ...]) -> list[Node]:
        self._spend(dataset, _OPENED_BYTES)
        return [self.node(self._file[reference], above) for reference in dataset[()].ravel()]

    def _array(self, dataset: Any) -> Any:
        self._spend(dataset, dataset.dtype.itemsize)
        _check_number_type(dataset.dtype)
        array = np.asarray(dataset[()]).T
        if _class_of(dataset) == "char":
            return text_of([row.astype("<u2").tobytes().decode("utf-16-le") for row in array])
        if array.dtype.names == ("real", "imag"):
            return array["real"] + 1j * array["imag"].astype(float)
        return array

    def _spend(self, dataset: Any, item_bytes: int) -> None:
        self._budget.spend(max(dataset.size, math.prod(dataset.chunks or ())), item_bytes)


def _class_of(item: Any) -> str:
    return str(np.asarray(item.attrs.get("MATLAB_class", ""), dtype=str).item())


def _is_field_of_array(item: Any) -> bool:
    is_own = isinstance(item, h5py.Dataset) and not (item.external or item.is_virtual)
    return is_own and bool(h5py.check_ref_dtype(item.dtype)) and not _class_of(item)


def _check_number_type(dtype: np.dtype[Any]) -> None:
    """Damaged types have overlapping fields, and reading those corrupts memory."""
    part = dtype[0] if dtype.names else dtype
    if part.kind not in "iufc" or dtype not in (part, np.dtype([("real", part), ("imag", part)])):
        raise InputError(f"expected numbers, got {dtype}; is the file damaged?")
