"""Published figures rest on the solvers' defaults, so a change to one must be deliberate."""

import inspect
from importlib import import_module

import pytest

from ma_dfrc import Scenario
from ma_dfrc.optim import METHODS, beamform, methods, rates, solve

SAMPLER = {"budget": None, "seed": 0}
PORTS = {"port_spacing_wavelengths": None, "rx_m": None}
OPTIONS = {
    "oracle": {"effort": 1.0, "start": None},
    "search": {"effort": 1.0, "start": None},
    "upper-bound": {"effort": 1.0},
    "bcd": {"start": None, "max_iterations": 100, "tolerance": 1e-3},
    "fpa": {},
    "sparse": {},
    "gas": PORTS,
    "exhaustive": PORTS,
    **dict.fromkeys(
        (
            "pso",
            "aps",
            "sampling",
        ),
        SAMPLER,
    ),
    "gradient": SAMPLER | {"budget": 300},
}
# The score, and a sampler's evaluations, of version 0.2.0 on test scene 0, with no option set.
RESULTS = {
    "oracle": (16.06416, None),
    "search": (16.06416, None),
    "upper-bound": (17.00567, None),
    "bcd": (12.08215, None),
    "fpa": (10.01375, None),
    "sparse": (10.12439, None),
    "gas": (14.31363, None),
    "pso": (15.83751, 10000),
    "aps": (15.28482, 2000),
    "sampling": (14.55246, 2500),
    "gradient": (15.25885, 300),
}


def defaults(function):
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


@pytest.mark.parametrize("method", METHODS)
def test_a_methods_options_keep_their_defaults(method):
    module, function = methods._SOLVERS[method]
    assert defaults(getattr(import_module(f"ma_dfrc.optim.{module}"), function)) == OPTIONS[method]


def test_the_functions_keep_their_defaults():
    assert defaults(solve) == {"method": "oracle"}
    assert defaults(beamform) == {"rx_m": None}
    assert defaults(rates) == {"rx_m": None, "threads": None}


@pytest.mark.parametrize("method", RESULTS)
def test_with_nothing_set_a_method_gives_what_was_published(method):
    """This sees the defaults that no signature shows, such as a budget or a swarm's inertia."""
    solution = solve(Scenario().sample(0, split="test"), method)
    score, budget = RESULTS[method]
    assert solution.report.score == pytest.approx(score, rel=1e-4)
    assert budget is None or solution.history_evaluations[-1] == budget
