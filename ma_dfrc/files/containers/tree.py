"""What every reader of named arrays returns: a tree that is loaded only where it is needed.

A node is a ``Leaf``, a list (a cell or struct array) or a dict (a file, or a struct's element).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError

DEEPEST = 16
NODE_BYTES = 256
"""Roughly what Python needs for each small array."""

Node = Any


@dataclass(frozen=True)
class Leaf:
    """An array or a text. ``size`` counts its numbers or texts; ``None`` if it cannot be read."""

    size: int | None
    load: Callable[[], Any]


def loaded(value: Any) -> Leaf:
    """A leaf that is in memory."""
    return Leaf(np.size(value), lambda: value)


def unread(reason: str) -> Leaf:
    """A leaf that is an error only for those who need it."""

    def refuse() -> None:
        raise InputError(reason)

    return Leaf(None, refuse)


MATLAB_OBJECT = unread(
    "a sparse array or an object is not read; convert it with full, char, cellstr, "
    "or table2struct(t, 'ToScalar', true)"
)


def nested(items: list[Node], shape: tuple[int, ...]) -> list[Node]:
    """The elements of a cell or struct array, given column by column, with a list for each axis."""
    sizes = [size for size in shape if size != 1]
    if len(sizes) < 2 or not items:
        return items
    return [nested(items[first :: sizes[0]], tuple(sizes[1:])) for first in range(sizes[0])]


def text_of(rows: list[str]) -> str | NDArray[Any]:
    """MATLAB's text: one string, or the rows of a character matrix without their padding."""
    return "".join(rows) if len(rows) < 2 else np.array([row.rstrip() for row in rows], object)
