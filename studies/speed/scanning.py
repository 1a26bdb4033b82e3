"""Where the reference solver starts: placements found by trying one antenna at every grid point.

This shares no code with the compiled solvers.
"""

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Places, Real, adjoint
from ma_dfrc.physics.region import places_of, positions_of, region_of
from ma_dfrc.physics.response import target_rows, user_channels
from ma_dfrc.scene import Scene

from .families import random_placement

_DENSITY = 10  # grid points a wavelength
_NULL = 1e-3  # a warden's loading, for each antenna
_ROUNDS = 10


def scanned_placements(
    scene: Scene, starts: int, count: int, rng: np.random.Generator
) -> list[tuple[Real, Real]]:
    """The best ``count`` results of so many random starts, as transmit and receive positions.

    The transmit array climbs the rate of regularised zero-forcing with nulls on the wardens, for
    as many users, drawn at random, as that leaves room for. The receive array parts the echoes.
    """
    scenario = scene.scenario
    grid, antennas = region_of(scenario).grid(_DENSITY), scenario.n_antennas
    grid_m = positions_of(scenario, grid)
    users = (
        user_channels(scene, grid_m) * np.sqrt(scenario.power_w / scenario.user_noises_w)[:, None]
    )
    targets = target_rows(scenario, scenario.target_angles_deg, grid_m)
    wardens = targets[: len(targets) * (scenario.covertness != "none")]
    room = min(max(antennas - len(wardens), 1), len(users))

    def climb(rows: Complex, loading: Real, scored: int) -> tuple[float, Indices]:
        places = places_of(scenario, random_placement(scenario, rng)[0])
        points = np.abs(grid - places[:, None]).argmin(axis=1)
        return _climb(rows, loading, scored, grid, points, scenario.min_spacing_wavelengths)

    found = {}
    for _ in range(starts):
        served = users[rng.permutation(len(users))[:room]]
        loading = np.r_[np.full(room, room), np.full(len(wardens), _NULL * antennas)]
        score, points = climb(np.vstack([served, wardens]), loading, room)
        found[tuple(np.sort(points))] = score
    echoes = antennas / scenario.radar_sinr_floors
    return [
        (grid_m[list(points)], grid_m[np.sort(climb(targets, echoes, len(targets))[1])])
        for points in sorted(found, key=found.__getitem__, reverse=True)[:count]
    ]


def _climb(
    rows: Complex, loading: Real, scored: int, grid: Places, points: Indices, spacing: float
) -> tuple[float, Indices]:
    """Maximise −Σ ln d_k [(A A^H + D)^-1]_kk over the first ``scored`` rows, antenna by antenna."""
    best = -np.inf
    for _ in range(_ROUNDS):
        before = best
        for n in range(len(points)):
            others = np.delete(points, n)
            inverse = np.linalg.inv(rows[:, others] @ adjoint(rows[:, others]) + np.diag(loading))
            solved = inverse @ rows
            lowered = np.abs(solved) ** 2 / (1 + np.sum(rows.conj() * solved, axis=0).real)
            errors = loading[:, None] * (inverse.diagonal().real[:, None] - lowered)
            scores = -np.log(np.maximum(errors[:scored], 1e-300)).sum(axis=0)
            scores[np.any(np.abs(grid - grid[others, None]) < spacing - 1e-9, axis=0)] = -np.inf
            if (best := scores.max()) > -np.inf:
                points[n] = scores.argmax()
        if best <= before + 1e-9:
            break
    return best, points
