"""A user's function or model, as it is now: a fresh copy for each scene, and for each worker."""

import io
import pickle
import sys
from contextlib import ExitStack
from types import ModuleType
from typing import Any

import cloudpickle

from ma_dfrc.fingerprint import is_own


class Frozen:
    """No state then passes between scenes, so numbers do not depend on which worker gets which.

    What cannot be pickled is handed out as it is, and keeps the study in this process.
    """

    def __init__(self, original: Any, pickler: Any = cloudpickle.Pickler) -> None:
        try:
            self._pickled, self._original = pickled(original, pickler), None
            self.copy()
        except Exception:  # pickling runs the user's own code
            self._pickled, self._original = b"", original

    def copy(self) -> Any:
        """The object as it was when frozen."""
        return unpickled(self._pickled) if self._pickled else self._original

    __fingerprint__ = copy  # its bytes differ from one process to the next


def pickled(value: Any, pickler: Any = cloudpickle.Pickler) -> bytes:
    """With the user's own code and its globals inside: a worker's import could give others."""
    with ExitStack() as stack:
        registered = cloudpickle.list_registry_pickle_by_value()
        for name, module in list(sys.modules.items()):
            file = str(vars(module).get("__file__")) if type(module) is ModuleType else ""
            own = file.endswith(".py") and is_own(name, file) and module.__name__ == name
            if own and name not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        pickler(buffer := io.BytesIO()).dump(value)
    return buffer.getvalue()


def unpickled(content: bytes) -> Any:
    """A copy that shares nothing of the user's own with the original."""
    return _Unpickler(io.BytesIO(content)).load()


class _Unpickler(pickle.Unpickler):
    """Copies classes too. Else cloudpickle would put the frozen methods into the user's class."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if name == "_make_skeleton_class":  # its fifth argument finds the class that was pickled
            return lambda *arguments: found(*arguments[:4], None, *arguments[5:])
        return found
