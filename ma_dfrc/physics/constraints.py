"""The constraints: a table, of which a scenario has some. Each gives its relative excess."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Real
from ..design import Design
from ..scenario import Scenario
from .region import places_of, region_of

TOLERANCE = 1e-6
"""The relative slack that a feasible design may take on any constraint."""


class Sensing(NamedTuple):
    """How the radar and the wardens fare, after any leading axes.

    Attributes:
        sinr: linear, by hypothesis and target, (2, W).
        kl: for each detector, like ``dep``.
    """

    sinr: Real
    kl: Real
    dep: Real


class Outcome(NamedTuple):
    """All that a constraint may look at.

    Attributes:
        not_covariance: the relative distance from the radar covariance to a true one.
        chance: that the radar and covertness constraints hold together.
    """

    scenario: Scenario
    design: Design
    power_w: float
    not_covariance: float
    sensing: Sensing
    chance: float


def radar_excess(scenario: Scenario, sensing: Sensing) -> Real:
    """How far the worst echo is below its floor."""
    return (1 - sensing.sinr / scenario.radar_sinr_floors).max(axis=(-2, -1), initial=-np.inf)


def covertness_excess(scenario: Scenario, sensing: Sensing) -> Real:
    """How far the best detector is beyond KL = 2ε², or DEP = 1 − ε."""
    epsilon = scenario.detector_epsilons
    exposure = {"kl": sensing.kl / (2 * epsilon**2), "dep": (1 - sensing.dep) / epsilon}
    return exposure.get(scenario.covertness, 0 * sensing.kl).max(axis=-1, initial=0.0) - 1


def sensing_holds(scenario: Scenario, sensing: Sensing) -> Real:
    """1 where both of those constraints hold, else 0."""
    excess = np.maximum(radar_excess(scenario, sensing), covertness_excess(scenario, sensing))
    return (excess <= TOLERANCE).astype(float)


def has_hardware_errors(scenario: Scenario) -> bool:
    """Whether random errors reach the targets, so that their constraints hold only by chance."""
    errors = scenario.position_error_wavelengths or scenario.phase_error_deg
    return bool(errors and scenario.n_targets)


def _placement(array: str, outcome: Outcome) -> dict[str, float | Real]:
    places = places_of(outcome.scenario, getattr(outcome.design, f"{array}_m"))
    outside, crowded = region_of(outcome.scenario).excess(places)
    return {f"{array}_region": outside, f"{array}_spacing": crowded}


class Constraint(NamedTuple):
    """Which scenarios have a constraint, and its excess under the names that a report gives."""

    applies: Callable[[Scenario], object]
    excess: Callable[[Outcome], dict[str, float | Real]]


CONSTRAINTS = (
    Constraint(lambda s: True, lambda o: {"power": o.power_w / o.scenario.power_w - 1}),
    Constraint(lambda s: s.n_targets, lambda o: {"radar": radar_excess(o.scenario, o.sensing)}),
    Constraint(
        lambda s: s.n_targets, lambda o: {"covertness": covertness_excess(o.scenario, o.sensing)}
    ),
    Constraint(has_hardware_errors, lambda o: {"confidence": 1 - o.chance / o.scenario.confidence}),
    Constraint(lambda s: True, lambda o: {"radar_covariance": o.not_covariance}),
    Constraint(lambda s: True, lambda o: _placement("tx", o)),
    Constraint(lambda s: s.n_targets, lambda o: _placement("rx", o)),
)


def violations(outcome: Outcome) -> dict[str, float]:
    """Each broken constraint and its excess. A NaN counts as broken."""
    return {
        name: float(excess)
        for constraint in CONSTRAINTS
        if constraint.applies(outcome.scenario)
        for name, excess in constraint.excess(outcome).items()
        if not excess <= TOLERANCE
    }
