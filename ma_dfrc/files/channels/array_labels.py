"""Each path's scene, user and station in an array file: by its place, or by a table's columns."""

import re
from itertools import permutations
from numbers import Real

import numpy as np

from ...errors import InputError
from ..containers.variables import Variable
from .labels import Labels
from .links import check_counts
from .padded_arrays import Mask, stacked
from .reading import Reading
from .vocabulary import role

_AXES = ("station", "scene", "user", "path")
_COUNT = "(n|nr|no|num|number)(of)?"
_COUNTS = {"user": f"{_COUNT}(user|ue)s?", "path": f"{_COUNT}paths?", "K": "k"}


def column_labels(variables: list[Variable], present: Mask, outer: list[str]) -> list[Labels]:
    """The columns beside paths that form a table, which are vectors and have one of users.

    Nothing labels the paths in a matrix: a workspace may hold positions called ``UE`` or ``BS``.
    """
    if not (outer or np.squeeze(present).ndim == 1):
        named = {role(each.name): each for each in variables if each.size == len(present)}
        if {"scene", "user"} <= named.keys() and len(present) > 3:
            raise InputError(f"{named['scene']}: cannot label rows; give scenes × users × paths")
        return []
    labels = []
    for variable in sorted(variables, key=lambda each: each.name != "user"):
        fits = variable.size in (present.size, present.sum()) and role(variable.name) != "path"
        if fits and (len(variable.leaves) > 1 or not outer):
            values = stacked(variable, list(map(np.asarray, variable.parts)))[0].ravel()
            values = values[present.ravel()] if values.size == present.size else values
            if role(variable.name) in _AXES and (values != values).any():
                raise InputError(f"{variable}: holds NaN")
            plain = values.astype(str) if values.dtype == object else values
            names, ranks = np.unique(plain, return_inverse=True)
            labels.append(Labels(str(variable), role(variable.name), names.tolist(), ranks))
        elif variable.name == "user" and np.size(variable.value()) > 1 and not outer:
            raise InputError(f"{variable}: expected a label for each of {present.size} paths")
    return labels if present.size > 1 and any(each.role == "user" for each in labels) else []


def axis_labels(
    variables: list[Variable], present: Mask, outer: list[str], is_table: bool, reading: Reading
) -> list[Labels]:
    """The labels that a path has by its place. ``outer`` names the cell and struct arrays."""
    roles = _axis_roles(present.shape, outer, is_table)
    if not is_table:
        if "user" not in roles:
            present, roles = present[None], ["user", *roles]
        if not outer:
            roles = _ordered(roles, present, _stated_counts(variables, reading), reading)
        _check_padding(present, roles)
    return [
        Labels(outer[axis] if axis < len(outer) else name, name, range(present.shape[axis]), ranks)
        for axis, (name, ranks) in enumerate(zip(roles, np.nonzero(present), strict=True))
        if name != "path"
    ]


def _axis_roles(shape: tuple[int, ...], outer: list[str], is_table: bool) -> list[str]:
    """What each axis counts: what its struct array is called, or else scenes × users × paths."""
    named = [role(name.removesuffix("s")) or role(name) for name in outer]
    roles = [
        r if r in _AXES and outer.count(n) == 1 else None for n, r in zip(outer, named, strict=True)
    ]
    roles += [None] * (len(shape) - len(outer))
    if is_table:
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


def _stated_counts(variables: list[Variable], reading: Reading) -> dict[str, float]:
    """The numbers of users and paths, the caller's or else the file's, and any ``K``."""
    counts = {
        axis: float(value)
        for axis, words in _COUNTS.items()
        for variable in variables
        if variable.size == 1 and re.fullmatch(words, variable.name.replace("_", ""))
        if isinstance(value := np.ravel(variable.value())[0], Real)
    }
    for axis in "user", "path":
        # With `receivers`, n_users may count only those that are kept.
        if f"n_{axis}s" in reading.chosen and reading.receivers is None:
            counts[axis] = getattr(reading.scenario, f"n_{axis}s")
    return counts


def _ordered(
    usual: list[str], present: Mask, counts: dict[str, float], reading: Reading
) -> list[str]:
    """What each axis counts: as ``usual`` says, unless only another order has the stated sizes."""
    shape, hint = present.shape, counts.pop("K", None)  # which may also be a Rician factor
    fitting = [
        list(order)
        for order in permutations(usual)
        if all(shape[order.index(axis)] == count for axis, count in counts.items())
    ]
    if len(fitting) == 1:
        return fitting[0]
    users = counts.get("user", None if counts else hint)
    has_gaps = [(np.diff(present.astype(np.int8), axis=axis) > 0).any() for axis in (-2, -1)]
    if (users in shape and users != shape[-2]) or (has_gaps == [False, True] and not counts):
        reading.doubt(
            f"the arrays have shape {shape}, but by their padding, K or n_users they are not "
            "users × paths; transpose them, or state both n_users and n_paths as they are"
        )
    return usual


def _check_padding(present: Mask, roles: list[str]) -> None:
    ordered = present.transpose(np.argsort(list(map(_AXES.index, roles)), kind="stable"))
    n_paths = int(np.prod(present.shape, where=[name == "path" for name in roles]))
    grid = ordered.reshape(-1, present.shape[roles.index("user")], n_paths)
    check_counts(len(grid), 1, int(grid.sum()))
    reached = np.count_nonzero(grid, axis=2) > 0
    # Only in a set of scenes may the last users be padding.
    expected = np.logical_or.accumulate(reached[:, ::-1], axis=1)[:, ::-1] | (len(grid) == 1)
    expected[:, 0] = True
    for scene, user in np.argwhere(expected & ~reached)[:1]:
        raise InputError(
            f"user {user} of scene {scene} (counting from 0) has only NaN; "
            "leave it out, or give it one path of zero gain"
        )
