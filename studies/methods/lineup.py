"""From what the user names or passes to the methods of a study."""

import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.files.storage import naming
from ma_dfrc.scenario import Scenario

from ..cases import Cases
from ..runner.tasks import seeded_globals, single_threaded
from .method import Method, NotApplicable
from .optimizers import Optimizer, OwnOptimizer, Solver
from .players import POLICIES, SHIPPED, NamedPolicy, OwnPolicy
from .policy_env import Arena

Methods = Iterable[str | Solver] | Mapping[str, str | Solver]

MAX_METHODS = 100
_DEFAULT_OPTIMIZERS = ("oracle", "search", "bcd", "gas", "fpa", "upper-bound")


def default_methods(arena: Arena, cases: Cases) -> tuple[list[str], dict[str, str]]:
    """The default line-up, and why each method that applies at no point is left out of it.

    The expert only joins where the scene drifts; elsewhere it ends at the oracle's design.
    Without targets, the upper bound is the oracle.
    """
    names = [name for name in POLICIES if arena.drifts or name != "expert"]
    names += [name for name in _DEFAULT_OPTIMIZERS if cases.has_targets or name != "upper-bound"]
    kept, left_out = [], {}
    for name in names:
        method = (NamedPolicy if name in POLICIES else Optimizer)(name, name, arena)
        reasons = (method.refusal(cases.scene_at(point, 0)) for point in range(len(cases.points)))
        if (reason := next(reasons)) and all(reasons):
            left_out[name] = reason
        else:
            kept.append(name)
    return kept, left_out


def line_up(agents: Any, methods: Methods, arena: Arena, cases: Cases) -> list[Method]:
    """The user's agents, each tried once, and then the methods."""
    others = [_method(name, each, arena) for name, each in _named(methods, "method")]
    own = [OwnPolicy(name, each, arena) for name, each in _named(agents, "policy")]
    everyone: list[Method] = [*own, *others]
    if not 1 <= len(everyone) <= MAX_METHODS:
        raise InputError(f"methods: expected 1 to {MAX_METHODS} of them, got {len(everyone)}")
    names = [method.name for method in everyone]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"methods: the name {twice!r} is given twice")
    for policy in own:
        _try_out(policy, cases)
    return everyone


def _named(items: Any, fallback: str) -> list[tuple[str, Any]]:
    """Pairs of name and item from a mapping, a list, a single item or nothing."""
    if isinstance(items, Mapping):
        if not all(isinstance(name, str) and name.strip() for name in items):
            raise InputError(f"names must be text, got {list(items)!r:.60}")
        return list(items.items())
    if items is None:
        return []
    single = isinstance(items, str) or callable(items) or not isinstance(items, Iterable)
    listed = [items] if single else list(items)
    if fallback == "policy":
        return list(zip(_agent_names(listed), listed, strict=True))
    return [(item if isinstance(item, str) else _own_name(item, fallback), item) for item in listed]


def _agent_names(agents: Sequence[Any]) -> list[str]:
    """Short names, numbered where they would clash with each other or with ours."""
    taken, names = {*POLICIES, *_DEFAULT_OPTIMIZERS}, []
    for agent in agents:
        name = stem = _own_name(agent, "policy")
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}-{number}"
        taken.add(name)
        names.append(name)
    return names


def _own_name(item: Any, fallback: str) -> str:
    if isinstance(item, str | os.PathLike):
        path = Path(item).absolute()
        generic = path.stem in (SHIPPED, "model", "best_model")
        return path.name if path.is_dir() else path.parent.name if generic else path.stem
    name = type(item).__name__ if hasattr(item, "predict") else getattr(item, "__name__", "")
    return name if name.isidentifier() else fallback


def _method(name: str, choice: Any, arena: Arena) -> Method:
    from ma_dfrc.optim import METHODS, solve

    if callable(choice):
        return OwnOptimizer(name, choice, arena)
    if choice in POLICIES:
        return NamedPolicy(name, choice, arena)
    method, *settings = str(choice).split(":")
    if method not in METHODS:
        raise InputError(unknown_name("method", choice, [*METHODS, *POLICIES]))
    options = dict(_option(choice, text) for text in settings)
    if options:  # the solver refuses bad ones now, and not on every scene
        with naming(f"methods: {choice}"):
            solve(Scenario(n_antennas=3, n_users=1).sample(0), method, **options)
    return Optimizer(name, method, arena, options)


def _option(choice: str, text: str) -> tuple[str, float]:
    name, _, value = text.partition("=")
    for number in (int, float):
        with suppress(ValueError):
            return name.strip(), number(value)
    raise InputError(f"methods: {choice}: expected METHOD:OPTION=NUMBER, such as pso:budget=500")


def _try_out(policy: OwnPolicy, cases: Cases) -> None:
    """Refuse an agent that fits no point, or that cannot take its first steps."""
    reason = ""
    for point in range(len(cases.points)):
        try:
            with single_threaded(), seeded_globals(0):
                return policy.probe(cases.scenario_at(point).sample(0, split="validation"))
        except (NotApplicable, InputError) as error:
            reason = reason or str(error)
        except Exception as error:
            raise InputError(
                f"agents: {policy.name} failed on its first steps: {type(error).__name__}: {error}"
            ) from error
    raise InputError(f"agents: {policy.name} does not fit the environment: {reason}")
