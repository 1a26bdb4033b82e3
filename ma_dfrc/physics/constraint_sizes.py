"""The size of a user's own constraint, against which its excess is measured.

The size of a − b ≤ 0 is its constant b. That shows where the variable part vanishes or levels off:
without signals, with one signal alone, or with very strong ones. There two random designs give the
same value. A constraint without a constant has the size of its values on ordinary designs.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Real
from ..scenario import Scenario
from .measures import Measures
from .region import positions_of, region_of
from .response import Paths

_ORDINARY = np.logspace(0, -1.5, 8)  # amplitudes, from the whole budget to a thousandth of it
_STRONG = 1e12
# Of the ordinary size. A level under the first is rounding, and one over the second is a division
# by the small number that keeps a divisor above 0.
_LEAST, _MOST = 1e-15, 100.0


def sizes_of(values: Callable[[Measures], Real], scenario: Scenario, paths: Paths) -> Real:
    """The size of each of a constraint's values on one scene. It depends on no design."""
    count, rng = scenario.n_users + min(scenario.n_targets, 1), np.random.default_rng(0)
    extremes = np.vstack([np.zeros((2, count)), np.eye(count), np.full(count, _STRONG)])
    amplitudes = np.vstack([extremes, extremes / 2, np.outer(_ORDINARY, np.ones(count))])
    shape = len(amplitudes), scenario.n_antennas
    signals = rng.standard_normal((*shape, count, 2)).view(complex)[..., 0] * amplitudes[:, None]
    signals *= np.sqrt(scenario.power_w / (2 * count * scenario.n_antennas))
    positions_m = random_positions(scenario, rng, len(amplitudes))
    positions_m[[0, len(extremes)]] = 0  # where the constant of a limit on positions shows
    arrays = *positions_m.swapaxes(0, 1), *np.split(signals, [scenario.n_users], axis=2)
    with np.errstate(all="ignore"):
        found = np.ma.masked_invalid(np.abs(values(Measures(scenario, paths, *arrays))))
        first, second, usual = np.split(found, [len(extremes), 2 * len(extremes)])
        ordinary = np.ma.median(np.ma.masked_equal(usual, 0), axis=0).filled(1.0)
        level = (abs(first - second) < 1e-6 * first) & (first > _LEAST * ordinary)
        least = np.where(level.filled(False), first.data, np.inf).min(axis=0)
    return np.where(least < _MOST * ordinary, least, ordinary)


def random_positions(scenario: Scenario, rng: np.random.Generator, count: int) -> Real:
    """Placements of both arrays, (count, 2, N) or (count, 2, N, 2). They may be crowded."""
    region, (x, y) = region_of(scenario), rng.random((2, count, 2, scenario.n_antennas))
    return positions_of(scenario, np.sort(region.own(region.width * x + 1j * region.height * y)))
