"""Optimizers as methods of a study: ours by name, and the user's own functions."""

import hashlib
import inspect
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.files.documents import Document
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status, judge

from .frozen import Frozen
from .method import NotApplicable, Outcome
from .policy_env import Arena

Solver = Callable[[Scene], Solution | Design]

_WITH_CVXPY = ("bcd", "oracle", "upper-bound")


@dataclass(eq=False)
class Optimizer:
    """One of ``ma_dfrc.optim.METHODS``.

    Where the scene drifts it solves the last one, which is where policies are judged.
    """

    name: str
    method: str
    arena: Arena

    def describe(self) -> Document:
        return {"optimizer": self.method}

    def load(self, scene: Scene) -> None:
        from ma_dfrc.optim import solve

        if self.method in _WITH_CVXPY:
            solve(scene, "bcd", max_iterations=1)

    def compile(self, scene: Scene) -> None:
        from ma_dfrc.optim import solve

        quick = {"bcd": "fpa", "oracle": "search", "upper-bound": "search"}
        solve(scene, quick.get(self.method, self.method))

    def run(self, scene: Scene, seed: int) -> Outcome:
        from ma_dfrc.optim import solve

        if self.method == "bcd":
            from ma_dfrc.optim.bcd.loop import unsupported

            if reason := unsupported(scene.scenario):
                raise NotApplicable(reason)
        try:
            return Outcome(solve(self.arena.last_scene(scene, seed), self.method))
        except InputError as error:
            raise NotApplicable(str(error)) from None


class OwnOptimizer:
    """A function from a scene to a design or solution. ``evaluate`` has the last word."""

    def __init__(self, name: str, function: Solver, arena: Arena) -> None:
        self.name, self.arena = name, arena
        self._function, self._fingerprint = Frozen(function), _fingerprint(function)

    def describe(self) -> Document:
        return {"function": self._fingerprint}

    def load(self, scene: Scene) -> None:
        self._function.copy()

    def compile(self, scene: Scene) -> None:
        pass

    def run(self, scene: Scene, seed: int) -> Outcome:
        scene, function = self.arena.last_scene(scene, seed), self._function.copy()
        started = time.perf_counter()
        result = function(scene)
        seconds = time.perf_counter() - started
        if isinstance(result, Design):
            return Outcome(judge(scene, result, self.name, seconds=seconds))
        if not isinstance(result, Solution):
            raise TypeError(f"expected a Design or a Solution, got {type(result).__name__}")
        if result.report.feasible != (result.status == Status.SOLVED):
            result = judge(result.scene, result.design, self.name, history=result.history)
        return Outcome(result)


def _fingerprint(function: Any) -> str:
    """A function's name, and a digest of its source and of the plain values bound to it."""
    bound: list[Any] = []
    while isinstance(function, partial):
        bound += [*function.args, *sorted(function.keywords.items())]
        function = function.func
    source = ""
    with suppress(OSError, TypeError, ValueError):
        bound += [*(getattr(function, "__defaults__", None) or ())]
        bound += inspect.getclosurevars(function).nonlocals.items()
        source = inspect.getsource(function)
    digest = hashlib.sha256(repr([source, *filter(_is_plain, bound)]).encode()).hexdigest()
    return f"{getattr(function, '__qualname__', type(function).__qualname__)} {digest[:12]}"


def _is_plain(value: Any) -> bool:
    """Whether its ``repr`` is the same in every process."""
    if isinstance(value, tuple):
        return all(map(_is_plain, value))
    return isinstance(value, str | int | float | None)
