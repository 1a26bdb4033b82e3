"""The objectives, each a function of the measures. Larger is better. Leading axes are batches."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from ..arrays import Array, like, namespace, to_db
from ..functions import name_of
from ..scenario import Scenario
from .measures import Measures
from .own_functions import call_own


class Objective(NamedTuple):
    """What is maximised: Σ_i min_j terms[i, j], or with ``clipped`` Σ_i max(min_j terms[i, j], 0).

    A minimum has no gradient where two terms meet, so solvers work on the smooth terms.

    Attributes:
        name: the value of ``Scenario.objective``.
        label, unit: for tables and plots.
        terms: a matrix from the measures, after any batch axes.
        compiled: whether ``ma_dfrc.optim.model`` has a twin. If not, the general solver is used.
        if_infeasible: the score of a design that breaks a constraint.
    """

    name: str
    label: str
    unit: str
    terms: Callable[[Measures], Array]
    compiled: bool = False
    clipped: bool = False
    if_infeasible: float = 0.0

    def value(self, measures: Measures) -> Array:
        """The objective, whether or not the constraints hold."""
        return self.total(self.terms(measures))

    def total(self, terms: Array) -> Array:
        """The objective from its terms."""
        least = namespace(terms).min(terms, axis=-1)
        return (least.clip(min=0.0) if self.clipped else least).sum(axis=-1)


def _weights(m: Measures) -> Array:
    return like(m.beams, m.scenario.per_user("user_weights"))


def _sum_rate(m: Measures) -> Array:
    """Σ_k w_k R_k."""
    return (_weights(m) * m.user_rates)[..., None]


def _min_rate(m: Measures) -> Array:
    """min_k R_k / w_k."""
    return (m.user_rates / _weights(m))[..., None, :]


def _power(m: Measures) -> Array:
    """The decibels by which the power is under its budget."""
    return -to_db(m.power_w / m.scenario.power_w)[..., None, None]


def _secrecy_rate(m: Measures) -> Array:
    """Σ_k w_k [min_w (R_k − R_kw)]⁺."""
    return _weights(m)[:, None] * (m.user_rates[..., None] - m.eavesdropper_rates)


def _echo_sinr(m: Measures) -> Array:
    """The least margin of an echo over its floor, in decibels."""
    floors = like(m.beams, m.scenario.radar_sinr_floors)
    margins = to_db(m.radar_sinr[..., m.scenario.held_hypotheses, :] / floors)
    return margins.reshape(*margins.shape[:-2], 1, -1)


OBJECTIVES = {
    objective.name: objective
    for objective in (
        Objective("sum_rate", "sum rate", "bit/s/Hz", _sum_rate, compiled=True),
        Objective("min_rate", "minimum rate", "bit/s/Hz", _min_rate, compiled=True),
        Objective("power", "power saved", "dB", _power, compiled=True),
        Objective("secrecy_rate", "secrecy rate", "bit/s/Hz", _secrecy_rate, clipped=True),
        Objective("echo_sinr", "echo SINR margin", "dB", _echo_sinr),
    )
}


def objective_of(scenario: Scenario) -> Objective:
    """The scenario's objective. A user's own may be negative, so infeasible designs score NaN."""
    chosen = scenario.objective
    if isinstance(chosen, str) and chosen in OBJECTIVES:
        objective = OBJECTIVES[chosen]
        if scenario.weighted:
            return objective._replace(label=f"weighted {objective.label}")
        return objective
    name, own = name_of(chosen), partial(call_own, "objective", chosen, single=True)
    label = name.rpartition(":")[2].rpartition(".")[2].replace("_", " ")
    return Objective(
        name,
        "objective" if "<" in label else label.partition("#")[0],
        "",
        lambda m: own(m)[..., None],
        if_infeasible=float("nan"),
    )
