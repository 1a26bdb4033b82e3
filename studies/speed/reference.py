"""The slow yardstick of the solvers: SLSQP from many starts, judged by ``evaluate``.

It runs the general solver's local method, which shares no code with the compiled solvers, from
starts of its own.
"""

from collections.abc import Iterable, Iterator
from itertools import combinations, cycle, islice

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.design import Design
from ma_dfrc.optim.general.local import LocalSolver, by_score
from ma_dfrc.optim.general.programme import Point, Programme
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge

from .families import random_placement
from .scanning import scanned_placements

_SCANS_KEPT = 4


def reference_beams(
    scene: Scene, tx_m: Real, rx_m: Real, *, starts: int = 14, seed: int = 0
) -> Solution:
    """The best beams found at fixed positions."""
    programme = Programme(scene)
    guesses = _guesses(programme, np.array([tx_m, rx_m]), np.random.default_rng(seed))
    return _best(programme, islice(guesses, starts), move=False)


def reference_design(
    scene: Scene,
    designs: Iterable[Design] = (),
    *,
    placements: int = 8,
    scans: int = 0,
    seed: int = 0,
) -> Solution:
    """The best design found with positions free, from ``designs`` and from random placements.

    Args:
        scans: random starts of ``scanned_placements``, the best few of which are tried too.
    """
    programme, rng = Programme(scene), np.random.default_rng(seed)
    starts = [random_placement(scene.scenario, rng) for _ in range(placements)]
    starts += scanned_placements(scene, scans, _SCANS_KEPT, rng) if scans else []
    points = [next(_guesses(programme, np.array(start), rng)) for start in starts]
    return _best(programme, [*map(programme.point, designs), *points], move=True)


def _guesses(programme: Programme, positions_m: Real, rng: np.random.Generator) -> Iterator[Point]:
    """Matched signals, then random ones, for each set of served users, the largest first.

    Local optima differ mostly in who is served.
    """
    users, matched = programme.scenario.n_users, programme.matched(positions_m[0])
    matched[users:] *= 0.5
    groups = (g for size in range(users, 0, -1) for g in combinations(range(users), size))
    for served in cycle(islice(groups, 64)):
        silent = [k for k in range(users) if k not in served]
        noise = rng.standard_normal((*matched.shape, 2)).view(complex)[..., 0]
        for z in (matched + 0.02 * noise, 0.3 * noise):
            z[silent] *= 1e-3
            yield Point(positions_m, z)


def _best(programme: Programme, points: Iterable[Point], move: bool) -> Solution:
    """One run from every point, and then further runs from the best two."""
    solver = LocalSolver(programme, move)
    ends = sorted(map(solver.rough().optimise, points), key=by_score)
    best = max((solver.optimise(end.point) for end in ends[-2:]), key=by_score)
    return judge(programme.scene, programme.design(best.point), "reference")
