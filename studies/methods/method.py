"""What the runner asks of anything that turns a scene into a design."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ma_dfrc.files.versions import Document
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution


class NotApplicable(Exception):
    """The method cannot run under these settings, which is neither infeasible nor a failure."""


class Outcome(NamedTuple):
    """A judged design, if there is one, and the fields of a row that do not come from it."""

    solution: Solution | None
    figures: Mapping[str, Any] = {}


class Method:
    """An optimizer or a policy. It is pickled for the workers.

    Attributes:
        training_seed: its number among several policies that share the name.
        through: the names of the user's wrappers that it plays through.
    """

    name: str
    training_seed: int | None = None
    through: Sequence[str] = ()

    def at(self, point: int) -> "Method":
        """The one that runs at a point of the sweep."""
        return self

    def describe(self) -> Document:
        """What tells it from another method of the same name, as JSON types."""
        raise NotImplementedError

    def load(self, scene: Scene) -> None:
        """The rest of a worker's one-time work, such as imports, which no row is timed with."""

    def compile(self, scene: Scene) -> None:
        """Call the kernels of ``run`` on a small scene, so that workers find them cached."""

    def run(self, scene: Scene, seed: int) -> Outcome:
        """The result, which depends on the arguments alone. May raise ``NotApplicable``."""
        raise NotImplementedError
