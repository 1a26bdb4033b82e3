"""Placements that the compiled search proposes, for problems that resemble the user's."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ma_dfrc.arrays import Places
from ma_dfrc.errors import InputError
from ma_dfrc.physics.region import region_of
from ma_dfrc.physics.response import paths_of, plane_wave
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene, quiet_scene

from ..placement.stages import search_placement
from .programme import Programme

# Floors this far under the echo of a lone target that gets all the power. The first asks one beam
# to light every target through its grating lobes, and the second allows a beam for each of two.
_STRAINED_DB = (1.5, 4.5)
_WINDOWS = 7


def similar_problems(programme: Programme) -> list[Scenario]:
    """Compiled problems whose best placements suit the users, the wardens' nulls or the radar."""
    nearest = programme.similar
    floored = nearest.user_sinr_db is not None
    frugal = nearest.replace(objective="power") if floored else nearest
    problems = [nearest, frugal]
    if programme.scenario.functions:  # which may care for fairness
        problems.append(nearest.replace(objective="min_rate"))
    if nearest.n_targets:
        problems.append(
            nearest.replace(covertness="kl" if nearest.covertness == "none" else "none")
        )
        echo = nearest.n_antennas**2 * nearest.echo_gains.min() / nearest.radar_noise_w
        lone_db = np.clip(nearest.power_dbw + 10 * math.log10(echo), -290, 290)
        problems += [frugal.replace(radar_sinr_db=lone_db - under) for under in _STRAINED_DB]
    return list(dict.fromkeys(problems))


def outermost(scenario: Scenario) -> Places:
    """The ports furthest from the middle along x: the array that measures angles best."""
    ports = region_of(scenario).ports(scenario.n_antennas)
    order = np.argsort(-np.abs(ports.real - ports.real.mean()), kind="stable")
    return np.sort(ports[order[: scenario.n_antennas]])


def within_windows(scene: Scene, tx: Places, effort: float) -> Iterator[Places]:
    """The best transmit arrays in the box around ``tx``, and in that box slid across the region.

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
            yield corner + search_placement(moved, effort=effort).tx
