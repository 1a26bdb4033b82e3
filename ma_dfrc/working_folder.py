"""Finding the modules that the user names in the working folder, and no others there.

Were the folder on ``sys.path``, a ``mosek.py`` in it would run when cvxpy looks for its solvers.
"""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.machinery import ModuleSpec, PathFinder
from types import FrameType
from typing import Any

_NAMING = ("ma_dfrc.functions", "ma_dfrc.fingerprint")  # they import only what the user wrote
_IMPORTING = ("importlib", "_frozen_importlib", "pkgutil")


class _Finder:
    """Answers for ``"module:name"``, and for the imports of the modules that it has found."""

    def __init__(self, found: Iterable[str]) -> None:
        self.folder, self.found = os.getcwd(), set(found)

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        asking = _importer(sys._getframe(1))
        named = asking in _NAMING or self.found & {name, asking.partition(".")[0]}
        spec = PathFinder.find_spec(name, [self.folder]) if named and path is None else None
        if spec:
            self.found.add(name)
        return spec


@contextmanager
def searching_working_folder(found: Iterable[str] = ()) -> Iterator[None]:
    """Look there last. ``found`` are modules that the user has named in another process."""
    sys.meta_path.append(finder := _Finder(found))
    try:
        yield
    finally:
        sys.meta_path.remove(finder)


def found_modules() -> list[str]:
    """Those that have come from the working folder in this way."""
    return [name for each in sys.meta_path if isinstance(each, _Finder) for name in each.found]


def _importer(frame: FrameType | None) -> str:
    while frame and str(frame.f_globals.get("__name__")).startswith(_IMPORTING):
        frame = frame.f_back
    return str(frame and frame.f_globals.get("__name__"))
