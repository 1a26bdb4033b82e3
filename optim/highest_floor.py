"""What an infeasible solution says: the floors that the same solver is seen to meet instead."""

import math
from collections.abc import Callable

import numpy as np

from ma_dfrc.arrays import Real, adjoint, to_db
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.physics.region import places_of, region_of
from ma_dfrc.physics.response import steering_vectors
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import from_db
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status

from .beamforming.solver import beams_at
from .history import restated
from .model.problem import problem_of, scene_arrays

_RADAR, _USERS = "radar_sinr_db", "user_sinr_db"
_IN_KERNELS = {_RADAR: "sinr_floor", _USERS: "user_floor"}
_DROPS_DB = 2.0 ** np.arange(10)  # tried in turn, and then bisected
_PRECISION_DB = 0.002
_RETREATS_DB = (0.0, 0.01, 0.04, 0.16, 0.64, 2.56, 10.24)  # while the solver misses those floors


def with_highest_floor(
    solution: Solution, solver: Callable[[Scene], Solution], subject: str
) -> Solution:
    """The solution, and if it misses a floor, the floors at which ``solver`` solves instead."""
    scenario, broken = solution.scene.scenario, solution.report.violations
    if solution.status is not Status.INFEASIBLE or not broken.keys() & {"radar", "user_sinr"}:
        return solution
    radar_fails = "radar" in broken
    posed = (_RADAR,) * bool(scenario.n_targets) + (_USERS,) * (scenario.user_sinr_db is not None)
    remark = "no lower floor was found that can be met"
    for names in dict.fromkeys([posed[:1] if radar_fails else posed[-1:], posed]):
        if floors := _floors_that_solve(solution, solver, names):
            values = (f"{name}=" + ",".join(f"{x:g}" for x in floors[name].flat) for name in names)
            remark = f"{subject} is {' with '.join(values)}"
            break
    remark += _twin_targets(scenario, solution.design.rx_m) if radar_fails else ""
    return restated(solution, message=f"{solution.message}; {remark}")


def _floors_that_solve(
    solution: Solution, solver: Callable[[Scene], Solution], names: tuple[str, ...]
) -> dict[str, Real]:
    """The floors of ``names``, all lower by the same decibels; empty if none solve."""
    scene, drop_db = solution.scene, _least_drop_db(solution, names)
    asked = {name: np.array(getattr(scene.scenario, name)) for name in names}
    for retreat_db in _RETREATS_DB if math.isfinite(drop_db) else ():
        lower = {name: np.floor(100 * (asked[name] - drop_db - retreat_db)) / 100 for name in names}
        floors = {name: np.maximum(each, -300.0) for name, each in lower.items()}
        eased = scene.scenario.replace(**{name: each.tolist() for name, each in floors.items()})
        if solver(scene.with_scenario(eased)).status is Status.SOLVED:
            return floors
    return {}


def _least_drop_db(solution: Solution, names: tuple[str, ...]) -> float:
    """By how much these floors must fall for the beamformer to meet them at these positions."""
    scenario, design = solution.judged_scene.scenario, solution.design
    if uncompiled(scenario):  # the general solver's design is its nearest miss
        broken = solution.report.violations
        return -to_db(1 - max(broken.get("radar", 0.0), broken.get("user_sinr", 0.0)))
    tx, rx = (region_of(scenario).own(places_of(scenario, x)) for x in (design.tx_m, design.rx_m))
    problem, arrays = problem_of(scenario), scene_arrays(solution.scene)

    def is_met(drop_db: float) -> bool:
        fields = (_IN_KERNELS[name] for name in names)
        floors = {field: getattr(problem, field) / from_db(drop_db) for field in fields}
        return beams_at(problem._replace(**floors), *arrays, tx, rx).feasible

    low, high = 0.0, next(filter(is_met, _DROPS_DB), math.inf)
    while _PRECISION_DB < high - low < math.inf:
        middle = (low + high) / 2
        low, high = (low, middle) if is_met(middle) else (middle, high)
    return high


def _twin_targets(scenario: Scenario, rx_m: Real) -> str:
    """A remark on two targets whose echoes the receive array cannot separate, if there are any."""
    angles = scenario.target_angles_deg
    steering = steering_vectors(scenario, angles, rx_m)
    likeness = np.triu(np.abs(steering @ adjoint(steering)), 1) / len(rx_m)
    if likeness.max() < 0.95:
        return ""
    first, second = (angles[w] for w in np.unravel_index(likeness.argmax(), likeness.shape))
    return f", as its receive array cannot tell the targets at {first:g}° and {second:g}° apart"
