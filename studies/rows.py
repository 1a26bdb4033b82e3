"""The result of one method on one scene at one point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ma_dfrc.physics.constraints import has_hardware_errors
from ma_dfrc.solution import Solution

NOT_APPLICABLE = "not applicable"
BOUND = "bound"


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """One line of ``results.csv``. The figures are ``None`` where there is no design.

    Without targets, so are ``dep``, ``kl`` and ``min_radar_sinr_db``.

    Attributes:
        point: the index of the point in the sweep.
        method: the method's or agent's name.
        scene: the seed of the test scene, or the index among the scenes that were given.
        status: ``"solved"``, ``"infeasible"``, ``"failed"`` or ``"not applicable"``; or
            ``"bound"``, for a rate that no design exceeds.
        feasible: whether ``evaluate`` accepts the design.
        sum_rate: its rate in bit/s/Hz, feasible or not.
        covert_rate: the sum rate if feasible, else zero.
        dep: the lowest detection error probability of any detector.
        kl: the highest KL divergence of any detector.
        min_radar_sinr_db: the lowest SINR of any target, under the hypotheses that have floors.
        power_w: the transmit power.
        episode_return: the sum of the rewards that the task paid a policy.
        decisions: a policy's steps; one for an optimizer.
        seconds: the time to reach the design, without compiling and without ``evaluate``.
        message: the constraint that fails, the cause of a failure, or how the solver ended.
        chance: under hardware errors, that the radar and covertness constraints hold together.
        score: ``report.score``: the scenario's objective if feasible, else zero. Under the user's
            own objective, a design that is not feasible has none.
        user_rates: each user's rate in bit/s/Hz, feasible or not.
        episode_cost: the sum of ``info["cost"]`` over a policy's steps.
        violation_share: the share of those steps that break a constraint.
        training_seed: the policy's place in an ``Entrant`` of several, from zero.
        metrics: the value of each of the study's metrics; ``None`` unless it is finite.
    """

    point: int
    method: str
    scene: int
    status: str
    feasible: bool = False
    sum_rate: float | None = None
    covert_rate: float = 0.0
    dep: float | None = None
    kl: float | None = None
    min_radar_sinr_db: float | None = None
    power_w: float | None = None
    episode_return: float | None = None
    decisions: int = 1
    seconds: float | None = None
    message: str = ""
    chance: float | None = None
    score: float | None = None
    user_rates: tuple[float, ...] | None = None
    episode_cost: float | None = None
    violation_share: float | None = None
    training_seed: int | None = None
    metrics: Mapping[str, float | None] = field(default_factory=dict, hash=False)


def score_or_none(score: float) -> float | None:
    """A row has ``None`` where a report has NaN."""
    return None if math.isnan(score) else score


def least_radar_sinr_db(solution: Solution) -> float:
    """That of the worst target, under the hypotheses that have floors."""
    return float(solution.report.radar_sinr_db[solution.scene.scenario.held_hypotheses].min())


def figures_of(solution: Solution) -> dict[str, Any]:
    """The fields of a row that come from a solution and its report."""
    report, scenario = solution.report, solution.scene.scenario
    figures = {
        "status": str(solution.status),
        "feasible": report.feasible,
        "sum_rate": report.sum_rate,
        "covert_rate": report.covert_rate,
        "power_w": report.power_w,
        "message": solution.message,
        "score": score_or_none(report.score),
        "user_rates": tuple(report.user_rates.tolist()),
    }
    if scenario.n_targets:
        figures["dep"], figures["kl"] = float(report.dep.min()), float(report.kl.max())
        figures["min_radar_sinr_db"] = least_radar_sinr_db(solution)
    if has_hardware_errors(scenario):
        figures["chance"] = report.chance
    return figures
