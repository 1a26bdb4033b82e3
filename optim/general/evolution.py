"""Random searches: over positions and signals if those are few, and within limits on positions.

A user's function may have channels of its own, such as those of eavesdroppers. No compiled problem
then resembles it, and no other stage knows where its peaks are. Here many designs climb by random
steps. After each round the worse half is dropped, and the others get twice as many steps.
"""

import math
from collections.abc import Iterator

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Places, Real, squared
from ma_dfrc.physics.constraint_sizes import random_positions
from ma_dfrc.physics.region import Region, places_of, positions_of, region_of

from ..placement.batch_rates import quick_scores
from ..placement.instance import Instance
from .moves import Estimate
from .programme import MET, Designs, Point, Programme, complex_noise
from .traits import misses, traits_of

_MOST_ENTRIES = 12  # of z. With more, random steps gain too little
_STEPS = 8192  # in a round, at an effort of 1
_UNBATCHED = 8  # times fewer, if a user's function takes one design at a time
_FIRST_STEPS, _SURVIVORS = 2, 4
_SIGNAL_SIZES, _PLACE_SIZES = (-2.5, 0.0), (-2.0, -0.5)  # log10 of a step in z, and in wavelengths
_CLIMBERS, _CHILDREN, _ROUNDS, _FAR_SIZES = 32, 32, 60, (-0.8, 1.1)  # of ``confined``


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
        places = _within(region, places + _steps(rng, places.shape, _PLACE_SIZES, count))
        positions_m = positions_of(scenario, places)
        geometry = programme.geometry(positions_m[:, 0])
        z = programme.matched(positions_m[:, 0], geometry) + offsets
        designs = programme.designs(Point(positions_m, z), geometry)
        used_w = squared(designs.signals).sum(axis=(1, 2), keepdims=True)
        designs.signals[:] *= np.sqrt(power_w / (used_w + 1e-300))
        heights = estimate(designs)
        heights[(region.excess(places[:, programme.arrays])[1] > MET).any(axis=1)] = -np.inf
        best = _best_children(heights, count)
        kept = best[np.argsort(-heights[best], kind="stable")[: len(best) // 2]]
        if len(kept) < 2 * _SURVIVORS:
            return Designs._make(each[kept[:_SURVIVORS]] for each in designs)
        places, offsets = places[kept], offsets[kept]


def confined(programme: Programme, instance: Instance, starts: Places, effort: float) -> Places:
    """The placements to which ``starts``, (B, 2, N), climb within the limits on positions.

    The compiled solver scores them, so a step may move several antennas far at once.
    """
    region, rng = instance.region, np.random.default_rng(0)
    places = np.resize(starts, (_CLIMBERS, *starts.shape[1:]))
    for _ in range(math.ceil(effort * _ROUNDS)):
        places = places.repeat(_CHILDREN, axis=0)
        moving = rng.random(places.shape) < 2 / instance.n_antennas
        places = _within(region, places + moving * _steps(rng, places.shape, _FAR_SIZES, _CHILDREN))
        places = places if region.height else np.sort(places)
        legal = (region.excess(places[:, programme.arrays])[1] <= MET).all(axis=1)
        legal &= ~misses(programme, positions_of(programme.scenario, places)).any(axis=1)
        scores = np.full(len(places), -np.inf)
        scores[legal] = quick_scores(instance, places[legal])
        places = places[_best_children(scores, _CHILDREN)]
    return places


def _within(region: Region, places: Places) -> Places:
    return region.own(places.real.clip(0, region.width) + 1j * places.imag.clip(0, region.height))


def _best_children(scores: Real, count: int) -> Indices:
    return scores.reshape(-1, count).argmax(axis=1) + np.arange(0, len(scores), count)


def _steps(
    rng: np.random.Generator, shape: tuple[int, ...], decades: tuple[float, float], count: int
) -> Complex:
    """For each parent's ``count`` children, of which the first stays as it is."""
    sizes = 10 ** rng.uniform(*decades, (shape[0], 1, 1))
    sizes[::count] = 0
    return sizes * complex_noise(rng, shape)
