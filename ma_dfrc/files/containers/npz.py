"""NumPy's ``.npz`` files. Nothing is unpickled."""

import io
import math
import zipfile

import numpy as np

from ..storage import SizeBudget, check_size
from .tree import Leaf, Node, unread


def npz_tree(data: bytes) -> Node:
    """The file's arrays."""
    archive, budget = zipfile.ZipFile(io.BytesIO(data)), SizeBudget()
    return {name.removesuffix(".npy"): _leaf(archive, name, budget) for name in archive.namelist()}


def _leaf(archive: zipfile.ZipFile, member: str, budget: SizeBudget) -> Leaf:
    if not member.endswith(".npy"):
        return unread("not a NumPy array")
    npy = np.lib.format
    with archive.open(member) as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return unread(
            "holds Python objects, which are never unpickled; save plain arrays, "
            "and pad rows of different lengths with NaN"
        )

    def load() -> object:
        check_size(archive.getinfo(member).file_size, "its size")
        budget.spend(math.prod(shape), dtype.itemsize)
        with archive.open(member) as file:
            array = npy.read_array(file, allow_pickle=False)
        return array.item() if array.dtype.kind == "U" and array.size == 1 else array

    return Leaf(math.prod(shape), load)
