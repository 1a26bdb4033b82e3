"""Paths in a MATLAB or NumPy file: padded arrays, cells, struct arrays or a table's columns."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..containers.variables import Variable, Variables
from ..path_list import PathList, check_counts
from .labels import Labels
from .padded_arrays import Mask, as_numbers, present_paths, stacked
from .path_columns import form_for, paths_from
from .reading import Reading
from .stray_settings import field_like, warn_of_settings
from .vocabulary import Form, quantity, role

_USUAL = {"gain_db": "path_gains", "angle_deg": "path_angles_deg"}
_AXES = ("station", "scene", "user", "path")


def parse_path_arrays(variables: Variables, reading: Reading) -> PathList:
    """The paths among a file's variables."""
    given, form = _path_variables(variables, reading)
    arrays, outer = {}, {}
    for meaning, variable in given.items():
        try:
            parts = [as_numbers(str(variable), part, meaning == "gain") for part in variable.parts]
            arrays[meaning], outer[meaning] = stacked(variable, parts)
        except InputError:
            if meaning in form:
                raise
    if form[0].startswith("position"):
        arrays[form[0]] = _for_each_user(arrays[form[0]], arrays[form[-1]])
    present = present_paths({str(given[name]): (name, arrays[name]) for name in form})
    columns = {name: a[present] for name, a in arrays.items() if a.shape == present.shape}

    others = [variable for variable in variables if not quantity(variable.name)]
    labels = _labels(others, present, outer[form[-1]], reading)
    settings = [each for each in others if field_like(each.name) and each.size]
    warn_of_settings([(str(each), each.value()) for each in settings], reading)
    return paths_from(columns, form, labels, reading)


def _path_variables(variables: Variables, reading: Reading) -> tuple[dict[str, Variable], Form]:
    """The variable for each quantity, from the outermost struct that has all that are needed."""
    known = [each for each in variables if quantity(each.name) and each.size != 0]
    holders: dict[tuple[str, ...], list[Variable]] = {}
    for variable in sorted(known, key=lambda each: len(each.path)):
        holders.setdefault(variable.path[:-1], []).append(variable)
    whole = [group for group in holders.values() if not _lacking(group, reading)]
    if len(whole) > 1:
        first, second = whole[0][0], whole[1][0]
        if len(first.path) == len(second.path):
            raise InputError(f"{first} and {second}: keep only one set of paths")
        reading.warn(f"read the paths in {first}, and ignored those in {second}")
    group = whole[0] if whole else known
    # A gain or phase of another size, such as an antenna's, is not about the paths.
    largest = max((each.size or 0 for each in group), default=0)
    fitting = [e for e in group if e.size == largest or e.name.startswith("position")]
    if not _lacking(fitting, reading):
        if ignored := [str(each) for each in group if each not in fitting]:
            reading.warn(f"ignored {', '.join(ignored)}, whose size is not that of the paths")
        group = fitting
    for name in _lacking(group, reading):
        for variable in group:
            variable.value()  # a fault in what is there comes first
        has_gain = any(str(quantity(each.name)).startswith(("gain", "phase")) for each in group)
        usual = name if name == "gain_db" and has_gain else _USUAL.get(name, name)
        raise variables.missing(f"variable {usual!r}")
    given: dict[str, Variable] = {}
    for variable in group:
        if (other := given.setdefault(str(quantity(variable.name)), variable)) is not variable:
            both = " and ".join(sorted(map(str, (other, variable))))
            raise InputError(f"{both}: keep only one of them")
    return given, form_for(given, reading)


def _lacking(group: list[Variable], reading: Reading) -> list[str]:
    names = {str(quantity(variable.name)) for variable in group}
    return [name for name in form_for(names, reading) if name not in names]


def _for_each_user(places: NDArray[Any], channels: NDArray[Any]) -> NDArray[Any]:
    """Users may share one vector of positions."""
    if places.shape == channels.shape or (places.size,) != channels.shape[-1:]:
        return places.reshape(channels.shape) if places.size == channels.size else places
    return np.where(np.isnan(channels), np.nan, places.ravel())


