"""What the solver must know of a user's functions, found by trying them on a few designs."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.physics.own_functions import all_at_once

from .programme import MET, Point, Programme, complex_noise

Mask = NDArray[np.bool_]

_PROBES, _PROBE_STEP, _EXTREME = 8, 1e-6, 1e3
_ROUGH = 1e-4  # third differences over first ones. Double precision gives 1e-9, and single 0.1
_STEPS = 1e-7, 3e-4  # the roots of their rounding errors, which are best for a forward difference


class Traits(NamedTuple):
    """How a programme's figures behave.

    Attributes:
        on_places: which of the constraints' values depend on the positions alone.
        step: that of a finite difference. It is longer if a function rounds to single precision.
        batched: whether the functions take many designs at once, which is far quicker.
    """

    on_places: Mask
    step: float = _STEPS[0]
    batched: bool = True


@lru_cache(maxsize=4)
def traits_of(programme: Programme) -> Traits:
    """The traits. A function that changes only in jumps, or hides two limits, is refused."""
    scenario, count = programme.scenario, programme.terms.size
    if not scenario.functions:
        return Traits(np.zeros(len(programme.names), bool))
    rng, (positions_m, z) = np.random.default_rng(0), programme.random_points(_PROBES)
    # Four designs along a short line from each probe. Then, in its places, one with other signals
    # and two with far weaker and far stronger ones.
    moves_m = scenario.wavelength_m * rng.standard_normal(positions_m.shape)
    steps, noise = _PROBE_STEP * np.arange(4), complex_noise(rng, z.shape)
    positions_m = np.concat([positions_m + step * moves_m for step in (*steps, 0, 0, 0)])
    z = np.concat([*(z + step * noise for step in (*steps, 1)), z / _EXTREME, z * _EXTREME])
    designs = programme.designs(Point(positions_m, z))
    figures = programme.figures(designs).reshape(7, _PROBES, -1)
    figures = np.ma.masked_invalid(np.where(np.isinf(figures), np.nan, figures))
    first, third = (abs(np.ma.diff(figures[:4], n, axis=0)).sum(axis=(0, 1)) for n in (1, 3))
    fields = np.r_[["objective"] * count, programme.names]
    own = np.char.startswith(fields, "constraints") | (fields == "objective")
    varying = own & (figures[0].ptp(axis=0) > 0).filled(False)
    for field in fields[varying & (first == 0).filled(False)]:
        raise InputError(
            f"{field}: it changes only in jumps, so it has no slope to follow; "
            "smooth its comparisons and roundings, as with a sigmoid"
        )
    same = (figures[4:] == figures[0]).all(axis=1).filled(False)
    on_places = (varying & same[0])[count:]
    for field in programme.names[on_places & ~same.all(axis=0)[count:]]:
        raise InputError(
            f"{field}: it limits the positions at some designs and the signals at others; "
            "return each limit as a number of its own, in place of their maximum"
        )
    measures = programme.measures(*designs)
    return Traits(
        on_places=on_places,
        step=_STEPS[bool((third > _ROUGH * first).filled(False)[own].any())],
        batched=all(all_at_once("", each, measures) is not None for each in scenario.functions),
    )


def misses(programme: Programme, positions_m: Real) -> Real:
    """By how much each placement of a batch misses each limit on positions, or 0."""
    on_places, names = traits_of(programme).on_places, programme.names
    signals = complex_noise(np.random.default_rng(0), programme.shape).T  # any will do
    measures = programme.measures(positions_m, signals[None].repeat(len(positions_m), axis=0))
    found = [np.empty((len(positions_m), 0))]
    for name in np.unique(names[on_places]):
        found.append(programme.values_of(name, measures)[:, on_places[names == name]])
    excess = np.nan_to_num(np.hstack(found), nan=np.inf)
    return np.where(excess > MET, excess, 0.0)
