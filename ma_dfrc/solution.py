"""The one result type of every solver."""

from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from .design import Design
from .evaluation import Report, evaluate
from .scene import Scene


class Status(StrEnum):
    """How a solver ended."""

    SOLVED = "solved"
    INFEASIBLE = "infeasible"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A solver's design with its verdict.

    Attributes:
        status: ``"solved"`` only when the report is feasible.
        message: the constraint that fails, the cause of a failure, or how the solver ended.
        method: the solver's name.
        scene: the scene that was asked for.
        design: the result. Unless solved, it is the solver's nearest attempt.
        history: the objective at the start and after each iteration.
        history_seconds: the wall time until each entry of ``history``, if the solver keeps it.
        history_evaluations: likewise, the number of placements whose beams had been solved.
        seconds: the solver's wall time.
        relaxed: whether ``report`` and ``status`` leave covertness out, as ``upper-bound``'s do.
    """

    status: Status
    message: str
    method: str
    scene: Scene
    design: Design
    history: tuple[float, ...] = ()
    history_seconds: tuple[float, ...] = field(default=(), compare=False)
    history_evaluations: tuple[int, ...] = field(default=(), compare=False)
    seconds: float = 0.0
    relaxed: bool = False

    @property
    def judged_scene(self) -> Scene:
        """The scene of ``report``: ``scene``, without covertness if ``relaxed``."""
        if not self.relaxed:
            return self.scene
        return self.scene.with_scenario(self.scene.scenario.replace(covertness="none"))

    @cached_property
    def report(self) -> Report:
        """``evaluate(judged_scene, design)``, computed when first read."""
        return evaluate(self.judged_scene, self.design)


def judge(
    scene: Scene,
    design: Design,
    method: str,
    *,
    message: str = "",
    otherwise: Status = Status.INFEASIBLE,
    history: tuple[float, ...] = (),
    **timings: Any,
) -> Solution:
    """A solution whose status comes from ``evaluate``: solved if feasible, else ``otherwise``."""
    report = evaluate(scene, design)
    solution = Solution(
        status=Status.SOLVED if report.feasible else otherwise,
        message="; ".join(filter(None, [report.describe_violations(), message])),
        method=method,
        scene=scene,
        design=design,
        history=history or (report.objective_value,),
        **timings,
    )
    solution.__dict__["report"] = report
    return solution
