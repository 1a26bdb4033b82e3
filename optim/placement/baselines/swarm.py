"""Particle swarm optimization of both arrays at once."""

import math

import numpy as np

from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from .general_trials import trials_of

# Tuned on training scenes.
_FIRST_INERTIA, _LAST_INERTIA = 0.6, 0.3
_COGNITIVE, _SOCIAL = 2.0, 1.5
_NEIGHBOURS = 3  # on each side in a ring; a swarm with one leader settles too early
_PARTICLES = 0.7  # times the root of the budget


def pso(scene: Scene, *, budget: int | None = None, seed: int = 0) -> Solution:
    """A particle swarm with falling inertia. A particle is scored at its nearest legal placement.

    Args:
        budget: the number of placements whose beams are solved.
    """
    trials = trials_of(scene, "pso", budget, 10_000, seed)
    count = math.ceil(_PARTICLES * math.sqrt(trials.left))
    particles = np.arange(count)
    rings = (particles[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)) % count
    places = trials.draw(count)
    velocities, bests, records = np.zeros(places.shape), places.copy(), trials.score(places)
    for inertia in np.linspace(_FIRST_INERTIA, _LAST_INERTIA, math.ceil(trials.left / count)):
        leaders = bests[rings[particles, records[rings].argmax(axis=1)]]
        own, social = trials.rng.random((2, *places.shape))
        velocities *= inertia
        velocities += _COGNITIVE * own * (bests - places) + _SOCIAL * social * (leaders - places)
        places = np.clip(places + velocities, trials.low, trials.high)
        scores = trials.score(trials.legal(places))
        better = scores > records
        bests[better], records[better] = places[better], scores[better]
    return trials.solution()
