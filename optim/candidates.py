"""Promising placements of one rail, found on a grid by the cheap scores."""

import math

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.optim.kernels.ranking import receive_table, transmit_table
from ma_dfrc.optim.kernels.sweeps import RATE, Landscape, explore
from ma_dfrc.optim.placement import Instance

POINTS_PER_WAVELENGTH = 16


def landscape(instance: Instance, goal: int, grid: Real, efficiency: float = 1.0) -> Landscape:
    """The score of ``goal`` on a grid, for a receive array of the given radar efficiency."""
    problem, gains, cosines, angles, _ = instance
    if goal == RATE:
        table = transmit_table(problem, gains, cosines, angles, grid)
    else:
        table = receive_table(angles, grid)
    return Landscape(goal, problem, gains, cosines, angles, grid, table, efficiency)


def rail_grid(instance: Instance) -> Real:
    """Points from one end of the rail to the other."""
    region = instance.problem.region
    return np.linspace(0.0, region, math.ceil(region * POINTS_PER_WAVELENGTH) + 1)


def local_optima(
    scores: Landscape, start: Real, profiles: int, count: int, rng: np.random.Generator
) -> list[Real]:
    """Up to ``count`` local optima, best first, no two of them on the same hill."""
    placements, values = explore(scores, start, profiles, rng)
    placements = placements[np.argsort(-values, kind="stable")]
    chosen: list[Real] = []
    while len(placements) and len(chosen) < count:
        chosen.append(placements[0].copy())
        placements = placements[~same_hill(placements, placements[0])]
    return chosen


def same_hill(placements: Real, other: Real) -> Real:
    """For each placement (..., N), whether the polish would carry it to where ``other`` goes."""
    return np.abs(placements - other).max(axis=-1) < 0.2
