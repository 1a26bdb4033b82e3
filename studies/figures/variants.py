"""The variants that test the paper's explanations and ours, and what a solve costs."""

import numpy as np

from ma_dfrc.design import Design
from ma_dfrc.optim import solve
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.physics.response import target_rows, user_channels
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import RANDOM_ERRORS
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from ..methods.optimizers import Solver


def bcd_from_matched_filters(scene: Scene) -> Solution:
    """BCD from a start that ignores interference, to show what the start decides.

    Half the power goes to an isotropic radar signal, and half to maximum-ratio beams with nulls on
    the wardens.
    """
    scenario = scene.scenario
    positions, identity = spread_positions(scenario), np.eye(scenario.n_antennas)
    wardens = target_rows(scenario, scenario.target_angles_deg, positions)
    nulls = identity - np.linalg.pinv(wardens) @ wardens
    beams = nulls @ user_channels(scene, positions).conj().T
    lengths = np.maximum(np.linalg.norm(beams, axis=0), np.finfo(float).tiny)
    beams = beams / lengths * np.sqrt(scenario.power_w / 2 / scenario.n_users)
    radar_covariance = identity * scenario.power_w / 2 / scenario.n_antennas
    return solve(scene, "bcd", start=Design(positions, positions, beams, radar_covariance))


def bcd_from_search(scene: Scene) -> Solution:
    """BCD from a near-optimal start, which shows the cost of the log-det bound alone."""
    return solve(scene, "bcd", start=solve(scene, "search").design, max_iterations=10)


def nominal(scene: Scene) -> Design:
    """The search's design for plane waves and no random errors."""
    ideal = scene.scenario.replace(wavefront="plane", **dict.fromkeys(RANDOM_ERRORS, 0))
    return solve(scene.with_scenario(ideal), "search").design


VARIANTS: dict[str, Solver] = {
    "nominal": nominal,
    "bcd-from-matched-filters": bcd_from_matched_filters,
    "bcd-from-search": bcd_from_search,
}

# Rough seconds on one core at the default size. The semidefinite programs set BCD's growth.
_SECONDS = {
    "search": 0.03,
    "nominal": 0.03,
    "oracle": 0.1,
    "upper-bound": 0.1,
    "bcd-from-search": 0.15,
}
_FULL_BCD_SECONDS, _OTHER_SECONDS, _ROBUST_SECONDS = 1.1, 0.01, 0.1


def expected_seconds(scenario: Scenario, method: str) -> float:
    """About how long one solve takes, to tell the user what to expect."""
    if scenario.robust or scenario.planar or any(getattr(scenario, name) for name in RANDOM_ERRORS):
        return _ROBUST_SECONDS
    size = min(scenario.n_antennas, scenario.n_users + scenario.n_targets)
    seconds = _SECONDS.get(method, _FULL_BCD_SECONDS if "bcd" in method else _OTHER_SECONDS)
    return seconds * max(0.7, (size / 5) ** 3)
