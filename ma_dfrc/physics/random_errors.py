"""A design under random errors of the hardware and of the users' path angles, by simulation.

The draws are seeded, so a report repeats exactly. Solvers learn only the verdict.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Complex, Real
from ..scenario import Scenario
from ..scene import Scene
from . import covertness
from .constraints import TOLERANCE, covertness_excess, has_wardens, radar_excess
from .measures import Measures
from .region import position_shape, region_of
from .response import Paths, direction
from .targets import Sensing, Targets

RATE_DRAWS = 2048
_FAILURES = 100  # that a design at exactly its confidence has among the draws
_LEAST_DRAWS = 4000
_ENTRIES = 2**18  # of the largest array in one batch of draws


def rate_draws(scenario: Scenario, paths: tuple[int, ...]) -> Iterator[tuple[Complex, Real, Real]]:
    """The errors that rates are averaged over, in batches of D, for paths of shape (K, L).

    Each has the chains' gains, (D, 1, N), the antennas' shifts in metres, and the errors of the
    paths' angles and elevations in degrees, (2, D, K, L).
    """
    spread, origin = scenario.path_angle_error_deg, np.zeros(position_shape(scenario))
    for rng, count in _batches(RATE_DRAWS, math.prod(paths) * scenario.n_antennas):
        chains, shifts = _chains(scenario, rng, count), _displaced(scenario, origin, rng, count)
        shape = (2, count, *paths)
        yield chains, shifts, spread * rng.standard_normal(shape) if spread else np.zeros(shape)


def mean_over_errors(scene: Scene, design: Measures, name: str) -> Real:
    """The users' measure of that name, such as ``"user_rates"``, averaged over the errors, (K,)."""
    scenario = scene.scenario
    total = np.zeros(scenario.n_users)
    for chains, shifts, errors in rate_draws(scenario, scene.path_gains.shape):
        tx_m = design.tx_m + shifts
        angles, elevations = scene.path_angles_deg, scene.path_elevations_deg
        if scenario.path_angle_error_deg:
            angles = angles + errors[0]
            if scenario.planar:
                elevations = errors[1] + (0.0 if elevations is None else elevations)
        paths = Paths(scene.path_gains, direction(angles, elevations))
        sent = (chains.swapaxes(1, 2) * each for each in (design.beams, design.radar_signals))
        total += getattr(Measures(scenario, paths, tx_m, design.rx_m, *sent), name).sum(axis=0)
    return total / RATE_DRAWS


def sensing_by_chance(targets: Targets) -> tuple[Sensing, float]:
    """The figures that each hold with the scenario's confidence, and the chance that all hold.

    Under an angle error, a draw counts with its worst true angles.
    """
    scenario, angles = targets.scenario, targets.telling_angles()
    draws = max(math.ceil(_FAILURES / (1 - scenario.confidence) - 1e-6), _LEAST_DRAWS)
    parts = []
    for rng, count in _batches(draws, 2 * scenario.n_targets * scenario.n_antennas):
        drawn = replace(
            targets,
            chains=_chains(scenario, rng, count),
            tx_m=_displaced(scenario, targets.tx_m, rng, count),
            rx_m=_displaced(scenario, targets.rx_m, rng, count),
        )
        parts.append(_worst_over(drawn, angles))
    sinr, kl, mu = map(np.concatenate, zip(*parts, strict=True))
    sensing = Sensing(sinr, kl, _detection_errors(scenario, kl, mu))
    rank = math.ceil(scenario.confidence * draws - 1e-6) - 1
    sure = Sensing(
        np.sort(sinr, 0)[-1 - rank], np.sort(kl, 0)[rank], np.sort(sensing.dep, 0)[-1 - rank]
    )
    holds = (radar_excess(scenario, sinr) <= TOLERANCE).all(axis=(1, 2))
    if has_wardens(scenario):
        holds &= (covertness_excess(scenario, sensing) <= TOLERANCE).all(axis=1)
    return sure, float(holds.mean())


def _worst_over(drawn: Targets, angles: Real) -> tuple[Real, Real, Real]:
    """Each draw's least SINRs, and its greatest divergences with their leakage."""
    sinr, kl, mu = np.array(np.inf), np.array(-np.inf), np.array(0.0)
    for each in angles:
        echoes, _, leakage = drawn.at(each)
        sinr = np.minimum(sinr, echoes.swapaxes(0, 1))
        divergence = covertness.kl_divergence(leakage, drawn.scenario.n_slots)
        kl, mu = np.maximum(kl, divergence), np.where((divergence > kl)[..., None], leakage, mu)
    return sinr, kl, mu


def _detection_errors(scenario: Scenario, kl: Real, mu: Real) -> Real:
    """The DEP of the draws where it can matter, and 1 elsewhere.

    Those are the ones near the quantile, and those that Pinsker's inequality cannot clear.
    """
    matters = kl >= np.quantile(kl, max(1 - 3 * (1 - scenario.confidence), 0.0), axis=0)
    if scenario.covertness == "dep":
        matters |= kl > 2 * scenario.detector_epsilons**2
    chosen, dep = mu[matters], np.ones(kl.shape)
    batches = np.array_split(chosen, 1 + chosen.size * 200 // _ENTRIES)
    dep[matters] = np.concatenate(
        [covertness.detection_error(b, scenario.n_slots) for b in batches]
    )
    return dep


def _batches(draws: int, entries_each: int) -> Iterator[tuple[np.random.Generator, int]]:
    size = max(_ENTRIES // entries_each, 1)
    for first in range(0, draws, size):
        yield np.random.default_rng([draws, first]), min(size, draws - first)


def _chains(scenario: Scenario, rng: np.random.Generator, count: int) -> Complex:
    errors = rng.standard_normal((count, 1, scenario.n_antennas))
    return np.exp(1j * math.radians(scenario.phase_error_deg) * errors)


def _displaced(scenario: Scenario, positions_m: Real, rng: np.random.Generator, count: int) -> Real:
    """True positions. A plane of no height is a rail, and has no error in y."""
    size = scenario.position_error_wavelengths * scenario.wavelength_m
    x, y = size * rng.standard_normal((2, count, scenario.n_antennas))
    if not scenario.planar:
        return positions_m + x
    return positions_m + np.stack([x, y * (region_of(scenario).height > 0)], axis=-1)
