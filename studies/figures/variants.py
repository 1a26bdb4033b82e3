"""The variants that test the paper's explanations and ours."""

import numpy as np

from ma_dfrc.design import Design
from ma_dfrc.optim import solve
from ma_dfrc.physics.region import spread_positions
from ma_dfrc.physics.response import target_rows, user_channels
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
