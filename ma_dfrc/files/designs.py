"""Designs made by us or elsewhere, and saved solutions."""

from dataclasses import fields, replace
from typing import Any

import numpy as np

from .. import limits
from ..design import Design
from ..errors import InputError
from ..solution import Solution
from .containers.variables import read_variables
from .documents import parse_json, read_json
from .encoding import decode_design, decode_solution
from .storage import FilePath, decode, naming, read_unpacked
from .versions import Document, kind_of, upgraded_model

_NAMES = tuple(field.name for field in fields(Design))


def read_design(path: FilePath) -> Design:
    """The design in a ``.mat``, ``.npz`` or JSON file, or that of a saved solution.

    The file holds ``tx_m``, ``rx_m``, ``beams`` and ``radar_covariance``, as ``Design`` describes
    them. Positions may be rows or columns, and a single user's beam may be a vector. A design
    for no targets needs only ``tx_m`` and ``beams``.
    """
    with naming(path):
        data = read_unpacked(path)
        variables = read_variables(path, data)
        if variables is None:
            return decode_design(_shaped(_design_in(parse_json(decode(data)))))
        found = {name: variable for name in _NAMES if (variable := variables.find(name))}
        for variable in found.values():
            if len(variable.leaves) > 1:
                raise InputError(f"{variable}: expected one array, got {len(variable.leaves)}")
        arrays = _shaped({name: variable.value() for name, variable in found.items()})
        for name in _NAMES:
            if name not in arrays:
                raise variables.missing(name)
        return Design(**arrays)


def read_solution(path: FilePath, *, objective: Any = None, constraints: Any = None) -> Solution:
    """A solution saved as JSON. Its report is computed afresh by ``evaluate``.

    Functions that the file names are imported only if you repeat them as these arguments.
    """
    with naming(path):
        solution = decode_solution(read_json(path))
    given = {"objective": objective, "constraints": constraints}
    scenario = solution.scene.scenario.replace(**{k: v for k, v in given.items() if v is not None})
    return replace(solution, scene=solution.scene.with_scenario(scenario))


def _design_in(document: Document) -> Document:
    if not kind_of(document):  # another program may use the key for its own ends
        document.pop("format", None)
    _, document = upgraded_model(document, "design", "solution")
    inner = document.get("design")
    return inner if isinstance(inner, dict) else document


def _shaped(values: Document) -> Document:
    """The design's entries with the axes that MATLAB adds or drops put right."""
    shaped = {name: _with_axes(values[name]) for name in _NAMES if name in values}
    beams = shaped.get("beams")
    rows = beams.get("re") if isinstance(beams, dict) else beams
    n_antennas = len(rows) if isinstance(rows, np.ndarray) else 0
    for name in {"tx_m", "rx_m"} & shaped.keys():
        shaped[name] = _positions(shaped[name], n_antennas)
    if shaped.keys() == {"tx_m", "beams"} and n_antennas <= limits.MAX_ANTENNAS:
        shaped |= {"rx_m": (), "radar_covariance": np.zeros((n_antennas, n_antennas))}
    return shaped


def _with_axes(value: Any) -> Any:
    """A number or vector as a column."""
    if isinstance(value, dict):
        return {part: _with_axes(array) for part, array in value.items()}
    try:
        array = np.asarray(value)
    except ValueError:
        return value  # `Design` names the fault
    return array if array.ndim >= 2 else array.reshape(array.size, 1)


def _positions(array: Any, n_antennas: int) -> Any:
    """(N,) from a row or column, and (N, 2) from that or its transpose."""
    if not isinstance(array, np.ndarray) or array.shape == (n_antennas, 2):
        return array
    if array.shape == (2, n_antennas):
        return array.T
    return array.ravel() if array.size in (0, max(array.shape)) else array
