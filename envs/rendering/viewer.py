"""Keeps an episode's history for its pictures. Matplotlib is imported only to draw one."""

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.design import Design
from ma_dfrc.evaluation import Report, evaluate
from ma_dfrc.scene import Scene

from .._engine.world import World
from ..ports import Picking


class Viewer:
    """Draws episode ``b`` of a world. Every number in the picture comes from ``evaluate``."""

    def __init__(self, world: World, b: int) -> None:
        self._world, self._b = world, b
        self._steps: list[tuple[Scene, Design]] = []
        self._reports: list[Report] = []

    def record(self) -> None:
        """Add the latest step, after dropping the history if it began a new episode."""
        truth = self._world.truth
        if truth.time(self._b) == 0:
            self._steps, self._reports = [], []
        self._steps.append((truth.scene(self._b), truth.design(self._b)))

    def frame(self) -> NDArray[np.uint8]:
        """The episode so far, as RGB."""
        from .picture import draw_picture

        scene = self._world.truth.scene(self._b)
        self._reports += [evaluate(*step) for step in self._steps[len(self._reports) :]]
        designs = [design for _, design in self._steps]
        steps, belief = self._world.rules.episode_steps, self._world.estimator.state(self._b).belief
        ports = mover.ports.places if isinstance(mover := self._world.mover, Picking) else None
        canvas = draw_picture(scene, designs, self._reports, steps, belief, ports)
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()
