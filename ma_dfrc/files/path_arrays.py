"""Paths given as arrays, users × paths or scenes × users × paths, padded with NaN."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import plausibility
from ..errors import InputError
from .path_list import (
    ANGLE_FORMS,
    GAIN_FORMS,
    PathList,
    check_counts,
    first_form,
    from_columns,
    out_of_range,
)
from .variables import Variables

_GAIN_FORMS = (("gain",), *GAIN_FORMS)
_SPELLINGS = {
    spelling: name
    for name in ("angle", *(name for form in ANGLE_FORMS + _GAIN_FORMS for name in form))
    for stem, joint, unit in [name.partition("_")]
    for spelling in (f"{a}{stem}{s}{joint}{unit}" for a in ("", "path_") for s in ("", "s"))
} | {"user": "user", "scene": "scene"}
"""``path_angles_deg``, ``angles_deg`` and ``angle_deg`` are one variable."""

PATH_VARIABLES = frozenset(_SPELLINGS)

Mask = NDArray[np.bool_]


def parse_path_arrays(variables: Variables, source: str) -> PathList:
    """The paths among a file's variables."""
    given = _given_names(variables)
    needed = first_form(ANGLE_FORMS, given) + first_form(_GAIN_FORMS, given)
    for name in needed:
        if name not in given:
            usual = {"gain": "path_gains", "angle_deg": "path_angles_deg"}.get(name, name)
            raise variables.missing(f"variable {usual!r}")
    arrays = {
        name: as_numbers(given[name], variables[given[name]], name == "gain") for name in needed
    }
    present = present_paths({given[name]: (name, array) for name, array in arrays.items()})
    is_table = "user" in given and present.size == max(present.shape, default=1)
    scenes, users = _labels(variables, present) if is_table else _positions(present, source)
    return from_columns(scenes, users, {name: array[present] for name, array in arrays.items()})


def as_numbers(name: str, value: Any, allow_complex: bool = False) -> NDArray[Any]:
    """A float or complex array. A list of rows, such as a cell array, is padded with NaN."""
    if isinstance(value, list | tuple) and all(
        isinstance(r, list | tuple | np.ndarray) for r in value
    ):
        rows = [
            as_numbers(f"{name}[{k}]", _not_nested(name, row), allow_complex)
            for k, row in enumerate(value)
        ]
        longest = max((row.size for row in rows), default=0)
        check_counts(1, len(rows), longest, 0)
        padded = np.full((len(rows), longest), np.nan, complex if allow_complex else float)
        for target, row in zip(padded, rows, strict=True):
            target[: row.size] = row.ravel()
        return padded
    array = _array(name, value)
    if array.dtype.kind not in ("iufc" if allow_complex else "iuf"):
        wanted = "numbers" if allow_complex else "real numbers"
        raise InputError(f"{name}: expected {wanted}, got {array.dtype}")
    with np.errstate(all="ignore"):
        return array.astype(complex if array.dtype.kind == "c" else float, copy=False)


def present_paths(arrays: dict[str, tuple[str, NDArray[Any]]]) -> Mask:
    """Where there is a path. ``arrays`` maps each name as given to its meaning and its values.

    Padding is NaN in the angles, and NaN or zero in the gains. A NaN anywhere else is an error.
    """
    (first_name, (_, first)), *_ = arrays.items()
    present = ~np.isnan(first)
    for name, (meaning, array) in arrays.items():
        if array.shape != first.shape:
            raise InputError(f"{name} has shape {array.shape}, but {first_name} has {first.shape}")
        is_linear = meaning in ("gain", "gain_re", "gain_im")
        is_padding = np.isnan(array) | (array == (0 if is_linear else -np.inf))
        for bad, problem in (
            (present & np.isnan(array), f"but {first_name} has a path there"),
            (present & out_of_range(meaning, array) | present & np.isinf(array), "out of range"),
            (~present & ~is_padding & meaning.startswith("gain"), f"but {first_name} is NaN there"),
        ):
            if bad.any():
                index = np.unravel_index(bad.argmax(), bad.shape)
                raise InputError(f"{name}{list(map(int, index))} is {array[index]:g}, {problem}")
    if not present.any():
        raise InputError(f"{first_name}: no paths")
    return present


def _array(name: str, value: Any) -> NDArray[Any]:
    try:
        return np.asarray(value)
    except (TypeError, ValueError):
        raise InputError(f"{name}: expected an array of numbers") from None


def _not_nested(name: str, row: Any) -> NDArray[Any]:
    array = _array(name, row)
    if array.size not in (0, max(array.shape, default=1)):
        raise InputError(f"{name}: expected one vector of paths per user, got {array.shape}")
    return array


def _given_names(variables: Variables) -> dict[str, str]:
    """The file's name for each variable that we know."""
    given: dict[str, str] = {}
    for spelling in PATH_VARIABLES.intersection(variables):
        other = given.setdefault(_SPELLINGS[spelling], spelling)
        if other != spelling:
            raise InputError(f"{' and '.join(sorted([other, spelling]))}: keep only one of them")
    if "angle" in given and not any(name in given for (name,) in ANGLE_FORMS):
        given["angle_deg"] = given["angle"]
    return given


def _positions(present: Mask, source: str) -> tuple[Any, Any]:
    """Each path's scene and user, from its place in the arrays."""
    if not 1 <= present.ndim <= 3:
        raise InputError(
            f"the arrays have shape {present.shape}; expected users × paths, "
            "or scenes × users × paths"
        )
    grid = present.reshape((1,) * (3 - present.ndim) + present.shape)
    check_counts(len(grid), 1, 1, int(grid.sum()))
    reached = np.count_nonzero(grid, axis=2) > 0
    # Only in a set of scenes may the last users be padding.
    expected = np.logical_or.accumulate(reached[:, ::-1], axis=1)[:, ::-1] | (len(grid) == 1)
    expected[:, 0] = True
    for scene, user in np.argwhere(expected & ~reached)[:1]:
        raise InputError(
            f"user {user} of scene {scene} (counting from 0) has only NaN; "
            "leave it out, or give it one path of zero gain"
        )
    if np.any(~grid[..., :-1] & grid[..., 1:]):
        plausibility.warn(
            f"{source}: NaN comes before paths in a row; are the arrays users × paths?"
        )
    scenes, users, _ = np.nonzero(grid)
    return scenes, users


def _labels(variables: Variables, present: Mask) -> tuple[Any, Any]:
    """Each path's scene and user, where the arrays are the columns of a path table."""
    ranks = []
    for name in ("scene", "user"):
        labels = _array(name, variables.get(name, np.zeros(present.shape)))
        if labels.size != present.size or labels.dtype.kind not in "iufU":
            raise InputError(f"{name}: expected a number or name for each of {present.size} paths")
        labels = labels.ravel()[present.ravel()]
        if labels.dtype.kind == "f" and not np.isfinite(labels).all():
            raise InputError(f"{name}: holds NaN or infinity")
        ranks.append(np.unique(labels, return_inverse=True)[1])
    return ranks[0], ranks[1]
