"""A random search over positions and signals together, for problems with few unknowns.

A user's function may have channels of its own, such as those of eavesdroppers. No compiled problem
then resembles it, and no other stage knows where its peaks are. Here many designs climb by random
steps. After each round the worse half is dropped, and the others get twice as many steps.
"""

import numpy as np

from ma_dfrc.arrays import squared
from ma_dfrc.physics.region import places_of, positions_of, region_of

from .moves import Estimate
from .programme import MET, Point, complex_noise
from .traits import traits_of

_MOST_ENTRIES = 12  # of z. With more, random steps gain too little
_STEPS = 8192  # in a round, for one signal and at an effort of 1
_UNBATCHED = 8  # times fewer, if a user's function takes one design at a time
_FIRST_STEPS, _SURVIVORS = 4, 8
_SIZES, _REACH = (-1.7, 0.0), 0.15  # log10 of a step's share of a signal, and of these wavelengths


def evolved(estimate: Estimate, effort: float) -> list[Point]:
    """The best few descendants of random designs, at the optimum's power; none if z is large."""
    programme, rng = estimate.programme, np.random.default_rng(0)
    if estimate.optimum.point.z.size > _MOST_ENTRIES:
        return []
    scenario, region = programme.scenario, region_of(programme.scenario)
    power_w = squared(programme.designs(estimate.optimum.point).signals).sum()
    steps = effort * _STEPS / programme.shape[0]
    steps /= 1 if traits_of(programme).batched else _UNBATCHED
    positions_m, z = programme.random_points(int(steps / _FIRST_STEPS) + 1)
    while len(z) > _SURVIVORS:
        count = max(int(steps / len(z)), _FIRST_STEPS)
        places, z = places_of(scenario, positions_m).repeat(count, axis=0), z.repeat(count, axis=0)
        sizes = 10 ** rng.uniform(*_SIZES, (len(z), 1, 1))
        sizes[::count] = 0  # the parent stays among its children
        z += sizes * np.linalg.norm(z, axis=-1, keepdims=True) * complex_noise(rng, z.shape)
        places = places + _REACH * sizes * complex_noise(rng, places.shape)
        x, y = places.real.clip(0, region.width), places.imag.clip(0, region.height)
        places = region.own(x + 1j * y)
        designs = programme.designs(Point(positions_of(scenario, places), z))
        used_w = squared(designs.signals).sum(axis=(1, 2), keepdims=True)
        scales = np.sqrt(power_w / (used_w + 1e-300))
        heights = estimate(designs._replace(signals=scales * designs.signals))
        heights[(region.excess(places[:, programme.arrays])[1] > MET).any(axis=1)] = -np.inf
        best = heights.reshape(-1, count).argmax(axis=1) + np.arange(0, len(z), count)
        kept = best[np.argsort(-heights[best], kind="stable")[: max(len(best) // 2, _SURVIVORS)]]
        positions_m, z = designs.positions_m[kept], (scales * z)[kept]
    return list(map(Point, positions_m, z))
