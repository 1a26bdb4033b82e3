"""The users' mean rates under random errors: ``evaluate``'s, over its own draws, but compiled."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Places, Real
from ma_dfrc.limits import check_memory
from ma_dfrc.physics.random_errors import RATE_DRAWS, rate_draws
from ma_dfrc.physics.region import places_of, region_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from ..compiler import kernel, leaf, long_loops
from .response import path_wave, phasor, vector
from .sinr import user_powers


class Draws(NamedTuple):
    """D draws of the errors.

    Attributes:
        chains: each radio chain's gain, (N, D), and ``shifts`` each antenna's displacement.
        turns: the errors of each path's angle and elevation, (2, K, L, D).
    """

    chains: Complex
    shifts: Places
    turns: Real


@lru_cache(maxsize=4)
def _draws(scenario: Scenario, paths: tuple[int, int]) -> Draws:
    size = 3 * 16 * RATE_DRAWS * math.prod(paths)
    check_memory(f"scene: the random errors of {math.prod(paths):,} paths", size)
    chains, shifts, degrees = zip(*rate_draws(scenario, paths), strict=True)
    return Draws(
        np.concatenate(chains)[:, 0].T.copy(),
        region_of(scenario).own(places_of(scenario, np.concatenate(shifts)).T),
        np.moveaxis(np.concatenate(degrees, axis=1) / 360, 1, -1).copy(),
    )


@leaf
@long_loops
def _add_path(gain: complex, towards: Places, place: Places, real: Real, imag: Real) -> None:
    for d in range(len(towards)):
        wave = path_wave(gain, towards[d], place[d])
        real[d] += wave.real
        imag[d] += wave.imag


@kernel
@long_loops
def _mean_rates(draws: Draws, turns: Real, gains: Complex, tx: Places, signals: Complex) -> Real:
    """E log2(1 + γ_k), (K,). ``turns`` has each path's angle and elevation, (2, K, L)."""
    count, size = draws.shifts.shape
    places, towards = draws.shifts.copy(), np.empty(size, tx.dtype)
    for n in range(count):
        for d in range(size):
            places[n, d] += tx[n]
    rows, responses = np.empty((2, count, size)), np.empty((len(signals), size), np.complex128)
    rates = np.zeros(len(gains))
    for k in range(len(gains)):
        rows.fill(0.0)
        for path in range(gains.shape[1]):
            angle, turned = turns[0, k, path], draws.turns[0, k, path]
            elevation, raised = turns[1, k, path], draws.turns[1, k, path]
            for d in range(size):
                x, y = phasor(angle + turned[d]).real, phasor(elevation + raised[d]).imag
                towards[d] = vector(tx[0], x, y)
            for n in range(count):
                _add_path(gains[k, path], towards, places[n], rows[0, n], rows[1, n])
        responses.fill(0)
        for j in range(len(signals)):
            for n in range(count):
                weight, chain = signals[j, n], draws.chains[n]
                for d in range(size):
                    responses[j, d] += complex(rows[0, n, d], rows[1, n, d]) * chain[d] * weight
        for d in range(size):
            signal, rest = user_powers(responses[:, d], k)
            rates[k] += math.log(1 + signal / rest) / (size * math.log(2.0))
    return rates


def mean_rates(scene: Scene, gains: Complex, tx: Places, signals: Complex) -> Real:
    """On this scene's paths, (K,). ``gains`` are in kernel units, and may be padded."""
    (n_users, n_paths), elevations = scene.path_gains.shape, scene.path_elevations_deg
    turns = np.zeros((2, n_users, n_paths))
    turns[0], turns[1] = scene.path_angles_deg / 360, 0 if elevations is None else elevations / 360
    draws, gains = _draws(scene.scenario, (n_users, n_paths)), gains[:n_users, :n_paths]
    return _mean_rates(draws, turns, gains.copy(), tx, signals)
