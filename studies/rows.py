"""The result of one method on one scene at one point."""

from dataclasses import dataclass
from typing import Any

from ma_dfrc.physics.constraints import has_hardware_errors
from ma_dfrc.solution import Solution

NOT_APPLICABLE = "not applicable"


@dataclass(frozen=True, slots=True, kw_only=True)
class Row:
    """One line of ``results.csv``. The figures are ``None`` where there is no design.

    Without targets, so are ``dep``, ``kl`` and ``min_radar_sinr_db``.

    Attributes:
        point: the index of the point in the sweep.
        method: the method's or agent's name.
        scene: the seed of the test scene, or the index among the scenes that were given.
        status: ``"solved"``, ``"infeasible"``, ``"failed"`` or ``"not applicable"``.
        feasible: whether ``evaluate`` accepts the design.
        sum_rate: its rate in bit/s/Hz, feasible or not.
        covert_rate: the score: the sum rate if feasible, else zero.
        dep: the lowest detection error probability of any detector.
        kl: the highest KL divergence of any detector.
        min_radar_sinr_db: the lowest SINR of any target under either hypothesis.
        power_w: the transmit power.
        episode_return: a policy's summed reward.
        decisions: a policy's steps; one for an optimizer.
        seconds: the time to reach the design, without compiling and without ``evaluate``.
        message: the constraint that fails, the cause of a failure, or how the solver ended.
        chance: under hardware errors, that the radar and covertness constraints hold together.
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
    }
    if scenario.n_targets:
        figures["dep"], figures["kl"] = float(report.dep.min()), float(report.kl.max())
        figures["min_radar_sinr_db"] = float(report.radar_sinr_db.min())
    if has_hardware_errors(scenario):
        figures["chance"] = report.chance
    return figures
