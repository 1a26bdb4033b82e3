"""From what the user names or passes to the methods of a study."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import gymnasium
from gymnasium.envs.registration import EnvSpec

from ma_dfrc.errors import InputError, unknown_name, whole_number
from ma_dfrc.files.storage import naming
from ma_dfrc.fingerprint import fingerprint
from ma_dfrc.repeatable import seeded_globals, single_threaded
from ma_dfrc.scenario import Scenario

from ..cases import Cases
from ..points import Point
from ..rows import BOUND
from .arena import Arena
from .by_point import ByPoint, entrants_of
from .carried_wrappers import Wrappers
from .entrant import Entrant, is_name
from .env_specs import changed_arguments, described, spec_of, task_spec
from .method import Method, NotApplicable
from .optimizers import Optimizer, OwnOptimizer, Solver, outcome_of
from .players import (
    CHANNEL_AGENT,
    CHANNEL_SEEDS,
    POLICIES,
    SHIPPED,
    ZERO_FORCING,
    NamedPolicy,
    OwnPolicy,
)

Methods = Iterable[str | Solver] | Mapping[str, str | Solver]

MAX_METHODS = 100
_DEFAULT_POLICIES = (SHIPPED, CHANNEL_AGENT, ZERO_FORCING, "greedy", "random", "expert", "planner")
_DEFAULT_OPTIMIZERS = ("oracle", "search", "bcd", "gas", "sparse", "fpa", "upper-bound")
_TOO_SLOW = "each of its steps would run the general solver; name it to run it all the same"


class DoesNotFit(InputError):
    """A user's agent cannot play the task at all."""


def default_methods(arena: Arena, cases: Cases) -> tuple[list[str], dict[str, str]]:
    """The default line-up, and why each method that applies at no point is left out of it.

    The expert only joins where the scene drifts; elsewhere it ends at the oracle's design.
    Without covertness to drop, the upper bound is the oracle. Where the task's own observation is
    the channel, its agent is the channel agent.
    """
    repeats = {
        "expert": not arena.task.drifts,
        "upper-bound": not cases.has_wardens,
        SHIPPED: arena.task.observation == "channel",
    }
    names = [name for name in (*_DEFAULT_POLICIES, *_DEFAULT_OPTIMIZERS) if not repeats.get(name)]
    names += ["exhaustive"] if arena.task.port_spacing_wavelengths else []
    kept, left_out = [], {}
    for name in names:
        method = (NamedPolicy if name in POLICIES else Optimizer)(name, name, arena)
        reasons = (method.refusal(cases.scene_at(point, 0)) for point in range(len(cases.points)))
        if name in POLICIES and cases.needs_general_solver:
            left_out[name] = _TOO_SLOW
        elif (reason := next(reasons)) and all(reasons):
            left_out[name] = reason
        else:
            kept.append(name)
    return kept, left_out


def line_up(
    agents: Sequence[tuple[str, Any]], methods: Methods | None, arena: Arena, cases: Cases
) -> list[Method]:
    """The user's named agents, each tried once, and then the methods.

    A policy with several training seeds gives one method for each, under the same name.
    """
    chosen = named_methods(methods)
    names = [name for name, _ in [*agents, *chosen]]
    if not 1 <= len(names) <= MAX_METHODS:
        raise InputError(f"methods: expected 1 to {MAX_METHODS} of them, got {len(names)}")
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"methods: the name {twice!r} is given twice")
    others = [method for name, each in chosen for method in _methods(name, each, arena)]
    own = [policy for name, each in agents for policy in _own_line(name, each, arena, cases)]
    return [*own, *others]


def entrants_task(agents: Sequence[tuple[str, Any]], points: Sequence[Point]) -> EnvSpec | None:
    """The task of the entrants that bring an environment. Only varied fields may differ."""
    varied = {field for point in points for field in point}
    envs = [entrant.env for name, agent in agents for entrant in _entrants(name, agent, points)]
    specs = [task_spec(spec_of(env)) for env in envs if isinstance(env, gymnasium.Env)]
    tasks = set()
    for spec in specs:
        changed = {name: v for name, v in changed_arguments(spec).items() if name not in varied}
        tasks.add(fingerprint([spec.id, described(sorted(changed.items()), fingerprint)]))
    if len(tasks) > 1:
        raise InputError(
            "agents: the entrants' environments differ in their id or arguments; choose the task "
            "for all of them with env="
        )
    return specs[0] if specs else None


def named_agents(agents: Any) -> list[tuple[str, Any]]:
    """Pairs of name and agent from a mapping, a list, a single agent or nothing."""
    return _named(agents, _agent_names)


def named_methods(methods: Methods | None) -> list[tuple[str, Any]]:
    """The same for methods."""
    return _named(methods, _method_names)


def _named(items: Any, names_of: Callable[[list[Any]], list[str]]) -> list[tuple[str, Any]]:
    if isinstance(items, Mapping):
        if not all(isinstance(name, str) and name.strip() for name in items):
            raise InputError(f"names must be text, got {list(items)!r:.60}")
        return list(items.items())
    if items is None:
        return []
    single = isinstance(items, str) or callable(items) or not isinstance(items, Iterable)
    listed = [items] if single else list(items)
    return list(zip(names_of(listed), listed, strict=True))


