"""Named arrays from ``.mat`` and ``.npz`` files. Nothing is unpickled."""

import io
import math
import zipfile
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from .documents import check_version
from .matlab import Loaders, mat5_variables, mat73_variables
from .storage import FilePath, SizeBudget, check_size, naming

_UNSUPPORTED = {
    b"\x93NUMPY": "a .npy file holds one unnamed array; save named arrays with numpy.savez",
    b"\x89HDF": "plain HDF5 is not read; save it as .npz, or as .mat with -v7 or -v7.3",
    b"\x80\x04\x95": "a pickle is never loaded; save the arrays with numpy.savez",
    b"\x80\x05\x95": "a pickle is never loaded; save the arrays with numpy.savez",
    b"\xd0\xcf\x11\xe0": "a workbook is not read; save the sheet as CSV",
    b"\x1f\x8b": "the file is compressed with gzip; unpack it first",
    b"# Created by Octave": "Octave's text format is not read; save with -v7",
}


class Variables(dict[str, Any]):
    """The wanted variables of a file, by lower-case name: arrays, texts, or lists for cells."""

    def __init__(self) -> None:
        self.all_names: list[str] = []

    def missing(self, what: str) -> InputError:
        """The error for a variable that is not there."""
        return InputError(
            f"no {what}; the file holds {', '.join(self.all_names) or 'nothing':.200}"
        )


def read_variables(path: FilePath, data: bytes, wanted: Collection[str]) -> Variables | None:
    """The variables of an array file, or ``None`` if ``data`` is not one.

    The fields of a MATLAB struct count as variables.
    """
    found = _format_of(data)
    if found is None:
        if (suffix := Path(path).suffix.lower()) in (".mat", ".npz"):
            raise InputError(f"not a whole {suffix} file: truncated, damaged, or of another format")
        return None
    kind, loaders = found
    variables = Variables()
    try:
        for name, load in loaders:
            variables.all_names.append(name)
            if name.lower() in variables:
                raise InputError(f"{name}: the file holds two variables of this name")
            if name.lower() in wanted or name.lower() == "format_version":
                with naming(name):
                    variables[name.lower()] = load()
    except (InputError, ImportError):
        raise
    except Exception as error:  # each library has many ways to fail on a damaged file
        raise InputError(f"not a whole {kind} file: truncated or damaged ({error})") from None
    if "format_version" in variables:
        version = variables["format_version"]
        check_version(version.item() if getattr(version, "size", 0) == 1 else version)
    return variables


def _format_of(data: bytes) -> tuple[str, Loaders] | None:
    for signature, advice in _UNSUPPORTED.items():
        if data.startswith(signature):
            raise InputError(advice)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return ".npz", _npz_variables(data)
    if data[124:128] in (b"\x00\x02IM", b"\x02\x00MI"):
        return "MATLAB v7.3", mat73_variables(data)
    if data[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "MATLAB", mat5_variables(data)
    return None


def _npz_variables(data: bytes) -> Loaders:
    budget = SizeBudget()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
            raise InputError("a workbook is not read; save the sheet as CSV")
        for member in archive.namelist():
            yield member.removesuffix(".npy"), partial(_npy_array, archive, member, budget)


def _npy_array(archive: zipfile.ZipFile, member: str, budget: SizeBudget) -> Any:
    npy = np.lib.format
    check_size(archive.getinfo(member).file_size, "its size")
    with archive.open(member) as file:
        first = npy.read_magic(file) == (1, 0)
        shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
        if dtype.hasobject:
            raise InputError(
                "holds Python objects, which are never unpickled; "
                "pad rows of different lengths with NaN"
            )
        budget.spend(math.prod(shape), dtype.itemsize)
        file.seek(0)
        array = npy.read_array(file, allow_pickle=False)
    return array.item() if array.dtype.kind == "U" and array.size == 1 else array
