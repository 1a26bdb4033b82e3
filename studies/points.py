"""The points of a sweep: each a few scenario fields with their values."""

import math
from collections.abc import Iterable, Mapping
from itertools import product
from typing import Any

import numpy as np

from ma_dfrc.errors import InputError
from ma_dfrc.functions import name_of

MAX_POINTS = 100_000

Point = dict[str, Any]
Vary = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


def points_of(vary: Vary) -> list[Point]:
    """The grid of a mapping from fields to values, the last varying fastest; or a list as it is."""
    if isinstance(vary, Mapping):
        return _grid(vary)
    points = list(vary) if isinstance(vary, Iterable) else []
    if not points or not all(isinstance(point, Mapping) for point in points):
        raise InputError(
            "vary: expected a dict such as {'power_dbw': [5, 10]}, or a list of dicts of fields"
        )
    _check_count(len(points))
    return [{str(field): _plain(value) for field, value in point.items()} for point in points]


def show_value(value: Any) -> str:
    """A field's value as ``--set`` takes it."""
    if isinstance(value, list | tuple):
        return f"[{','.join(map(show_value, value))}]"
    if isinstance(value, float):
        return f"{value:.12g}"
    if callable(value):
        return name_of(value)
    return str(value).lower() if isinstance(value, bool | None) else str(value)


def show_point(point: Mapping[str, Any]) -> str:
    """A point as ``field=value, …``."""
    return ", ".join(f"{field}={show_value(value)}" for field, value in point.items())


def _grid(axes: Mapping[Any, Any]) -> list[Point]:
    values = {}
    for field, axis in axes.items():
        listed = list(axis) if isinstance(axis, Iterable) and not isinstance(axis, str) else []
        if not listed:
            raise InputError(f"vary: {field} needs a list of values, got {axis!r:.60}")
        values[str(field)] = [_plain(value) for value in listed]
    _check_count(math.prod(map(len, values.values())))
    return [dict(zip(values, chosen, strict=True)) for chosen in product(*values.values())]


def _check_count(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"vary: {count:,} points; the limit is {MAX_POINTS:,}")


def _plain(value: Any) -> Any:
    """As JSON would give it back."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