def _method_names(methods: Sequence[Any]) -> list[str]:
    return [each if isinstance(each, str) else _own_name(each, "method") for each in methods]


def _agent_names(agents: Sequence[Any]) -> list[str]:
    """Short names, numbered where they would clash with each other or with ours."""
    taken, names = {*_DEFAULT_POLICIES, *_DEFAULT_OPTIMIZERS}, []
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
    if isinstance(item, Entrant):
        item = item.policies[0]
    if is_name(item):
        return item.rpartition(":")[2]
    if isinstance(item, str | os.PathLike):
        path = Path(item).absolute()
        generic = path.stem in (SHIPPED, "model", "best_model")
        return path.name if path.is_dir() else path.parent.name if generic else path.stem
    is_model = hasattr(item, "predict") or hasattr(item, "forward")
    name = type(item).__name__ if is_model else getattr(item, "__name__", "")
    return name if name.isidentifier() else fallback


def _entrants(name: str, agent: Any, points: Sequence[Point]) -> list[Entrant]:
    with naming(f"agents: {name}"):
        return entrants_of(agent, points)


def _own_line(name: str, agent: Any, arena: Arena, cases: Cases) -> Sequence[Method]:
    """One method for each training seed."""
    scenarios = [cases.scenario_at(point) for point in range(len(cases.points))]
    entrants = _entrants(name, agent, cases.points)
    if len(entrants) == 1:
        return _own_policies(name, entrants[0], arena, scenarios)
    by_point = zip(entrants, scenarios, strict=True)
    players = [_own_policies(name, entrant, arena, [scenario]) for entrant, scenario in by_point]
    return [ByPoint(each) for each in zip(*players, strict=True)]


def _own_policies(
    name: str, entrant: Entrant, arena: Arena, scenarios: Sequence[Scenario]
) -> list[OwnPolicy]:
    seeds = zip(_training_seeds(len(entrant.policies)), entrant.policies, strict=True)
    try:
        with naming(f"agents: {name}"):
            wrappers = None if entrant.env is None else Wrappers(entrant.env)
            players = [OwnPolicy(name, each, arena, scenarios, wrappers, n) for n, each in seeds]
        for player in players:
            _try_out(player, scenarios)
    except NotApplicable as reason:
        raise DoesNotFit(f"agents: {name} does not fit the environment: {reason}") from None
    return players


def _training_seeds(count: int) -> Sequence[int | None]:
    return range(count) if count > 1 else [None]


def _methods(name: str, choice: Any, arena: Arena) -> list[Method]:
    from ma_dfrc.optim import METHODS

    if isinstance(choice, Entrant):
        raise InputError(f"methods: {name} is an Entrant, which belongs in agents")
    if callable(choice):
        return [OwnOptimizer(name, choice, arena)]
    method, *settings = str(choice).split(":")
    if method not in (known := (*METHODS, BOUND, *POLICIES)):
        raise InputError(unknown_name("method", method, known))
    if len(options := dict(_option(choice, text) for text in settings)) < len(settings):
        raise InputError(f"methods: {choice}: an option is given twice")
    if method in POLICIES:
        count = options.pop("seeds", 1) if method == CHANNEL_AGENT else 1
        if options:
            raise InputError(f"methods: {choice}: {method} has no option {next(iter(options))!r}")
        seeds = _training_seeds(whole_number(f"methods: {choice}", count, 1, CHANNEL_SEEDS))
        return [NamedPolicy(name, method, arena, seed) for seed in seeds]
    if options:  # the solver refuses bad ones now, and not on every scene
        with naming(f"methods: {choice}"):
            outcome_of(Scenario(n_antennas=2, n_users=1).sample(0), method, **options)
    return [Optimizer(name, method, arena, **options)]


def _option(choice: str, text: str) -> tuple[str, float | str]:
    name, _, value = text.partition("=")
    if name.strip() == "start" and value:
        return "start", value.strip()
    for number in (int, float) if name.strip() not in ("scene", "method") else ():
        with suppress(ValueError):
            return name.strip(), int(found) if (found := number(value)) % 1 == 0 else found
    raise InputError(f"methods: {choice}: expected METHOD:OPTION=NUMBER, such as pso:budget=500")


def _try_out(policy: OwnPolicy, scenarios: Sequence[Scenario]) -> None:
    """Refuse an agent that fits no point, or that cannot take its first steps."""
    reason = ""
    for scenario in scenarios:
        try:
            with single_threaded(), seeded_globals(0):
                return policy.probe(scenario.sample(0, split="validation"))
        except (NotApplicable, InputError) as error:
            reason = reason or str(error)
        except Exception as error:
            raise InputError(
                f"agents: {policy.name} failed on its first steps: {type(error).__name__}: {error}"
            ) from error
    raise NotApplicable(reason)
