"""The belief from pilots: a Kalman filter on the weights of the prior's modes.

A user's channel at x is h(x) = m(x)ᵀ a, for the modes m and weights a with covariance C. A pilot
y = h(x) + noise of variance σ² updates them by the Kalman gain g = C m / (mᵀ C m + σ²):

    a ← a + g (y − mᵀ a),    C ← C − g mᵀ C

All users are sampled at the same places and the same SNR, so they share one covariance.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real
from ma_dfrc.optim.algebra import abs2, times
from ma_dfrc.optim.compiler import inline, kernel, leaf, long_loops
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.model.response import path_wave, phasor

from ..pilot_belief import Prior
from .batch import START, TX, WAIT, Batch

LEAST_NOISE = 1e-7
"""The prior's own error, below which a pilot's variance is not trusted."""

_MATCHED_TURN = 0.35  # radians of the fastest Doppler, over which the filter's forgetting is exact


class Soundings(NamedTuple):
    """The pilots and beliefs of a batch of episodes. It holds nothing else of the true channels.

    Attributes:
        noise: a pilot's variance, over the user's mean channel power.
        persistence: the correlation that the filter assumes from one step to the next.
        pilots: (B, K, N). They and ``weights``, (B, K, R), are for a mean channel power of 1.
        covariance: of the weights, (B, R, R).
    """

    prior: Prior
    noise: float
    persistence: float
    seeds: Indices
    pilots: Complex
    weights: Complex
    covariance: Real


def persistence_of(stride: float) -> float:
    """The factor a step that gives Clarke's correlation J0 at the lag which matters most.

    ``stride`` is a user's way in one step, in wavelengths.
    """
    turn = 2 * np.pi * stride
    if not turn:
        return 1.0
    from scipy.special import j0  # deferred: SciPy would double the import time

    lag = max(_MATCHED_TURN / turn, 1.0)
    return float(j0(min(lag * turn, 2.4)) ** (1 / lag))  # J0 first reaches zero at 2.405


@inline
def uniform(seed: int, count: int) -> float:
    """Number ``count`` of a seed's stream, in (0, 1), by SplitMix64's mixing."""
    x = np.uint64(seed) + np.uint64(count + 1) * np.uint64(0x9E3779B97F4A7C15)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((x ^ (x >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@leaf
def _receive(soundings: Soundings, known: Batch, b: int, channels: Complex) -> None:
    """One sample of each true row, with complex Gaussian noise."""
    users, count, time = known.n_users[b], channels.shape[1], known.time[b]
    for k in range(users):
        for n in range(count):
            draw, seed = 2 * ((time * users + k) * count + n), soundings.seeds[b]
            size = math.sqrt(-soundings.noise * math.log(uniform(seed, draw)))
            wanted = times(1 / (known.amplitudes[b, k] + 1e-300), channels[k, n])
            soundings.pilots[b, k, n] = wanted + times(size, phasor(uniform(seed, draw + 1)))


@leaf
@long_loops
def _forget(soundings: Soundings, b: int, persistence: float) -> None:
    """Draw the belief towards the prior; all the way for a persistence of 0."""
    weights, covariance = soundings.weights[b], soundings.covariance[b]
    for i in range(len(covariance)):
        for k in range(len(weights)):
            weights[k, i] = times(persistence, weights[k, i])
        for j in range(len(covariance)):
            covariance[i, j] *= persistence**2
        covariance[i, i] += (1 - persistence**2) * soundings.prior.variances[i]


@leaf
@long_loops
def _multiply(matrix: Real, vector: Real, out: Real) -> float:
    """out = matrix · vector. Returns vector · out."""
    form = 0.0
    for i in range(len(out)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        out[i] = total
        form += total * vector[i]
    return form


@kernel
@long_loops
def _modes_at(prior: Prior, tx: Real) -> Real:
    modes = np.empty((len(tx), len(prior.waves)))
    waves = np.empty(len(prior.cosines) // 2, np.complex128)  # the other half is its conjugate
    for n in range(len(tx)):
        for m in range(len(waves)):
            waves[m] = path_wave(1 + 0j, prior.cosines[m], tx[n])
        for i in range(len(prior.waves)):
            total = 0.0
            for m in range(len(waves)):
                total += (prior.waves[i, m] * waves[m]).real
            modes[n, i] = 2 * total
    return modes


@leaf
@long_loops
def _update(soundings: Soundings, b: int, users: int, modes: Real, link: Real) -> None:
    """Take in the pilots, one antenna after another. ``link`` is room for C m."""
    weights, covariance = soundings.weights[b], soundings.covariance[b]
    for n in range(len(modes)):
        total = max(_multiply(covariance, modes[n], link), 0.0) + max(soundings.noise, LEAST_NOISE)
        for k in range(users):
            innovation = soundings.pilots[b, k, n]
            for i in range(len(link)):
                innovation -= times(modes[n, i], weights[k, i])
            for i in range(len(link)):
                weights[k, i] += times(link[i] / total, innovation)
        for i in range(len(link)):
            row, gain = covariance[i], link[i] / total
            for j in range(len(link)):
                row[j] -= gain * link[j]


@leaf
@long_loops
def _publish(soundings: Soundings, known: Batch, b: int, modes: Real, link: Real) -> None:
    """Write the belief into the batch: its mean as paths, and its rows at the antennas."""
    users, amplitudes, weights = known.n_users[b], known.amplitudes[b], soundings.weights[b]
    rows, waves = known.channels[b], soundings.prior.waves
    rows.fill(0)
    for k in range(users):
        gains = known.gains[b, k]
        gains.fill(0)
        for i in range(len(link)):
            weight = times(amplitudes[k], weights[k, i])
            for m in range(len(gains)):
                gains[m] += weight * waves[i, m]
            for n in range(len(modes)):
                rows[k, n] += times(modes[n, i], weight)
    for n in range(len(modes)):
        _multiply(soundings.covariance[b], modes[n], link)
        for m in range(len(modes)):
            shared = 0.0
            for i in range(len(link)):
                shared += link[i] * modes[m, i]
            for k in range(users):
                known.covariance[b, k, n, m] = amplitudes[k] ** 2 * shared


@leaf
def add_hardware_errors(problem: Problem, known: Batch, b: int) -> None:
    """Add the variance that each antenna's errors of phase and position cause."""
    for k in range(known.n_users[b]):
        shifted = 0.5 * (problem.shift * known.amplitudes[b, k]) ** 2
        for n in range(known.channels.shape[2]):
            turned = problem.phase_error**2 * abs2(known.channels[b, k, n])
            known.covariance[b, k, n, n] += turned + shifted


@kernel
def filter_pilots(
    problem: Problem, truth: Complex, known: Batch, soundings: Soundings, first: int, stop: int
) -> None:
    """Sample the true rows ``truth``, and bring ``known`` up to date from those samples alone."""
    link = np.empty(len(soundings.prior.variances))
    for b in range(first, stop):
        if known.orders[b] == WAIT:
            continue
        _receive(soundings, known, b, truth[b])
        if known.orders[b] == START or soundings.persistence < 1:
            _forget(soundings, b, 0.0 if known.orders[b] == START else soundings.persistence)
        modes = _modes_at(soundings.prior, known.positions[b, TX])
        _update(soundings, b, known.n_users[b], modes, link)
        _publish(soundings, known, b, modes, link)
        add_hardware_errors(problem, known, b)
