"""The best positions and beams, for any objective and constraints.

The baselines and the compiled search propose placements. The true problem ranks them at fixed
positions, and the best few are polished with the antennas free. The same is then done for
placements near the best few, for as long as that gains.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Places
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.physics.region import positions_of, region_of
from ma_dfrc.physics.response import paths_of, plane_wave
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene, quiet_scene
from ma_dfrc.solution import Solution, judge

from ..history import Progress
from ..placement.candidates import replacements
from ..placement.fixed_arrays import fpa, sparse
from ..placement.instance import Instance
from ..placement.ports import general_choice, ports_of
from ..placement.stages import search_placement
from .evolution import confined, evolved
from .fixed import compiled_guess, final_beams, finish, fitted, rough_beams
from .local import LocalSolver, Optimum, by_score
from .moves import Estimate, repaired, swept, widest
from .programme import Point, Programme
from .traits import traits_of

# The work at an effort of 1. docs/performance.md holds it against many more starts.
_POLISHED, _SWEPT, _REPLACEMENTS, _WINDOWS = 3, 5, 6, 7
_ROUNDS, _WORTH_A_ROUND = 4, 2e-3  # the relative gain after which another is made

# Floors this far under the echo of a lone target that gets all the power. The first asks one beam
# to light every target through its grating lobes, and the second allows a beam for each of two.
_STRAINED_DB = (1.5, 4.5)


def general_search(scene: Scene, *, effort: float = 1.0, starts: Iterable[Design] = ()) -> Solution:
    """Place both arrays anywhere in their regions.

    It is never below ``fpa``, ``sparse``, ``gas`` or a feasible one of ``starts``.

    Args:
        effort: scales the compiled searches, and the numbers of placements tried and polished.
    """
    progress, scenario, starts = Progress("search"), scene.scenario, list(starts)
    spread_m = widest(programme := Programme(scene))
    programme, best = fitted(programme, spread_m)
    tight = LocalSolver(programme, move=True)
    for baseline in (fpa, sparse):
        with suppress(InputError):  # a user's function may be undefined at its placement
            starts.append(baseline(scene).design)
    greedy = general_choice(programme, ports_of(scenario, None), None)
    with suppress(InputError):
        starts.append(final_beams(programme, greedy)[0])  # that of gas

    def kept(optimum: Optimum) -> Optimum:
        nonlocal best
        progress.count()
        if (best := max(best, optimum, key=by_score)).feasible:
            progress.record(best.value)
        return optimum

    def solved(points: Iterable[Point]) -> list[Optimum]:
        return [kept(rough_beams(programme, point)) for point in points]

    def leading(optima: list[Optimum], count: int) -> list[Optimum]:
        return sorted(optima, key=by_score, reverse=True)[: math.ceil(count * effort)]

    def polish(optima: list[Optimum], count: int = _POLISHED) -> None:
        for each in leading(optima, count):
            kept(tight.rough().optimise(each.point))

    def guesses(placements: Iterable[ArrayLike], count: int) -> list[Point]:
        """Within the limits on positions, with the compiled solver's signals; the best first."""
        legal = (repaired(programme, positions_of(scenario, np.array(p))) for p in placements)
        points = (compiled_guess(programme, each) for each in legal)
        return sorted(points, key=lambda point: -estimate(programme.designs(point))[0])[:count]

    similar = [scene.with_scenario(each) for each in _similar_problems(programme)]
    placements = [search_placement(each, effort=effort) for each in similar]
    estimate, (_, rx) = Estimate(programme, greedy), programme.places(greedy.point.positions_m)
    found = solved(guesses([(each.tx, each.rx), (each.tx, rx)], 1)[0] for each in placements)
    # The problem whose placement did best also proposes where a single antenna might go.
    guide = max(zip(found, similar, strict=True), key=lambda pair: by_score(pair[0]))[1]
    found += solved(map(programme.point, starts))
    if traits_of(programme).on_places.any():
        windows = [_windows(each, programme.places(spread_m)[0]) for each in (similar[0], guide)]
        found += solved(guesses(((tx, rx) for each in windows for tx in each), _POLISHED))
        places = np.array([programme.places(each.point.positions_m) for each in found])
        climbed = confined(programme, Instance.of(similar[0]), places, effort)
        found += solved(guesses(climbed, _POLISHED))
    found += solved(swept(Estimate(programme, each), 0) for each in leading(found, _SWEPT))
    polish(found)
    polish(descendants := solved(evolved(Estimate(programme, best), effort)), len(descendants))

    instance, count = Instance.of(guide), math.ceil(_REPLACEMENTS * effort)
    for _ in range(_ROUNDS):
        before, estimate = best, Estimate(programme, best)
        tx, rx = map(instance.legal, programme.places(best.point.positions_m))
        points = guesses(((each, rx) for each in replacements(instance, tx, rx, 2 * count)), count)
        polish(solved([*points, *(swept(estimate, array) for array in programme.arrays)]))
        if before.feasible and best.value - before.value <= _WORTH_A_ROUND * abs(before.value):
            break
    design, message = finish(tight, kept(tight.optimise(best.point)), starts)
    return progress.finished(judge(scene, design, "search", message=message))


def _similar_problems(programme: Programme) -> list[Scenario]:
    """Compiled problems whose best placements suit the users, the wardens' nulls or the radar."""
    nearest = programme.similar
    floored = nearest.user_sinr_db is not None
    frugal = nearest.replace(objective="power") if floored else nearest
    problems = [nearest, frugal]
    if programme.scenario.functions:  # which may care for fairness
        problems.append(nearest.replace(objective="min_rate"))
    if nearest.n_targets:
        other = "kl" if nearest.covertness == "none" else "none"
        problems.append(nearest.replace(covertness=other))
        echo = nearest.n_antennas**2 * nearest.echo_gains.min() / nearest.radar_noise_w
        lone_db = np.clip(nearest.power_dbw + 10 * math.log10(echo), -290, 290)
        problems += [frugal.replace(radar_sinr_db=lone_db - under) for under in _STRAINED_DB]
    return list(dict.fromkeys(problems))


def _windows(scene: Scene, tx: Places) -> Iterator[Places]:
    """The compiled search's transmit arrays in the box around ``tx``, and in that box slid along.

    A limit on the positions often confines the antennas to such a box, or to any of its size.
    """
    scenario, region, paths = scene.scenario, region_of(scene.scenario), paths_of(scene)
    width, height = float(np.ptp(tx.real)), float(np.ptp(tx.imag))
    slid = np.linspace(0, region.width - width + 1j * (region.height - height), _WINDOWS)
    with suppress(InputError):  # the box may be too small to count as a region
        boxed = scenario.replace(region_wavelengths=(width, height) if scenario.planar else width)
        for corner in np.unique(region.own(np.r_[tx.real.min() + 1j * tx.imag.min(), slid])):
            gains = paths.gains * plane_wave(paths.directions, np.array([corner]))[..., 0]
            moved = quiet_scene(boxed, gains, scene.path_angles_deg, scene.path_elevations_deg)
            yield corner + search_placement(moved).tx
