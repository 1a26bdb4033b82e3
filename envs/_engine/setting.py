"""What all episodes of a batch share. Each stage of a step is built from it."""

from dataclasses import dataclass
from typing import NamedTuple

from ma_dfrc.limits import check_memory
from ma_dfrc.optim.compiler import Direct
from ma_dfrc.optim.model.problem import Problem, problem_of
from ma_dfrc.physics.problem import nearest_compiled
from ma_dfrc.physics.region import Region
from ma_dfrc.scenario import Scenario

_SCENE_BYTES = 3000  # the Python objects of one episode: its scene and its random generator


class Dynamics(NamedTuple):
    """The rules as kernels take them.

    Attributes:
        axes: the entries of an action for each antenna.
        drifts: whether the scene changes from step to step.
        forecast_steps: how far beyond the next step a drifting scene is also observed.
        hidden: whether the station knows the users only from pilots.
        controlled: whether the action sets the beams. Otherwise they are solved.
        hold_steps: steps from one set of beams to the next.
    """

    episode_steps: int
    max_move: float
    move_cost: float
    axes: int = 1
    drifts: bool = False
    forecast_steps: int = 1
    hidden: bool = False
    controlled: bool = False
    hold_steps: int = 1


class Footprint:
    """The memory that the parts of ``count`` episodes take."""

    def __init__(self, count: int) -> None:
        self._count, self._bytes_each = count, {"scenes": _SCENE_BYTES}

    def reserve(self, part: str, bytes_each: int) -> None:
        """Before a part is allocated, refuse if the machine cannot hold it with all the others."""
        self._bytes_each[part] = bytes_each
        total = self._count * sum(self._bytes_each.values())
        check_memory(f"num_envs: {self._count:,} scenes of this size", total)


@dataclass(frozen=True)
class Setting:
    """The problem of ``count`` episodes.

    Attributes:
        scenario: that of the scene which set ``problem``.
        largest: the most users and paths that the scenes are known to have.
        call: how kernels are called.
    """

    scenario: Scenario
    problem: Problem
    region: Region
    dynamics: Dynamics
    count: int
    largest: tuple[int, int]
    call: Direct
    footprint: Footprint


def compiled_problem(scenario: Scenario) -> Problem:
    """As much of a scenario's problem as the kernels know."""
    return problem_of(nearest_compiled(scenario))
