"""Placements with their best beams, in the kernels' units: what every position solver compares."""

from typing import NamedTuple, Self

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.scene import Scene

from ..beamforming.rate_slopes import rate_slopes
from ..beamforming.solver import Beams, polish_beams, solve_beams
from ..problem import Problem, problem_of, scene_arrays
from ..waves import channel_rows
from .rail import project_onto_rail


class Placement(NamedTuple):
    """Both arrays' positions in wavelengths, ascending, and the beams found for them."""

    tx: Real
    rx: Real
    beams: Beams

    @property
    def merit(self) -> float:
        """The rate if feasible. Otherwise negative: minus the power that the radar lacks."""
        return self.beams.rate if self.beams.feasible else 1 - self.beams.radar_need


def merit_of(placement: Placement) -> float:
    """The key by which placements are sorted."""
    return placement.merit


class Instance(NamedTuple):
    """A scene as the kernels take it. See ``problem.scene_arrays``."""

    problem: Problem
    gains: Complex
    cosines: Real
    angles: Real
    n_antennas: int

    @classmethod
    def of(cls, scene: Scene) -> Self:
        """The scene in kernel units."""
        return cls(problem_of(scene.scenario), *scene_arrays(scene), scene.scenario.n_antennas)

    def legal(self, positions: Real) -> Real:
        """The nearest positions that respect the region and the spacing."""
        return project_onto_rail(positions, self.problem.region, self.problem.spacing)

    def place(self, tx: Real, rx: Real, warm: Beams | None = None) -> Placement:
        """Solve the beams: quickly from nothing, or tightly from a nearby placement's."""
        channels = channel_rows(self.gains, self.cosines, tx)
        if warm is None:
            return Placement(tx, rx, solve_beams(self.problem, channels, self.angles, tx, rx))
        return Placement(tx, rx, polish_beams(self.problem, channels, self.angles, tx, rx, warm))

    def tightened(self, placement: Placement) -> Placement:
        """The same positions with tightly converged beams, never worse."""
        return max(placement, self.place(*placement), key=merit_of)

    def slopes(self, placement: Placement) -> Real:
        """The gradient of the merit in the transmit and then the receive positions, (2N,)."""
        return np.concatenate(
            rate_slopes(self.problem, self.gains, self.cosines, self.angles, *placement)
        )


def pinsker_instance(scene: Scene) -> Instance:
    """The scene under ``covertness="kl"``, whose designs all meet the exact DEP limit too.

    The exact limit gains less than two runs of a heuristic can differ by, so a solver that must
    not lose by it starts from its own result here.
    """
    return Instance.of(scene.with_scenario(scene.scenario.replace(covertness="kl")))
