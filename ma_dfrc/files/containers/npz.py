"""NumPy's ``.npz`` files. Nothing is unpickled."""

import io
from typing import Any

import numpy as np

from ..storage import SizeBudget, check_unpacked
from .tree import Leaf, Node, loaded, unread


def npz_tree(data: bytes) -> Node:
    """The file's arrays."""
    archive, budget = np.load(io.BytesIO(data), allow_pickle=False), SizeBudget()
    check_unpacked(sum(item.file_size for item in archive.zip.infolist()), len(data))
    return {name: _leaf(archive, name, budget) for name in archive.files}


def _leaf(archive: Any, name: str, budget: SizeBudget) -> Leaf:
    try:
        array = np.asarray(archive[name])
    except ValueError:
        return unread("is damaged, or holds objects, which are never unpickled; pad rows with NaN")
    budget.spend(array.size, array.itemsize)
    return loaded(array.item() if array.dtype.kind == "U" and array.size == 1 else array)
