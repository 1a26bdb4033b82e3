"""The region: where antennas may stand. ``ma_dfrc.optim.placement.geometry`` is its compiled side.

Inside the library a place is one number in wavelengths: x on a rail, and x + jy on a plane. Users
give and get positions in metres, (N,) or (N, 2).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..arrays import Places, Real
from ..errors import InputError
from ..scenario import Scenario
from ..scenario_fields import size_of


class Region(NamedTuple):
    """A rectangle with a corner at 0, in wavelengths. A rail is one of no height."""

    width: float
    height: float
    spacing: float

    def spread(self, count: int) -> Places:
        """Antennas in even rows and columns, as far apart as they can be."""

        def gap(columns: int) -> float:
            sides = (self.width, columns), (self.height, math.ceil(count / columns))
            return min((side / (n - 1) for side, n in sides if n > 1), default=0.0)

        columns = max(range(count, 0, -1), key=gap)
        xs, ys = _even(self.width, columns), _even(self.height, math.ceil(count / columns))
        return self._lattice(xs, ys)[:count]

    def grid(self, density: float) -> Places:
        """At least ``density`` points a wavelength, from edge to edge, in ascending x."""
        xs, ys = (_even(side, math.ceil(side * density) + 1) for side in (self.width, self.height))
        return self._lattice(xs, ys)

    def ports(self, count: int) -> Places:
        """Points λ/2 apart; wider if the spacing asks, and closer if ``count`` would not fit."""
        return self._lattice(*_port_axes(self, count))

    def ports_at(self, pitch: float) -> Places:
        """The multiples of ``pitch`` along each side, in ascending x."""
        sides = self.width, self.height
        xs, ys = (np.minimum(pitch * np.arange(int(s / pitch + 1e-9) + 1), s) for s in sides)
        return self._lattice(xs, ys)

    def packed(self, count: int) -> Places:
        """The ports of a fixed array: the first of a rail, or a nearly square block of a plane."""
        xs, ys = _port_axes(self, count)
        rows = min(max(math.isqrt(count), math.ceil(count / len(xs))), len(ys))
        return self._lattice(xs, ys[:rows])[:count]

    def excess(self, places: Places) -> tuple[Real, Real]:
        """How far placements (..., N) leave the region, and fall short of the spacing; relative."""
        ordered, planar = np.sort(places), np.iscomplexobj(places)
        outside = np.maximum(-ordered[..., 0].real, ordered[..., -1].real - self.width)
        closest = np.abs(ordered[..., 1:] - ordered[..., :-1]).min(axis=-1, initial=np.inf)
        if planar:  # neighbours in x need not be the nearest
            y = places.imag
            outside = np.maximum(outside, np.maximum(-y, y - self.height).max(axis=-1))
            for shift in range(2, places.shape[-1]):
                gaps = np.abs(ordered[..., shift:] - ordered[..., :-shift])
                closest = np.minimum(closest, gaps.min(axis=-1))
        return outside / (max(self.width, self.height) or 1.0), 1 - closest / self.spacing

    def own(self, places: Places) -> Places:
        """Places or directions without their y, if the region has no height."""
        return np.ascontiguousarray(places, complex) if self.height else places.real.copy()

    def _lattice(self, xs: Real, ys: Real) -> Places:
        return (xs[:, None] + 1j * ys).ravel() if self.height else xs.repeat(len(ys))


@lru_cache(maxsize=256)
def _port_axes(region: Region, count: int) -> list[Real]:
    sides, spacing = (region.width, region.height), region.spacing

    def points(side: float, pitch: float) -> int:
        return int(side / pitch + 1e-9) + 1

    closer = (side / n for side in sides for n in range(1, count) if 0 < side < 0.5 * n)
    for pitch in sorted({0.5, *closer, spacing}, reverse=True):
        fits = points(region.width, pitch) * points(region.height, pitch) >= count
        if spacing <= pitch <= max(0.5, spacing) and fits:
            break
    else:
        pitch = spacing
    return [np.minimum(pitch * np.arange(points(side, pitch)), side) for side in sides]


def _even(side: float, count: int) -> Real:
    return np.linspace(0.0, side, count) if count > 1 else np.array([side / 2])


def region_of(scenario: Scenario) -> Region:
    """The region of each of the scenario's arrays."""
    return Region(*size_of(scenario), scenario.min_spacing_wavelengths)


def places_of(scenario: Scenario, positions_m: Real) -> Places:
    """Places from a user's positions, after any leading axes."""
    scaled = positions_m / scenario.wavelength_m
    return scaled[..., 0] + 1j * scaled[..., 1] if scenario.planar else scaled


def positions_of(scenario: Scenario, places: Places) -> Real:
    """A user's positions from places."""
    scaled = places * scenario.wavelength_m
    return np.stack([scaled.real, scaled.imag], axis=-1) if scenario.planar else scaled


def position_shape(scenario: Scenario) -> tuple[int, ...]:
    """The shape of one array's positions."""
    return (scenario.n_antennas, 2) if scenario.planar else (scenario.n_antennas,)


def check_positions(name: str, positions_m: Real, scenario: Scenario) -> Real:
    """One array's positions, if they have the scenario's shape."""
    if not positions_m.size and name == "rx_m":
        raise InputError("rx_m: missing, but the scenario's targets need a receive array")
    if positions_m.shape != position_shape(scenario):
        raise InputError(
            f"{name}: {len(positions_m)} positions of shape {positions_m.shape}, but n_antennas="
            f"{scenario.n_antennas} on a {'plane' if scenario.planar else 'rail'} needs "
            f"{position_shape(scenario)}"
        )
    return positions_m


def spread_positions(scenario: Scenario) -> Real:
    """Antennas evenly spread over the region, in metres."""
    return positions_of(scenario, region_of(scenario).spread(scenario.n_antennas))
