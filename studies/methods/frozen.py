"""A user's function or model, handed out as a fresh copy for each scene."""

import pickle
from typing import Any

import cloudpickle


class Frozen:
    """No state then passes between scenes, so numbers do not depend on which worker gets which.

    What cannot be pickled is handed out as it is, and keeps the study in this process.
    """

    def __init__(self, original: Any) -> None:
        self._pickled, self._original = b"", None
        try:
            self._pickled = cloudpickle.dumps(original)
        except Exception:  # pickling runs the user's own code
            self._original = original

    def copy(self) -> Any:
        """The object as it was when frozen."""
        return pickle.loads(self._pickled) if self._pickled else self._original
