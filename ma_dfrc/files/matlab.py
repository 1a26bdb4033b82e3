"""Variables of MATLAB files: v5 to v7 through SciPy, v7.3 through h5py.

Both readers yield each name with a function that loads its value.
"""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .. import limits
from ..errors import InputError
from .mat5_check import plain_variables
from .storage import SizeBudget

Loaders = Iterator[tuple[str, Callable[[], Any]]]


def mat5_variables(data: bytes) -> Loaders:
    """The variables and struct fields of a v5, v6 or v7 file."""
    from scipy.io import loadmat

    file: Any = io.BytesIO(plain_variables(data))
    for name, value in loadmat(file).items():
        if not isinstance(value, np.ndarray):
            continue
        if value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                yield field, partial(_mat5_value, value[field].item())
        else:
            yield name, partial(_mat5_value, value)


def _mat5_value(value: Any) -> Any:
    if value.dtype.kind == "U":
        return "".join(value.ravel())
    if value.dtype.kind == "O":
        _check_cell(value.shape)
        return list(value.ravel())
    return value


def mat73_variables(data: bytes) -> Loaders:
    """The variables and struct fields of a v7.3 file, which is HDF5 with reversed axes."""
    import h5py

    budget = SizeBudget()
    with h5py.File(io.BytesIO(data), "r") as file:
        for name, node in _members(file):
            is_struct = isinstance(node, h5py.Group) and "MATLAB_sparse" not in node.attrs
            for field, dataset in _members(node) if is_struct else [(name, node)]:
                yield field, partial(_mat73_value, dataset, budget)


def _members(group: Any) -> Iterator[tuple[str, Any]]:
    """A group's own members. Links could lead to other files, and MATLAB writes none."""
    import h5py

    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def _mat73_value(dataset: Any, budget: SizeBudget, in_cell: bool = False) -> Any:
    import h5py

    if not isinstance(dataset, h5py.Dataset) or dataset.external or dataset.is_virtual:
        raise InputError("expected a full array stored in this file")
    if dataset.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    budget.spend(max(dataset.size, math.prod(dataset.chunks or ())), dataset.dtype.itemsize)
    if h5py.check_ref_dtype(dataset.dtype) and not in_cell:
        _check_cell(dataset.shape)
        return [_mat73_value(dataset.file[cell], budget, True) for cell in dataset[()].ravel()]
    matlab_class = np.asarray(dataset.attrs.get("MATLAB_class", ""), dtype=str).item()
    if dataset.dtype.hasobject or "MATLAB_object_decode" in dataset.attrs:
        raise InputError(f"expected numbers, got a MATLAB {matlab_class}")
    _check_number_type(dataset.dtype)
    array = np.asarray(dataset[()]).T
    if matlab_class == "char":
        return array.astype("<u2").tobytes().decode("utf-16-le")
    if array.dtype.names == ("real", "imag"):
        return array["real"] + 1j * array["imag"].astype(float)
    return array


def _check_number_type(dtype: np.dtype[Any]) -> None:
    """Damaged types have overlapping fields, and reading those corrupts memory."""
    part = dtype[0] if dtype.names else dtype
    if part.kind not in "iufc" or dtype not in (part, np.dtype([("real", part), ("imag", part)])):
        raise InputError(f"expected numbers, got {dtype}; is the file damaged?")


def _check_cell(shape: tuple[int, ...]) -> None:
    if math.prod(shape) != max(shape, default=1) or math.prod(shape) > limits.MAX_USERS:
        raise InputError(f"a cell array must be a vector of at most {limits.MAX_USERS} users")
