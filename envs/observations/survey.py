"""How unsure the belief is along the rail, and where pilots would teach it most."""

import math

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.optim.compiler import kernel, leaf, long_loops
from ma_dfrc.optim.placement.rail import points_below

from .._engine.batch import TX, WAIT, Batch
from .._engine.kalman import Soundings


@kernel
@long_loops
def plan_surveys(
    soundings: Soundings,
    batch: Batch,
    spacing: float,
    reach: float,
    deviations: Real,
    surveys: Real,
    first: int,
    stop: int,
) -> None:
    """Fill each episode's relative standard deviation on the grid, and its survey placement."""
    modes = soundings.prior.modes
    links, work = np.empty(modes.shape), np.empty((3, modes.shape[1]))
    for b in range(first, stop):
        if batch.orders[b] == WAIT:
            continue
        covariance, deviation = soundings.covariance[b], deviations[b]
        links.fill(0.0)
        deviation.fill(0.0)
        for i in range(len(modes)):
            link = links[i]
            for j in range(len(modes)):
                weight, mode = covariance[i, j], modes[j]
                for g in range(len(link)):
                    link[g] += weight * mode[g]
            for g in range(len(link)):
                deviation[g] += link[g] * modes[i, g]
        for g in range(len(deviation)):
            deviation[g] = math.sqrt(min(max(deviation[g], 0.0), 1.0))
        _survey(soundings, links, batch.positions[b, TX], spacing, reach, work, surveys[b])


@leaf
@long_loops
def _survey(
    soundings: Soundings,
    links: Real,
    here: Real,
    spacing: float,
    reach: float,
    work: Real,
    places: Real,
) -> None:
    """One antenna after another takes the point in reach where a pilot removes the most variance.

    ``links`` is the covariance of each mode's weight with the channel at each grid point.
    """
    grid, modes = soundings.prior.grid, soundings.prior.modes
    removed, total, shared = work[0], work[1], work[2]
    for n in range(len(here)):
        low = max(here[n] - reach, places[n - 1] + spacing if n else 0.0)
        high = min(
            here[n] + reach, (here[n + 1] + reach if n + 1 < len(here) else np.inf) - spacing
        )
        first, stop = points_below(grid, low), points_below(grid, high + 1e-9)
        if stop <= first:
            places[n] = min(max(here[n], low), high)
            continue
        for g in range(first, stop):
            removed[g], total[g] = 0.0, max(soundings.noise, 1e-7)
        for i in range(len(modes)):
            for g in range(first, stop):
                removed[g] += links[i, g] ** 2
                total[g] += links[i, g] * modes[i, g]
        best = first
        for g in range(first, stop):
            best = g if removed[g] * total[best] > removed[best] * total[g] else best
        places[n] = grid[best]
        shared.fill(0.0)
        for i in range(len(modes)):
            weight, mode = links[i, best] / total[best], modes[i]
            for g in range(len(grid)):
                shared[g] += weight * mode[g]
        for i in range(len(modes)):
            weight, link = links[i, best], links[i]
            for g in range(len(grid)):
                link[g] -= weight * shared[g]
