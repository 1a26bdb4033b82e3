"""Placements with their best beams, in the kernels' units: what every position solver compares."""

from typing import NamedTuple, Self

from ma_dfrc.arrays import Complex, Places, Real
from ma_dfrc.physics.problem import nearest_compiled, uncompiled
from ma_dfrc.physics.region import Region
from ma_dfrc.scene import Scene

from ..beamforming.rate_slopes import rate_slopes
from ..beamforming.solver import Beams, best_beams, signed_score, tight_beams
from ..compiler import kernel
from ..model.belief import Belief, believe
from ..model.problem import Problem, problem_of, scene_arrays
from .geometry import project


class Placement(NamedTuple):
    """Both arrays' places in wavelengths, and the beams found for them."""

    tx: Places
    rx: Places
    beams: Beams

    @property
    def score(self) -> float:
        """The objective if feasible. Otherwise negative: minus the power that is lacking."""
        return signed_score(self.beams)


def by_score(placement: Placement) -> float:
    """The key by which placements are sorted."""
    return placement.score


class Instance(NamedTuple):
    """A scene as the kernels take it. See ``problem.scene_arrays``."""

    problem: Problem
    gains: Complex
    cosines: Places
    angles: Real
    n_antennas: int

    @classmethod
    def of(cls, scene: Scene) -> Self:
        """The scene in kernel units, without any objective or constraint that is not compiled."""
        scenario = scene.scenario
        problem = problem_of(nearest_compiled(scenario) if uncompiled(scenario) else scenario)
        return cls(problem, *scene_arrays(scene), scenario.n_antennas)

    @property
    def region(self) -> Region:
        """Where the antennas may stand."""
        return Region(self.problem.region, self.problem.height, self.problem.spacing)

    def belief(self, tx: Places) -> Belief:
        """What the station knows of the users' rows at these places."""
        return believe(self.problem, self.gains, self.cosines, tx)

    def legal(self, positions: Places) -> Places:
        """The nearest positions that respect the region and the spacing."""
        return project(positions, self.problem)

    def place(self, tx: Places, rx: Places, warm: Beams | None = None) -> Placement:
        """Solve the beams: quickly from nothing, or tightly from a nearby placement's."""
        beams = quick_beams_at(self, tx, rx) if warm is None else _warm_beams(self, tx, rx, warm)
        return Placement(tx, rx, beams)

    def tightened(self, placement: Placement) -> Placement:
        """The same positions with tightly converged beams, never worse."""
        return max(placement, self.place(*placement), key=by_score)

    def gradient(self, placement: Placement) -> Places:
        """The gradient of the score in the transmit and then the receive places, (2N,)."""
        return _gradient(self, placement.tx, placement.beams).ravel()


# One call from Python each, since passing the problem takes a fifth of a solve's time.
@kernel
def quick_beams_at(instance: Instance, tx: Places, rx: Places) -> Beams:
    """``best_beams`` for an instance."""
    belief = believe(instance.problem, instance.gains, instance.cosines, tx)
    return best_beams(instance.problem, belief, instance.angles, tx, rx)


@kernel
def _warm_beams(instance: Instance, tx: Places, rx: Places, warm: Beams) -> Beams:
    belief = believe(instance.problem, instance.gains, instance.cosines, tx)
    return tight_beams(instance.problem, belief, instance.angles, tx, rx, warm)


@kernel
def _gradient(instance: Instance, tx: Places, beams: Beams) -> Places:
    problem, gains, cosines = instance.problem, instance.gains, instance.cosines
    return rate_slopes(problem, gains, cosines, believe(problem, gains, cosines, tx), tx, beams)


def pinsker_instance(scene: Scene) -> Instance:
    """The scene under ``covertness="kl"``, whose designs all meet the exact DEP limit too.

    The exact limit gains less than two runs of a heuristic can differ by, so a solver that must
    not lose by it starts from its own result here.
    """
    return Instance.of(scene.with_scenario(scene.scenario.replace(covertness="kl")))
