"""Which solver can take a scenario's problem, and how the others refuse it."""

from collections.abc import Collection

from ..errors import InputError
from ..scenario import Scenario
from ..scenario_fields import POSING_FIELDS, changed_fields, errors_in
from .constraints import constraints_of
from .objectives import OBJECTIVES


def uncompiled(scenario: Scenario) -> tuple[str, ...]:
    """The objective and constraints that only the general solver knows, by name."""
    names = tuple(each.name for each in constraints_of(scenario) if not each.compiled)
    return names if _has_compiled_objective(scenario) else ("objective", *names)


def nearest_compiled(scenario: Scenario) -> Scenario:
    """The scenario without the fields that the compiled solver does not know."""
    objective = scenario.objective if _has_compiled_objective(scenario) else "sum_rate"
    return scenario.replace(objective=objective, constraints=())


def _has_compiled_objective(scenario: Scenario) -> bool:
    chosen = scenario.objective
    return isinstance(chosen, str) and chosen in OBJECTIVES and OBJECTIVES[chosen].compiled


def refuse(scenario: Scenario, who: str, honours: Collection[str] = ()) -> None:
    """Refuse each change to the paper's problem, but for the fields that ``who`` honours."""
    posed = changed_fields(scenario, POSING_FIELDS)
    for name in [name for name in posed if name not in honours] or uncompiled(scenario):
        if name not in honours:
            raise InputError(f"{name}: {who} cannot honour this; use search or oracle instead")


def refuse_errors(scenario: Scenario, what: str) -> None:
    """Refuse a scenario with any angle error or random error, which ``what`` does not support."""
    for name in errors_in(scenario):
        raise InputError(f"{name}: not supported together with {what}; leave one of them out")
