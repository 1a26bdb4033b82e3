"""More candidates for the scenes that the usual estimates misjudge: those with too few antennas.

Only such scenes pay for them, in time and in compiling.
"""

import math

import numpy as np

from ma_dfrc.arrays import Places, Real

from ..compiler import kernel
from ..model.problem import NONE, Problem
from ..model.radar import filter_gain
from ..model.response import target_rows
from .candidates import distinct_best, for_ranking, landscape, search_grid
from .efficiency import radar_efficiency, radar_share
from .instance import Instance
from .ranking import is_served
from .refinement import refine
from .sweeps import ECHOES, ILLUMINATION, RATE, Landscape, explore, ranking_at

_ENOUGH_SPARE = 6  # antennas beyond the wardens' count, with which sharing a null gains little
_GRID_DEPTH = 0.01  # the deepest shared null that a sweep can find between its grid's points
_OVERLAP_LOSS = 0.01  # the share of the power lost to overlapping echoes that is worth a search
_MANY_WARDENS, _MANY_WARDENS_EFFORT = 4, 3.0  # so many can share nulls in far more ways
_CLUTTER_LIMITED = 3.0  # the power, over the budget, at which clutter outweighs the noise
_ROUNDS = 30  # of power control: enough to order the arrays, if not to converge
_DIVERGED = 1e9  # budgets: the cap on an echo's need where no power would meet its floor

# The work at an effort of 1: profiles swept, and placements kept. Narrow peaks take many tries.
_NULL_PROFILES, _REFINED, _NULL_CANDIDATES = 3000, 120, 40
_ECHO_PROFILES, _RECEIVERS = 300, 20
_LIT_PROFILES, _LIT_CANDIDATES = 600, 8


def nulls_are_scarce(instance: Instance) -> bool:
    """Whether a null on each warden would leave too few antennas for the users."""
    wardens = len(instance.angles) * (instance.problem.covertness != NONE)
    return wardens > 1 and instance.n_antennas - wardens < min(len(instance.gains), _ENOUGH_SPARE)


def shared_nulls(instance: Instance, seeds: list[Places], effort: float) -> list[Places]:
    """Transmit placements at which the wardens' rows are dependent, so that they share nulls.

    A shared null is deep enough only within about λ/100 of such a placement, and the grid is far
    coarser. So the sweeps ask for shallower nulls, which widens the peaks. Their results and the
    ``seeds`` are then refined off the grid, with the true depth.
    """
    grid, rng = search_grid(instance), np.random.default_rng(0)
    instance = for_ranking(instance, grid)
    problem = instance.problem
    effort *= _MANY_WARDENS_EFFORT if len(instance.angles) >= _MANY_WARDENS else 1.0
    # A lone warden also hears the radar, at up to the whole budget; a fusion centre can null it.
    depth = 0.5 * problem.leak_limit * (1 / problem.warden_gain + (not problem.colluding))
    usual = landscape(instance, RATE, grid)
    coarse = usual._replace(problem=_nulling(problem, np.maximum(depth, _GRID_DEPTH)))
    sharp = usual._replace(problem=_nulling(problem, depth))
    explored = explore(coarse, seeds[0], math.ceil(_NULL_PROFILES * effort), rng)
    placements = np.array(seeds + distinct_best([explored], math.ceil(_REFINED * effort)))
    estimates = np.array([refine(sharp, _served(coarse, tx), tx) for tx in placements])
    return distinct_best([(np.sort(placements), estimates)], math.ceil(_NULL_CANDIDATES * effort))


def echoes_overlap(instance: Instance, rx: Places) -> bool:
    """Whether this receive array's echoes overlap enough to cost the users power."""
    if not len(instance.angles):
        return False
    share = radar_share(instance.problem, instance.n_antennas)
    efficiency = radar_efficiency(_with_radar_share(instance, 1.0).problem, instance.angles, rx)
    return share * (1 / efficiency - 1) > _OVERLAP_LOSS


def least_power_receiver(instance: Instance, rx: Places, effort: float) -> Places:
    """The receive placement whose echoes need the least power, clutter included.

    The radar efficiency takes each echo to be at its floor. Echoes that overlap must be louder.
    """
    grid, rng, candidates = search_grid(instance), np.random.default_rng(0), [rx]
    profiles, count = math.ceil(_ECHO_PROFILES * effort), math.ceil(_RECEIVERS * effort)
    for each in (instance, _with_radar_share(instance, _CLUTTER_LIMITED)):
        candidates += distinct_best(
            [explore(landscape(each, ECHOES, grid), rx, profiles, rng)], count
        )
    problem, angles = instance.problem, instance.angles
    return min(
        candidates, key=lambda rx: np.sum(_echo_needs(problem, angles, rx) / problem.echo_gain)
    )


def illuminating_placements(
    instance: Instance, tx: Places, rx: Places, effort: float
) -> list[Places]:
    """Transmit placements that give each target what this receive array needs of it."""
    grid, rng = search_grid(instance), np.random.default_rng(0)
    floors = len(rx) * _echo_needs(instance.problem, instance.angles, rx)
    instance = _with_floors(for_ranking(instance, grid), floors)
    profiles, count = math.ceil(_LIT_PROFILES * effort), math.ceil(_LIT_CANDIDATES * effort)
    estimates = (landscape(instance, goal, grid) for goal in (ILLUMINATION, RATE))
    pools = (distinct_best([explore(each, tx, profiles, rng)], count) for each in estimates)
    return [placement for pool in pools for placement in pool]


def _nulling(problem: Problem, depth: Real) -> Problem:
    """The problem whose ranking has nulls of about this depth, and a radar that costs nothing."""
    return problem._replace(
        leak_limit=depth**2 * problem.warden_gain, sinr_floor=1e-9 * problem.sinr_floor
    )


def _served(estimates: Landscape, tx: Places) -> Real:
    """1 for each user whom the ranking serves."""
    ranking = ranking_at(estimates, np.empty(0), tx)
    return np.array([is_served(ranking, k) for k in range(ranking.n_users)], float)


def _with_radar_share(instance: Instance, share: float) -> Instance:
    """With floors raised until orthogonal echoes would need this share of the power."""
    factor = max(share / radar_share(instance.problem, instance.n_antennas), 1.0)
    return _with_floors(instance, factor * instance.problem.sinr_floor)


def _with_floors(instance: Instance, floors: Real) -> Instance:
    return instance._replace(problem=instance.problem._replace(sinr_floor=floors))


@kernel
def _echo_needs(problem: Problem, angles: Real, rx: Places) -> Real:
    """The least echo SNR at one antenna that meets each floor, by power control."""
    targets = len(angles)
    rows, points = target_rows(problem, angles, rx), np.arange(targets)
    needs, work = np.zeros(targets), np.empty((targets + 1, targets), np.complex128)
    for _ in range(_ROUNDS):
        for w in range(targets):
            need = problem.sinr_floor[w] / filter_gain(rows, points, needs, w, work)
            needs[w] = min(need, _DIVERGED * problem.echo_gain[w])
    return needs