def _labels(
    variables: list[Variable], present: Mask, outer: list[str], reading: Reading
) -> list[Labels]:
    """Each path's labels: from variables beside the paths, and from its place in the arrays."""
    found = list(_label_variables(variables, present))
    found.sort(key=lambda pair: pair[0].column != "user")
    labels = [each for each, _ in found]
    users = [is_per_path for each, is_per_path in found if each.role == "user"]
    roles = _axis_roles(present.shape, outer, users[:1] == [True])
    if not users:
        if "user" not in roles:
            present, roles = present[None], ["user", *roles]
        _check_padding(present, roles, reading)
    for axis, (meaning, places) in enumerate(zip(roles, np.nonzero(present), strict=True)):
        if meaning != "path" and not (meaning == "user" and users):
            column = outer[axis] if meaning == "station" and axis < len(outer) else meaning
            labels.insert(axis, Labels(column, meaning, range(present.shape[axis]), places))
    return labels


def _label_variables(variables: list[Variable], present: Mask) -> Iterator[tuple[Labels, bool]]:
    """The labels that fit the arrays' shape, and whether each has a value for every path."""
    sizes = tuple(size for size in present.shape if size != 1)
    for variable in variables:
        meaning = role(variable.name)
        is_named = meaning in ("user", "scene", "station")
        if meaning == "path" or (variable.size or 0) < 2:
            continue
        if not is_named and (len(sizes) > 1 or variable.size != present.size):
            continue
        try:
            values = np.squeeze(stacked(variable, list(map(np.asarray, variable.parts)))[0])
        except InputError:
            if is_named:
                raise
            continue
        rows = sizes[:-1] if meaning == "user" else sizes[: values.ndim]
        if values.shape == sizes:
            is_per_path = True
        elif values.shape in (rows, sizes[-1:]) and len(set(values.flat)) < values.size:
            # One label for each row or column. If all differ, they say no more than its place.
            is_per_path = values.shape != rows
            values = values.reshape(
                values.shape + (1,) * (len(sizes) - values.ndim) * (not is_per_path)
            )
        elif meaning == "user" and len(sizes) == 1 and present.shape[-1] > 1:
            raise InputError(f"{variable}: expected a number or name for each of {sizes[0]} paths")
        else:
            continue
        values = np.broadcast_to(values, sizes)[present.reshape(sizes)]
        if is_named and (values != values).any():
            raise InputError(f"{variable}: holds NaN")
        names, ranks = np.unique(
            values.astype(str) if values.dtype == object else values, return_inverse=True
        )
        yield Labels(str(variable), meaning, names.tolist(), ranks), is_per_path


def _axis_roles(shape: tuple[int, ...], outer: list[str], has_user_column: bool) -> list[str]:
    """What each axis counts: what its struct array is called, or else scenes × users × paths."""
    named = [role(name.removesuffix("s")) or role(name) for name in outer]
    roles = [
        r if r in _AXES and outer.count(n) == 1 else None for n, r in zip(outer, named, strict=True)
    ]
    roles += [None] * (len(shape) - len(outer))
    if has_user_column:
        last = max(axis for axis, size in enumerate(shape) if size > 1)
        return [
            r if r in _AXES[:2] else "path" if a >= last else "scene" for a, r in enumerate(roles)
        ]
    free = [name for name in _AXES[1:] if name not in roles]
    if "path" in free and len(shape) == len(outer):  # each element holds a single number
        free.remove("path")
    if not shape or roles.count(None) > len(free):
        raise InputError(
            f"the arrays have shape {shape}; expected users × paths, or scenes × users × paths"
        )
    return [name or free.pop() for name in roles[::-1]][::-1]


def _check_padding(present: Mask, roles: list[str], reading: Reading) -> None:
    ordered = present.transpose(np.argsort(list(map(_AXES.index, roles)), kind="stable"))
    n_paths = int(np.prod(present.shape, where=[name == "path" for name in roles]))
    grid = ordered.reshape(-1, present.shape[roles.index("user")], n_paths)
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
    if roles.count("path") == 1 and np.any(~grid[..., :-1] & grid[..., 1:]):
        reading.warn("NaN comes before paths in a row; are the arrays users × paths?")
