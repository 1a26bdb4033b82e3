"""How tables and plots name a run's score and its other figures."""

from typing import Any, NamedTuple

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.scenario import Scenario

from ..cases import Cases
from ..metrics import REPORT_FIGURES
from ..runner.folder import RunFolder

SCORE = "score"
RATE_UNIT = "bit/s/Hz"


class Quantity(NamedTuple):
    """A figure of each row, and so of each summary and difference.

    Attributes:
        key: a metric's name, or else the field that holds it.
        digits: its format. That of the user's own has no known size, so it counts digits.
        feasible_only: whether a design that is not feasible has no value, and leaves no mean.
    """

    key: str
    name: str
    unit: str = ""
    digits: str = "#.4g"
    feasible_only: bool = True

    def of(self, item: Any) -> Any:
        """Its value in a ``Row``, ``Summary`` or ``Difference``."""
        return item.metrics[self.key] if self.key in item.metrics else getattr(item, self.key, None)

    @property
    def with_unit(self) -> str:
        """For a table's title."""
        return f"{self.name}, {self.unit}" if self.unit else self.name

    @property
    def label(self) -> str:
        """For an axis."""
        name = self.name.replace("covert rate", "covert sum rate")
        name = name if name == self.key else name[0].upper() + name[1:]
        return f"{name} ({self.unit})" if self.unit else name


COVERT_RATE = Quantity("covert_rate", "covert rate", RATE_UNIT, ".2f", feasible_only=False)
RETURN = Quantity("episode_return", "episode return", "", ".1f", feasible_only=False)
COST = Quantity("episode_cost", "episode cost", "", ".3g", feasible_only=False)


def score_under(scenario: Scenario, covert: bool) -> Quantity:
    """``report.score`` under one scenario. The paper's objective is the *covert* rate.

    Only of a rate is zero the worst value: zero decibels saved would read as the budget's power.
    """
    objective = objective_of(scenario)
    if not objective.unit:
        return Quantity(SCORE, objective.label)
    name = COVERT_RATE.name if covert and objective.label == "sum rate" else objective.label
    return Quantity(SCORE, name, objective.unit, ".2f", feasible_only=objective.unit != RATE_UNIT)


def scores_of(cases: Cases) -> list[Quantity]:
    """The score at each point."""
    points = range(len(cases.points))
    return [score_under(cases.scenario_at(point), cases.has_wardens) for point in points]


def metrics_of(run: RunFolder) -> list[Quantity]:
    """The run's metrics. One of the report's own figures has its name and unit."""
    return [
        Quantity(name, figure.label if name == source else name, figure.unit)
        if (figure := REPORT_FIGURES.get(source))
        else Quantity(name, name)
        for name, source in run.metrics.items()
    ]


def quantity_at_each_point(run: RunFolder, key: str) -> list[Quantity]:
    """The figure that a user asks for by name."""
    if key == SCORE:
        return scores_of(run.cases)
    known = {each.key: each for each in (COVERT_RATE, RETURN, COST, *metrics_of(run))}
    if key in REPORT_FIGURES and key not in known:
        raise InputError(f"metric: the run has no {key}; repeat it with metrics=[{key!r}]")
    if key not in known:
        raise InputError(unknown_name("metric", key, [SCORE, *known]))
    return [known[key]] * len(run.cases.points)
