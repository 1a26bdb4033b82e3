"""The best beams at fixed positions, for any objective and constraints."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ma_dfrc.arrays import Real, squared, to_db
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import evaluate
from ma_dfrc.physics.problem import nearest_compiled, uncompiled
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge

from ..beamforming.solver import best_beams
from ..model.belief import believe
from ..model.problem import design_of, problem_of, scene_arrays
from .local import LocalSolver, Optimum, by_score
from .programme import Point, Programme, complex_noise
from .traits import misses

_FLOORS = ("user_sinr", "radar")
_MOST_LEFT_OUT = 8  # users
_SEED_SIZE = 0.04  # of z, given to a silent signal, which at 0 has no gradient
_FITS, _LEAST_DBW = 4, -200  # of the scale to the power in use


def general_beams(
    scene: Scene, tx_m: Real, rx_m: Real, *, method: str = "beamform", quick: bool = False
) -> Solution:
    """The best of several local optima, judged.

    Args:
        quick: whether to take the first start that proves feasible, and converge it less tightly.
    """
    began = time.perf_counter()
    positions_m = np.stack([tx_m, rx_m if scene.scenario.n_targets else tx_m])
    programme, first = fitted(Programme(scene), positions_m)
    solver = LocalSolver(programme, move=False)
    design, message = finish(solver, first) if quick else final_beams(programme, first)
    seconds = time.perf_counter() - began
    return judge(scene, replace(design, rx_m=rx_m), method, message=message, seconds=seconds)


def final_beams(programme: Programme, first: Optimum) -> tuple[Design, str]:
    """As ``finish``, after the other guesses at the first optimum's places and a tight solve."""
    others = islice(_guesses(programme, first.point.positions_m), 1, None)
    best = max(first, *(rough_beams(programme, each) for each in others), key=by_score)
    solver = LocalSolver(programme, move=False)
    return finish(solver, solver.optimise(best.point))


def fitted(programme: Programme, positions_m: Real) -> tuple[Programme, Optimum]:
    """The programme scaled to the power that its beams use here, and those beams.

    An objective such as energy efficiency leaves the budget idle, and its size must not matter.
    So the scale is then found anew, from the power at which the users' SNRs are 10 dB.
    """
    scenario, first = programme.scenario, quick_beams(programme, positions_m)
    designs = programme.designs(first.point)
    weaker = programme.value(programme.figures(designs._replace(signals=designs.signals / 2)))[0]
    full = first.feasible and _used_dbw(programme, first) == scenario.power_dbw
    binds = full and weaker < first.value
    if binds or not scenario.functions or _is_hopeless(programme, positions_m):
        return programme, first
    snr_db = to_db((squared(designs.channels[0]).sum(axis=1) / scenario.user_noises_w).mean())
    power_dbw = min(max(10 - math.ceil(snr_db), _LEAST_DBW), scenario.power_dbw)
    tried: list[float] = []
    while power_dbw not in tried and len(tried) < _FITS:
        tried.append(power_dbw)
        scaled = programme.at_power(power_dbw)
        power_dbw = _used_dbw(scaled, best := quick_beams(scaled, positions_m))
    lost = (full or not best.feasible) and by_score(first) > by_score(best)
    return (programme, first) if lost else (scaled, best)


def _used_dbw(programme: Programme, optimum: Optimum) -> float:
    """The power rounded up to a whole decibel, and at most the budget."""
    power_w = squared(programme.designs(optimum.point).signals).sum()
    return min(math.ceil(max(to_db(power_w), _LEAST_DBW)), programme.scenario.power_dbw)


def quick_beams(programme: Programme, positions_m: Real) -> Optimum:
    """The optimum from the first guess that proves feasible, or else the nearest miss."""
    found = []
    for point in _guesses(programme, positions_m):
        found.append(rough_beams(programme, point))
        if found[-1].feasible or _is_hopeless(programme, positions_m):
            break
    return max(found, key=by_score)


def rough_beams(programme: Programme, start: Point) -> Optimum:
    """One loose run at the start's positions."""
    return LocalSolver(programme, move=False).rough().optimise(_awakened(start))


def compiled_guess(programme: Programme, positions_m: Real) -> Point:
    """The compiled solver's signals, for the nearest problem that it knows."""
    design, _ = _compiled_design(programme, programme.similar, positions_m)
    return programme.point(design)._replace(positions_m=positions_m)


def _is_hopeless(programme: Programme, positions_m: Real) -> bool:
    """Whether the placement breaks a limit on positions, or cannot meet the built-in floors."""
    _, feasible = _compiled_design(programme, nearest_compiled(programme.scenario), positions_m)
    return not feasible or bool(misses(programme, positions_m[None]).any())


def _compiled_design(programme: Programme, known: Scenario, at_m: Real) -> tuple[Design, bool]:
    problem, (gains, cosines, angles) = problem_of(known), scene_arrays(programme.scene)
    gains = gains * math.sqrt(known.power_w / programme.scenario.power_w)
    tx, rx = programme.places(at_m)
    beams = best_beams(problem, believe(problem, gains, cosines, tx), angles, tx, rx)
    return design_of(known, tx, rx, beams.signals), beams.feasible


def _guesses(programme: Programme, positions_m: Real) -> Iterator[Point]:
    """The compiled solver's signals, matched ones, and those with each user left out in turn.

    Local optima differ mostly in who is served.
    """
    yield compiled_guess(programme, positions_m)
    scenario, matched = programme.scenario, programme.matched(positions_m[0])
    yield Point(positions_m, matched)
    if scenario.user_sinr_db is None and scenario.objective != "min_rate" and scenario.n_users > 1:
        for user in range(min(scenario.n_users, _MOST_LEFT_OUT)):
            yield Point(positions_m, matched * (np.arange(len(matched)) != user)[:, None])


def _awakened(point: Point) -> Point:
    """The point with a small, seeded random part in each signal that is all but silent."""
    noise = complex_noise(np.random.default_rng(0), point.z.shape)
    size = _SEED_SIZE * (np.abs(point.z).max() or 1.0)
    silent = np.linalg.norm(point.z, axis=1, keepdims=True) < size / 10
    return point._replace(z=point.z + silent * size * noise)


def finish(solver: LocalSolver, best: Optimum, starts: Sequence[Design] = ()) -> tuple[Design, str]:
    """The design to report. If it is infeasible, it is the nearest miss of one constraint."""
    programme, scene = solver.programme, solver.programme.scene
    reports = []
    for design in (programme.design(best.point), *starts):
        with suppress(InputError):  # a user's function may be undefined for some designs
            if math.isfinite((report := evaluate(scene, design)).objective_value):
                reports.append((report, design))
    if feasible := [pair for pair in reports if pair[0].feasible]:
        return max(feasible, key=lambda pair: pair[0].objective_value)[1], ""
    if math.isinf(best.excess) or not reports:
        names = ", ".join(uncompiled(scene.scenario)) or "scenario"
        raise InputError(
            f"{names}: a value is not finite wherever the solver starts. "
            "Keep the arguments of logarithms, roots and divisions above 0. "
            "A CRB is infinite for one antenna, for equal angles, and at 0° and 180°"
        )
    # Each constraint that a user can ease is let go in turn, the user's own first.
    for name in reversed(dict.fromkeys(programme.names.tolist())):
        if name in _FLOORS or name.startswith("constraints"):
            design = programme.design(solver.nearest(best.point, name))
            with suppress(InputError):
                if set((report := evaluate(scene, design)).violations) <= {name}:
                    own = name not in _FLOORS and not report.feasible
                    return design, "that is the least miss found" if own else ""
    return reports[0][1], "easing no single floor is enough"
