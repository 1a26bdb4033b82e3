"""Arrays of paths whose short rows are padded with NaN."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..containers.variables import Variable
from ..storage import check_size
from .links import check_counts
from .vocabulary import out_of_range, quantities

Mask = NDArray[np.bool_]


def stacked(variable: Variable, parts: Sequence[NDArray[Any]]) -> tuple[NDArray[Any], list[str]]:
    """A variable's parts as one array, and the names of the cell or struct arrays around them.

    Each of those gives one of the first axes, unless it has a single element.
    """
    ways = [steps for steps, _ in variable.leaves]
    if len(set(map(len, ways))) > 1:
        raise InputError(f"{variable}: its elements are nested to different depths")
    levels = [level for level in zip(*ways, strict=True) if any(s.length > 1 for s in level)]
    if not levels:
        return parts[0], []
    if all(part.size in (0, max(part.shape, default=1)) for part in parts):
        is_single = all(part.size <= 1 for part in parts)
        parts = [part.reshape(() if is_single and part.size else -1) for part in parts]
    filled = [index for index, part in enumerate(parts) if part.size]
    if len({parts[index].ndim for index in filled}) != 1:
        raise InputError(f"{variable}: its elements are empty, or differ in their numbers of axes")
    inner = np.max([parts[index].shape for index in filled], axis=0).tolist()
    shape = (*(max(step.length for step in level) for level in levels), *inner)
    check_size(16 * int(np.prod(shape, dtype=float)), f"{variable}, once padded,")
    kinds = {parts[index].dtype for index in filled}
    is_text = any(kind.kind in "OU" for kind in kinds)
    array = np.full(shape, np.nan, object if is_text else np.result_type(float, *kinds))
    for index in filled:
        place = (*(level[index].place for level in levels), *map(slice, parts[index].shape))
        array[place] = parts[index][()]
    return array, [level[0].name for level in levels]


def as_numbers(name: str, value: Any, allow_complex: bool = False) -> NDArray[Any]:
    """A float or complex array."""
    with suppress(TypeError, ValueError), np.errstate(all="ignore"):
        if (array := np.asarray(value)).dtype.kind in ("iufc" if allow_complex else "iuf"):
            return array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    raise InputError(f"{name}: expected {'numbers' if allow_complex else 'real numbers'}")


def padded_rows(name: str, value: Any, allow_complex: bool = False) -> NDArray[Any]:
    """At least two axes of numbers. A list of rows is padded with NaN."""
    if not isinstance(value, list | tuple) or not all(
        isinstance(row, list | tuple | np.ndarray) for row in value
    ):
        return np.atleast_2d(as_numbers(name, value, allow_complex))
    rows = [as_numbers(f"{name}[{k}]", row, allow_complex) for k, row in enumerate(value)]
    longest = max((row.size for row in rows), default=0)
    check_counts(1, len(rows), len(rows) * longest)
    padded = np.full((len(rows), longest), np.nan, complex if allow_complex else float)
    for target, row in zip(padded, rows, strict=True):
        if row.size not in (0, max(row.shape, default=1)):
            raise InputError(f"{name}: expected one vector of paths per user, got {row.shape}")
        target[: row.size] = row.ravel()
    return padded


def present_paths(arrays: dict[str, NDArray[Any]], rows: Sequence[int] | None = None) -> Mask:
    """Where there is a path, in arrays under their given names. The first gives the direction.

    Padding is NaN in the angles, and NaN or zero in the gains. A NaN anywhere else is an error.
    If the arrays are a selection, ``rows`` gives each row's index in the whole.
    """
    (first_name, first), *_ = arrays.items()
    meanings = quantities(name.rpartition(".")[2] for name in arrays).values()
    present = ~np.isnan(first)
    for (name, array), meaning in zip(arrays.items(), meanings, strict=True):
        if array.shape != first.shape:
            raise InputError(f"{name} has shape {array.shape}, but {first_name} has {first.shape}")
        is_linear = meaning in ("gain", "gain_re", "gain_im")
        is_padding = np.isnan(array) | (array == (0 if is_linear else -np.inf))
        for bad, problem in (
            (present & np.isnan(array), f"but {first_name} has a path there"),
            (present & out_of_range(meaning, array), "out of range"),
            (~present & ~is_padding & meaning.startswith("gain"), f"but {first_name} is NaN there"),
        ):
            if bad.any():
                index = np.unravel_index(bad.argmax(), bad.shape)
                shown = list(map(int, index if rows is None else (rows[index[0]], *index[1:])))
                raise InputError(f"{name}{shown} is {array[index]:g}, {problem}")
    return present
