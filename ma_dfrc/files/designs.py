"""Designs made by us or elsewhere, and saved solutions."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..design import Design
from ..errors import InputError
from ..solution import Solution
from .containers.compression import read_unpacked
from .containers.variables import read_variables
from .documents import (
    MODEL_VERSION,
    Document,
    check_stamp,
    check_version,
    kind_of,
    parse_json,
    read_json,
)
from .encoding import decode_design, decode_solution
from .storage import FilePath, decode, naming

_NAMES = tuple(field.name for field in fields(Design))


def read_design(path: FilePath) -> Design:
    """The design in a ``.mat``, ``.npz`` or JSON file, or that of a saved solution.

    The file holds ``tx_m``, ``rx_m``, ``beams`` and ``radar_covariance``, as ``Design`` describes
    them. Positions may be rows or columns, and a single user's beam may be a vector.
    """
    with naming(path):
        data = read_unpacked(path)
        variables = read_variables(path, data)
        if variables is None:
            return decode_design(_shaped(_design_in(parse_json(decode(data)))))
        arrays = {}
        for name in _NAMES:
            if (variable := variables.find(name)) is None:
                raise variables.missing(f"variable {name!r}")
            if len(variable.leaves) > 1:
                raise InputError(f"{variable}: expected one array, got {len(variable.leaves)}")
            arrays[name] = variable.value()
        return Design(**_shaped(arrays))


def read_solution(path: FilePath) -> Solution:
    """A solution saved as JSON. Its report is computed afresh by ``evaluate``."""
    with naming(path):
        return decode_solution(read_json(path))


def _design_in(document: Document) -> Document:
    if kind := kind_of(document):
        check_stamp(document, "solution" if kind == "solution" else "design", MODEL_VERSION)
    check_version(document.get("format_version", 1), MODEL_VERSION)
    inner = document.get("design")
    return inner if isinstance(inner, dict) else document


def _shaped(values: Document) -> Document:
    """The design's entries with the axes that MATLAB adds or drops put right."""
    return {
        name: _with_axes(values[name], 1 if name.endswith("_m") else 2)
        for name in _NAMES
        if name in values
    }


def _with_axes(value: Any, ndim: int) -> Any:
    if isinstance(value, dict):
        return {part: _with_axes(array, ndim) for part, array in value.items()}
    try:
        array = np.asarray(value)
    except ValueError:
        return value  # `Design` names the fault
    if array.size != max(array.shape, default=1) or (ndim == 2 and array.ndim >= 2):
        return array
    return array.reshape((-1, 1)[:ndim])
