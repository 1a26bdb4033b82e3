"""Optimizers as methods of a study: ours by name, and the user's own functions."""

import time
from collections.abc import Callable
from typing import Any

from ma_dfrc.design import Design
from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.encoding import HISTORIES
from ma_dfrc.files.versions import Document
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.physics.problem import refuse
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from ..rows import BOUND
from .arena import Arena
from .frozen import Frozen
from .method import Method, NotApplicable, Outcome

Solver = Callable[[Scene], Solution | Design]

_WITH_BCD = ("bcd", "oracle", "upper-bound")
_WITH_BUDGET = ("pso", "aps", "sampling", "gradient")
_WITH_PORTS = ("gas", "exhaustive")
_SAME_KERNELS = {"bcd": "fpa", "oracle": "search", "upper-bound": "search", "exhaustive": "gas"}


class Optimizer(Method):
    """One of ``ma_dfrc.optim.METHODS``, or the proven bound on them all.

    Where the scene drifts it solves the last one, which is where policies are judged. Where the
    task has ports, a method that picks ports gets the same ones.
    """

    def __init__(self, name: str, method: str, arena: Arena, /, **options: Any) -> None:
        self.name, self.method, self.arena, self.options = name, method, arena, options
        if (spacing := arena.task.port_spacing_wavelengths) and method in _WITH_PORTS:
            options.setdefault("port_spacing_wavelengths", spacing)

    def describe(self) -> Document:
        return {"optimizer": self.method, **self.options}

    def load(self, scene: Scene) -> None:
        if self.method in _WITH_BCD:
            outcome_of(scene, "bcd", max_iterations=1)

    def compile(self, scene: Scene) -> None:
        budget = {"budget": 20} if self.method in _WITH_BUDGET else {}
        outcome_of(scene, _SAME_KERNELS.get(self.method, self.method), **budget)

    def refusal(self, scene: Scene) -> str:
        """Why it cannot honour the scene's settings, if that is known without solving."""
        if self.method == "exhaustive":
            from ma_dfrc.optim.placement.exhaustive import too_many

            return too_many(scene.scenario, self.options.get("port_spacing_wavelengths"))
        if self.method == "bcd":
            from ma_dfrc.optim.bcd.loop import unsupported

            try:
                refuse(scene.scenario, "bcd")
            except InputError as error:
                return str(error)
            return unsupported(scene.scenario) or ""
        return ""

    def run(self, scene: Scene, seed: int) -> Outcome:
        try:
            return outcome_of(self.arena.last_scene(scene, seed), self.method, **self.options)
        except InputError as error:
            raise NotApplicable(str(error)) from None


def outcome_of(scene: Scene, method: str, /, **options: Any) -> Outcome:
    """``solve``, or ``rate_bound`` as a row without a design."""
    from ma_dfrc.optim import rate_bound, solve

    if method != BOUND:
        return Outcome(solve(scene, method, **options))
    if unknown := options.keys() - {"effort"}:  # under a time limit a row would not repeat
        raise InputError(unknown_name("bound option", unknown.pop(), ["effort"]))
    rates = dict.fromkeys(["score", "covert_rate", "sum_rate"], rate_bound(scene, **options))
    return Outcome(None, {"status": BOUND, "message": "a number and no design", **rates})


class OwnOptimizer(Method):
    """A function from a scene to a design or solution, judged and timed by us on that scene."""

    def __init__(self, name: str, function: Solver, arena: Arena) -> None:
        self.name, self.arena, self._function = name, arena, Frozen(function)

    def describe(self) -> Document:
        return {"function": fingerprint(self._function)}

    def load(self, scene: Scene) -> None:
        self._function.copy()

    def run(self, scene: Scene, seed: int) -> Outcome:
        from ma_dfrc.optim.history import restated

        scene, function = self.arena.last_scene(scene, seed), self._function.copy()
        started = time.perf_counter()
        result = function(scene)
        seconds = time.perf_counter() - started
        if isinstance(result, Design):
            return Outcome(judge(scene, result, self.name, seconds=seconds))
        if not isinstance(result, Solution):
            raise TypeError(f"expected a Design or a Solution, got {type(result).__name__}")
        if result.scene != scene:
            message = "judged on the study's scene, not on the one that it solved"
            return Outcome(judge(scene, result.design, self.name, message=message, seconds=seconds))
        histories = {name: getattr(result, name) for name in HISTORIES}
        judged = judge(scene, result.design, self.name, seconds=seconds, **histories)
        if judged.report.feasible == (result.status == Status.SOLVED):
            judged = restated(judged, status=Status(result.status), message=result.message)
        return Outcome(judged)
