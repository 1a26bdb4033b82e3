import io
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

SHARED_DATA = Path(__file__).resolve().parents[4] / "shared" / "data"


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Writes text or bytes to a scratch file and returns its path."""
    folder = tmp_path_factory.mktemp("files")

    def write(content, name="paths.csv"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return write


@pytest.fixture
def shared_data():
    if not SHARED_DATA.is_dir():
        pytest.skip("the outside data in ../shared/data is absent")
    return SHARED_DATA


@pytest.fixture(scope="session")
def array_file(write):
    """Writes variables as "npz", "v5", "v7" (compressed) or "v7.3".

    A list is a cell array, or a struct array if it holds dicts.
    """

    def array_file(kind, **variables):
        buffer = io.BytesIO()
        if kind == "npz":
            np.savez_compressed(buffer, **variables)
        elif kind == "v7.3":
            with h5py.File(buffer, "w", userblock_size=512) as file:
                for name, value in variables.items():
                    store_as_matlab(file, name, value)
            buffer.seek(0)
            buffer.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
        else:
            savemat(buffer, for_scipy(variables), do_compression=kind == "v7")
        return write(buffer.getvalue(), "arrays.npz" if kind == "npz" else "arrays.mat")

    return array_file


def for_scipy(value):
    if isinstance(value, dict):
        return {name: for_scipy(item) for name, item in value.items()}
    if not isinstance(value, list):
        return value
    is_struct = isinstance(value[0], dict)
    array = np.empty(len(value), [(name, object) for name in value[0]] if is_struct else object)
    for index, item in enumerate(map(for_scipy, value)):
        array[index] = tuple(item.values()) if is_struct else item
    return array


def store_as_matlab(group, name, value):
    """MATLAB's layout in HDF5: reversed axes, real and imag fields, cells as references."""
    if callable(value):
        return value(group, name)
    if isinstance(value, dict):
        node, kind = group.create_group(name), "struct"
        for field, item in value.items():
            store_as_matlab(node, field, item)
    elif isinstance(value, list):
        store = group.file.require_group("#refs#")

        def references(holder, key, items):
            refs = [[store_as_matlab(store, f"{id(i)}-{len(store)}", i).ref] for i in items]
            return holder.create_dataset(key, data=refs, dtype=h5py.ref_dtype)

        if isinstance(value[0], dict):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                references(node, field, [item[field] for item in value])
        else:
            node, kind = references(group, name, value), "cell"
    elif isinstance(value, str):
        codes = np.frombuffer(value.encode("utf-16-le"), "<u2")[:, None]
        node, kind = group.create_dataset(name, data=codes), "char"
    else:
        array = np.ascontiguousarray(np.atleast_2d(value).T)
        if array.dtype.kind == "c":
            array = array.view([("real", array.real.dtype), ("imag", array.real.dtype)])
        node, kind = group.create_dataset(name, data=array, compression="gzip"), "double"
    node.attrs["MATLAB_class"] = np.bytes_(kind)
    return node
