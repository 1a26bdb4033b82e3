"""The constraints: a list, of which a scenario has some. Each gives its relative excess."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array, Real, like
from ..scenario import Scenario
from .constraint_sizes import sizes_of
from .measures import Measures
from .own_functions import call_own
from .response import Paths

TOLERANCE = 1e-6
"""The relative slack that a feasible design may take on any constraint."""


class Constraint(NamedTuple):
    """One line of the problem.

    Attributes:
        name: its key in ``Report.violations``.
        applies: whether a scenario has it.
        excess: from the ``Measures``, an array of which each entry must be ≤ 0, after any batch
            axes.
        compiled: whether ``ma_dfrc.optim.model`` has a twin. If not, the general solver meets it.
        for_solver: a rising function of the excess that is 0 at 0, and more nearly linear in the
            signals. The general solver works on that.
        relative: whether the excess is a share of the limit, as in a / b − 1.
    """

    name: str
    applies: Callable[[Scenario], object]
    excess: Callable[[Any], Array]
    compiled: bool = False
    for_solver: Callable[[Real], Real] = np.asinh
    relative: bool = True

    def sizes(self, scenario: Scenario, paths: Paths) -> Real | float:
        """What makes the excess relative, when it is divided by them."""
        return 1.0 if self.relative else sizes_of(self.excess, scenario, paths)


def radar_excess(scenario: Scenario, sinr: Array) -> Array:
    """1 − SINR / Γ of each echo that has a floor, from SINRs (..., 2, W)."""
    return 1 - sinr[..., scenario.held_hypotheses, :] / like(sinr, scenario.radar_sinr_floors)


def covertness_excess(scenario: Scenario, detectors: Any) -> Array:
    """How far each detector is beyond KL = 2ε², or DEP = 1 − ε, from its ``kl`` or ``dep``."""
    epsilon = like(detectors.kl, scenario.detector_epsilons)
    if scenario.covertness == "dep":
        return (1 - detectors.dep) / epsilon - 1
    return detectors.kl / (2 * epsilon**2) - 1


def has_wardens(scenario: Scenario) -> bool:
    """Whether the transmission must be covert."""
    return scenario.n_targets > 0 and scenario.covertness != "none"


def has_hardware_errors(scenario: Scenario) -> bool:
    """Whether random errors reach the targets, so that their constraints hold only by chance."""
    errors = scenario.position_error_wavelengths or scenario.phase_error_deg
    return bool(errors and scenario.n_targets)


def _log_of_floor(excess: Real) -> Real:
    """ln(floor / value), from 1 − value / floor. An SINR spans many decades."""
    return -np.log(1 - excess + 1e-14)


def _root_of_limit(excess: Real) -> Real:
    """A leak enters the KL divergence squared, so the root of KL over its limit follows it."""
    return np.asinh(np.sqrt(excess + 1 + 1e-14) - 1)


CONSTRAINTS = [
    Constraint("power", lambda s: True, lambda m: m.power_w / m.scenario.power_w - 1, True),
    Constraint(
        "radar",
        lambda s: s.n_targets,
        lambda m: radar_excess(m.scenario, m.radar_sinr),
        compiled=True,
        for_solver=_log_of_floor,
    ),
    Constraint(
        "covertness",
        has_wardens,
        lambda m: covertness_excess(m.scenario, m),
        compiled=True,
        for_solver=_root_of_limit,
    ),
    Constraint(
        "confidence", has_hardware_errors, lambda m: 1 - m.chance / m.scenario.confidence, True
    ),
    Constraint(
        "user_sinr",
        lambda s: s.user_sinr_db is not None,
        lambda m: 1 - m.user_sinr / like(m.beams, m.scenario.user_sinr_floors),
        compiled=True,
        for_solver=_log_of_floor,
    ),
    Constraint(
        "antenna_power",
        lambda s: s.antenna_power_dbw is not None,
        lambda m: m.antenna_power_w / m.scenario.antenna_cap_w - 1,
        compiled=True,
    ),
]


def constraints_of(scenario: Scenario) -> list[Constraint]:
    """Those of the list that apply, and then the user's own."""
    listed = [constraint for constraint in CONSTRAINTS if constraint.applies(scenario)]
    for index, function in enumerate(scenario.constraints):
        name = f"constraints[{index}]"
        excess = partial(call_own, name, function)
        listed.append(Constraint(name, lambda s: True, excess, relative=False))
    return listed


def worst_excesses(measures: Measures) -> dict[str, float]:
    """Each constraint's largest relative excess, for one design in NumPy arrays."""
    worst = {}
    for constraint in constraints_of(measures.scenario):
        excess = np.asarray(constraint.excess(measures))
        if not constraint.relative and (excess > 0).any():
            excess = excess / constraint.sizes(measures.scenario, measures._paths)
        worst[constraint.name] = float(excess.max(initial=-np.inf))
    return worst
