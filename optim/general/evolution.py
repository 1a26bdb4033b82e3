"""A random search over positions and signals together, for problems with few unknowns.

A user's function may have channels of its own, such as those of eavesdroppers. No compiled problem
then resembles it, and no other stage knows where its peaks are. Here many designs climb by random
steps. After each round the worse half is dropped, and the others get twice as many steps.
"""

from collections.abc import Iterator

import numpy as np

from ma_dfrc.arrays import Complex, squared
from ma_dfrc.physics.constraint_sizes import random_positions
from ma_dfrc.physics.region import places_of, positions_of, region_of

from .moves import Estimate
from .programme import MET, Designs, Point, Programme, complex_noise
from .traits import traits_of

_MOST_ENTRIES = 12  # of z. With more, random steps gain too little
_STEPS = 8192  # in a round, at an effort of 1
_UNBATCHED = 8  # times fewer, if a user's function takes one design at a time
_FIRST_STEPS, _SURVIVORS = 2, 4
_SIGNAL_SIZES, _PLACE_SIZES = (-2.5, 0.0), (-2.0, -0.5)  # log10 of a step in z, and in wavelengths


def evolved(estimate: Estimate, effort: float) -> Iterator[Point]:
    """The best few designs found, at the optimum's power; none if z is large."""
    programme = estimate.programme
    if estimate.optimum.point.z.size <= _MOST_ENTRIES:
        steps = effort * _STEPS / (1 if traits_of(programme).batched else _UNBATCHED)
        for scaled in programme, programme.without_nulls():
            positions_m, signals, _ = _survivors(estimate, scaled, int(steps))
            yield from map(programme.sending, positions_m, signals)


def _survivors(estimate: Estimate, programme: Programme, steps: int) -> Designs:
    """A design's z is the matched one plus an offset, so its beams follow its antennas."""
    scenario, rng = programme.scenario, np.random.default_rng(0)
    region, count = region_of(scenario), steps // _FIRST_STEPS + 2 * _SURVIVORS
    power_w = squared(estimate.programme.designs(estimate.optimum.point).signals).sum()
    places = places_of(scenario, random_positions(scenario, rng, count))
    offsets = np.zeros((count, *programme.shape), complex)
    while True:
        count = max(steps // len(places), _FIRST_STEPS)
        places, offsets = places.repeat(count, axis=0), offsets.repeat(count, axis=0)
        offsets += _steps(rng, offsets.shape, _SIGNAL_SIZES, count)
        places = places + _steps(rng, places.shape, _PLACE_SIZES, count)
        x, y = places.real.clip(0, region.width), places.imag.clip(0, region.height)
        positions_m = positions_of(scenario, places := region.own(x + 1j * y))
        geometry = programme.geometry(positions_m[:, 0])
        z = programme.matched(positions_m[:, 0], geometry) + offsets
        designs = programme.designs(Point(positions_m, z), geometry)
        used_w = squared(designs.signals).sum(axis=(1, 2), keepdims=True)
        designs.signals[:] *= np.sqrt(power_w / (used_w + 1e-300))
        heights = estimate(designs)
        heights[(region.excess(places[:, programme.arrays])[1] > MET).any(axis=1)] = -np.inf
        best = heights.reshape(-1, count).argmax(axis=1) + np.arange(0, len(z), count)
        kept = best[np.argsort(-heights[best], kind="stable")[: len(best) // 2]]
        if len(kept) < 2 * _SURVIVORS:
            return Designs(*(each[kept[:_SURVIVORS]] for each in designs))
        places, offsets = places[kept], offsets[kept]


def _steps(
    rng: np.random.Generator, shape: tuple[int, ...], decades: tuple[float, float], count: int
) -> Complex:
    """For each parent's ``count`` children, of which the first stays as it is."""
    sizes = 10 ** rng.uniform(*decades, (shape[0], 1, 1))
    sizes[::count] = 0
    return sizes * complex_noise(rng, shape)
