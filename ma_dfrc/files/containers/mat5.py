"""MATLAB files of v4 to v7, through SciPy."""

import io
import struct
from typing import Any

from ..storage import SizeBudget
from .mat5_check import UNREAD
from .tree import MATLAB_OBJECT, Node, loaded, nested, text_of


def is_mat4(data: bytes) -> bool:
    """Whether a file starts with a v4 variable: type, rows, columns, complex flag and name."""
    for order, types in ("<", range(53)), (">", range(1000, 1053)):
        kind, _, _, is_complex, length = struct.unpack_from(f"{order}5I", data[:20].ljust(20))
        if kind in types and is_complex < 2 and 1 < length < 256:
            return data[20 : 19 + length].decode("latin-1").isidentifier()
    return False


def scipy_tree(data: bytes) -> Node:
    """The variables of a checked file, or of a v4 file, of which SciPy reads only what is there."""
    from scipy.io import loadmat

    file: Any = io.BytesIO(data)
    variables, budget = loadmat(file, chars_as_strings=False), SizeBudget()
    return {name: _node(value, budget) for name, value in variables.items() if name[:2] != "__"}


def _node(value: Any, budget: SizeBudget) -> Node:
    if not hasattr(value, "ravel"):
        return MATLAB_OBJECT
    if fields := value.dtype.names:
        items = [{name: _node(item[name], budget) for name in fields} for item in value.ravel("F")]
        return nested(items, value.shape)
    if value.dtype.kind == "O":
        return nested([_node(item, budget) for item in value.ravel("F")], value.shape)
    budget.spend(value.size, value.itemsize)
    if value.dtype.kind != "U":
        return loaded(value)
    rows = ["".join(row.ravel()) for row in value] if value.size else []
    return MATLAB_OBJECT if rows == [UNREAD] else loaded(text_of(rows))
