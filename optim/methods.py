"""Every solver, by name."""

import inspect
from collections.abc import Callable
from functools import partial
from importlib import import_module
from typing import Any

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.evaluation import check_scene
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .highest_floor import with_highest_floor
from .history import Progress
from .idle_fields import without_idle_constraints, without_idle_fields

# Module and function, imported on first use: they need Clarabel, and parts of SciPy.
_SOLVERS = {
    "oracle": ("oracle", "oracle"),
    "search": ("search", "search"),
    "bcd": ("bcd", "bcd"),
    "gas": ("placement.ports", "gas"),
    "fpa": ("placement.fixed_arrays", "fpa"),
    "upper-bound": ("oracle", "upper_bound"),
    "pso": ("placement.baselines.swarm", "pso"),
    "aps": ("placement.baselines.alternating", "aps"),
    "sampling": ("placement.baselines.random_draws", "sampling"),
    "gradient": ("placement.baselines.projected_gradient", "gradient"),
    "sparse": ("placement.fixed_arrays", "sparse"),
    "exhaustive": ("placement.exhaustive", "exhaustive"),
}

METHODS = tuple(_SOLVERS)
"""The names that ``solve`` takes."""

_REFUSING_OWN_CONSTRAINTS = ("bcd", "gradient")


def solve(scene: Scene, method: str = "oracle", **options: Any) -> Solution:
    """Choose antenna positions, beams and the radar covariance for a scene.

    Every method repeats exactly, and its status comes from ``evaluate``.

    Args:
        scene: from ``scenario.sample(seed)``, a path file or your own channels.
        method: one of ``METHODS``; docs/optimizers.md and docs/baselines.md describe them.
        options: ``effort`` for ``search``, ``oracle`` and ``upper-bound``; ``start``, a design or
            a method's name, for ``search``, ``oracle`` and ``bcd``; ``max_iterations`` and
            ``tolerance`` for ``bcd``; ``budget`` and ``seed`` for ``pso``, ``aps``, ``sampling``
            and ``gradient``; ``port_spacing_wavelengths`` and ``rx_m`` for ``gas`` and
            ``exhaustive``.
    """
    check_scene(scene)
    if method not in METHODS:
        raise InputError(unknown_name("method", method, METHODS))
    module, function = _SOLVERS[method]
    solver: Callable[..., Solution] = getattr(import_module(f"ma_dfrc.optim.{module}"), function)
    for name in options:
        known = list(inspect.signature(solver).parameters)[1:]
        if not known:
            raise InputError(f"{name}: {method} takes no options")
        if name not in known:
            raise InputError(unknown_name(f"{method} option", name, known))
    if isinstance(start := options.get("start"), str):
        progress, first = Progress(method), solve(scene, start)  # whose time counts too
        progress.include(found := solve(scene, method, **options | {"start": first.design}))
        return progress.attached(found)
    run = partial(without_idle_fields, partial(solver, **options))
    if method not in _REFUSING_OWN_CONSTRAINTS:
        run = partial(without_idle_constraints, run)
    if method == "bcd":  # which names its own shortfall
        return run(scene)
    return with_highest_floor(run(scene), run, f"the highest floor that {method} can meet")
