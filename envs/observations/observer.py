"""What every observation's writer has."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.scene import Scene

from .._engine.world import World
from ..layout import ChannelLayout, Layout

Observations = NDArray[np.float32]


class Observer:
    """Turns ``world.known`` into float32 vectors of a fixed size, within ±``bound``.

    It is built from the world and the most users and paths that the scenes are known to have.

    Attributes:
        n_places: at how many it sums each user's paths, beside the antennas.
    """

    size: int
    bound = 1.0
    n_places = 0
    layout: Layout | ChannelLayout | None = None

    def __init__(self, world: World, n_users: int, n_paths: int) -> None:
        """Set ``size``; ``layout`` if the entries have names, and ``space`` for tighter bounds."""

    def check(self, scene: Scene) -> None:
        """Raise ``InputError`` if the scene does not fit the observation."""

    def prepare(self, world: World) -> None:
        """Make room for the world's scenes. It runs on one thread, whenever episodes are loaded."""

    def write(self, world: World, out: Any, first: int, stop: int) -> None:
        """Fill the rows ``first`` to ``stop − 1`` whose episodes have orders."""
        raise NotImplementedError
