"""A random search over positions and signals together, for problems with few unknowns.

A user's function may have channels of its own, such as those of eavesdroppers. No compiled problem
then resembles it, and no other stage knows where its peaks are. Here many designs climb by random
steps. After each round the worse half is dropped, and the others get twice as many steps.
"""

import numpy as np

from ma_dfrc.arrays import Real, squared
from ma_dfrc.physics.region import places_of, positions_of, region_of

from .moves import Estimate
from .programme import MET, Point, complex_noise
from .traits import traits_of

_MOST_ENTRIES = 12  # of z. With more, random steps gain too little
_STEPS = 8192  # in a round, for one signal and at an effort of 1
_UNBATCHED = 8  # times fewer, if a user's function takes one design at a time
_FIRST_STEPS, _SURVIVORS = 4, 8
_SIZES = -1.7, 0.0  # log10 of a step: relative in the signals, and in _REACH in the positions
_REACH = 0.15  # wavelengths


def evolved(estimate: Estimate, seeds: list[Point], effort: float) -> list[Point]:
    """The best few descendants of ``seeds`` and of random designs; none for a large problem."""
    programme, rng = estimate.programme, np.random.default_rng(0)
    if estimate.optimum.point.z.size > _MOST_ENTRIES:
        return []
    steps = (
        _STEPS * effort / programme.shape[0] / (1 if traits_of(programme).batched else _UNBATCHED)
    )
    drawn = programme.random_points(int(steps / _FIRST_STEPS) + 1)
    positions_m, z = (np.array([*a, *b]) for a, *b in zip(drawn, *seeds, strict=True))
    while len(z) > _SURVIVORS:
        count = max(int(steps / len(z)), _FIRST_STEPS)
        sizes = 10 ** rng.uniform(*_SIZES, (len(z) * count, 1, 1))
        sizes[::count] = 0  # the parent stays among its children
        positions_m, z = positions_m.repeat(count, axis=0), z.repeat(count, axis=0)
        z += sizes * np.linalg.norm(z, axis=-1, keepdims=True) * complex_noise(rng, z.shape)
        children = Point(_shaken(estimate, positions_m, _REACH * sizes, rng), z)
        heights = _heights(estimate, children).reshape(-1, count)
        best = heights.argmax(axis=1) + count * np.arange(len(heights))
        kept = best[
            np.argsort(-heights.max(axis=1), kind="stable")[: max(len(best) // 2, _SURVIVORS)]
        ]
        positions_m, z = children.positions_m[kept], z[kept]
    return [Point(*each) for each in zip(positions_m, z, strict=True)]


def _shaken(estimate: Estimate, positions_m: Real, sizes: Real, rng: np.random.Generator) -> Real:
    scenario = estimate.programme.scenario
    region, places = region_of(scenario), places_of(scenario, positions_m)
    places = places + sizes * complex_noise(rng, places.shape)
    within = places.real.clip(0, region.width) + 1j * places.imag.clip(0, region.height)
    return positions_of(scenario, region.own(within))


def _heights(estimate: Estimate, points: Point) -> Real:
    """The estimates, once each z has been scaled in place to the optimum's power."""
    programme, scenario = estimate.programme, estimate.programme.scenario
    designs, power_w = (
        programme.designs(points),
        squared(programme.designs(estimate.optimum.point).signals).sum(),
    )
    scales = np.sqrt(power_w / (squared(designs.signals).sum(axis=(1, 2), keepdims=True) + 1e-300))
    points.z[:] *= scales
    places = places_of(scenario, points.positions_m[:, : 2 if scenario.n_targets else 1])
    crowded = (region_of(scenario).excess(places)[1] > MET).any(axis=1)
    return np.where(crowded, -np.inf, estimate(designs._replace(signals=scales * designs.signals)))
