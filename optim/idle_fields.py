"""Fields that cannot bind, taken out before a method sees them.

A heuristic's path depends on every number that it is given, such as a budget that it could never
spend. So scenarios that pose one problem are all solved as the same scenario.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ma_dfrc.arrays import to_db
from ma_dfrc.errors import InputError
from ma_dfrc.physics.constraints import worst_excesses
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, Status

from .history import restated

_HEADROOM_DB = 3.0  # of the first budget over the need without interference; each next doubles it
_WIDEST_DBW = 290.0  # within the range of ``power_dbw``

Solver = Callable[[Scene], Solution]


def without_idle_constraints(solver: Solver, scene: Scene) -> Solution:
    """The design for the problem without the user's own constraints, if it happens to meet them."""
    scenario = scene.scenario
    if not scenario.constraints or "objective" in uncompiled(scenario):
        return solver(scene)
    began, free = time.perf_counter(), solver(scene.with_scenario(scenario.replace(constraints=())))
    with suppress(InputError):  # such a function may be NaN at this design
        if free.status is Status.SOLVED and (judged := replace(free, scene=scene)).report.feasible:
            return restated(judged, seconds=time.perf_counter() - began)
    return restated(solver(scene), seconds=time.perf_counter() - began)


def without_idle_fields(solver: Solver, scene: Scene) -> Solution:
    """The design for the plainest form of the problem, judged on the scene as it is."""
    began, plain = time.perf_counter(), _plainest(scene.scenario)
    if plain.objective == "power":
        found = _least_power(solver, scene, plain)
    elif plain is scene.scenario:
        return solver(scene)
    else:
        found = solver(scene.with_scenario(plain))
    judged = _judged(found, scene)
    if _verdict(found) != _verdict(judged):  # an own function may read the fields that changed
        judged = solver(scene)
    return restated(judged, seconds=time.perf_counter() - began)


def _plainest(scenario: Scenario) -> Scenario:
    """Without a budget over the caps' sum, a cap over the budget, or collusion to no effect."""
    if scenario.antenna_power_dbw is not None:
        all_caps_dbw = scenario.antenna_power_dbw + float(to_db(scenario.n_antennas))
        if all_caps_dbw < scenario.power_dbw:
            scenario = scenario.replace(power_dbw=all_caps_dbw)
        if scenario.antenna_cap_w >= scenario.power_w:
            scenario = scenario.replace(antenna_power_dbw=None)
    unwatched = scenario.covertness == "none" and not uncompiled(scenario)
    if scenario.colluding and (scenario.n_targets < 2 or unwatched):
        scenario = scenario.replace(colluding=False)
    return scenario


def _least_power(solver: Solver, scene: Scene, plain: Scenario) -> Solution:
    """Under budgets that the scene alone sets. The true one is used only where it binds."""
    need_dbw, headroom_db = math.ceil(_need_dbw(scene)), _HEADROOM_DB
    while True:
        budget_dbw = min(need_dbw + headroom_db, _WIDEST_DBW)
        found = solver(scene.with_scenario(_plainest(plain.replace(power_dbw=budget_dbw))))
        if found.status is Status.SOLVED or budget_dbw >= min(plain.power_dbw, _WIDEST_DBW):
            break
        headroom_db *= 2
    fits = found.status is Status.SOLVED and _judged(found, scene).report.feasible
    return found if fits else solver(scene.with_scenario(plain))


def _need_dbw(scene: Scene) -> float:
    """About the power that meets all floors if no signal disturbs another."""
    scenario = scene.scenario
    gains = scenario.n_antennas * np.sum(np.abs(scene.path_gains) ** 2, axis=1)
    echoes = scenario.n_antennas**2 * scenario.echo_gains / scenario.radar_noise_w
    users_w = np.sum(scenario.user_sinr_floors * scenario.user_noises_w / gains.clip(min=1e-100))
    return float(to_db(users_w + np.sum(scenario.radar_sinr_floors / echoes)))


def _judged(found: Solution, scene: Scene) -> Solution:
    """On ``scene``. The power saved is counted from the budget, so its history moves with that."""
    history, posed = found.history, found.scene.scenario
    if posed.objective == "power":
        extra_db = scene.scenario.power_dbw - posed.power_dbw
        history = tuple(saved and max(saved + extra_db, 0.0) for saved in history)
    return replace(found, scene=scene, history=history)


def _verdict(solution: Solution) -> list[float]:
    """Whether it is feasible, and what the user's own functions make of it."""
    report, scenario = solution.report, solution.scene.scenario
    excesses = worst_excesses(report._measures) if scenario.constraints else {}
    own = [excess for name, excess in excesses.items() if name.startswith("constraints")]
    own += [report.objective_value] if "objective" in uncompiled(scenario) else []
    return [report.feasible, *own]
