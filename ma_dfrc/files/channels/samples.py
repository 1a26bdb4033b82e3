"""Paths fitted to a channel that was measured along the rail.

Paths are added one at a time where the residual is strongest (matching pursuit). After each, all
the angles are refined together, with the gains solved by least squares.
"""

from typing import Any

import numpy as np

from ...arrays import Complex, Indices, Real
from ...errors import InputError
from ...physics.response import plane_wave
from ...scene import size_of
from ..path_list import PathList, check_counts
from .reading import Reading

MAX_SAMPLES = 4096
MAX_SPAN_WAVELENGTHS = 128

_EXACT = 1e-4
"""The relative residual at which a fit to samples without noise stops."""
_MISFIT = 0.02
_ADVICE = "sample a quarter of a wavelength apart or closer"
_SLACK = 1.002  # for rounded positions, and 3e8 for the speed of light


def fit_paths(
    scenes: Indices,
    users: Indices,
    places: Real,
    channels: Complex,
    reading: Reading,
    time_series: bool,
) -> PathList:
    """The paths of each link. ``places`` are in wavelengths from the start of the rail."""
    if reading.scenario.planar:
        raise InputError("region_wavelengths: samples along a rail say nothing about a plane")
    order = np.lexsort((places, users, scenes))
    starts = np.flatnonzero(np.diff(scenes[order]) | np.diff(users[order])) + 1
    links = np.split(order, starts)
    check_counts(len(np.unique(scenes)), len(links) // len(np.unique(scenes)), 1)
    for rows in links:
        _check_places(places[rows], reading)
    cosines, gains = zip(*(_fit(places[rows], channels[rows]) for rows in links), strict=True)
    reach = min(places[rows[-1]] for rows in links) * _SLACK
    valid = max(float(reach), size_of(reading.scenario)[0]), 0.0
    first = np.repeat([rows[0] for rows in links], list(map(len, gains)))
    angles_deg = np.degrees(np.arccos(np.concatenate(cosines)))
    paths = scenes[first], users[first], np.concatenate(gains), angles_deg
    return PathList(reading, *paths, time_series=time_series, valid_region=valid)


def _check_places(places: Real, reading: Reading) -> None:
    wavelength_m, rail = reading.scenario.wavelength_m, reading.scenario.region_m
    start, end = places[0] * wavelength_m, places[-1] * wavelength_m
    if (gaps := np.diff(places)).max(initial=0) > 0.5 * _SLACK:
        raise InputError(
            f"a user's samples have a gap of {gaps.max():.3g} wavelengths after "
            f"{places[gaps.argmax()] * wavelength_m:g} m, at wavelength_m={wavelength_m:g}; "
            f"the channel between them is unknown, so {_ADVICE}"
        )
    if max(start, rail - end) > 0.25 * _SLACK * wavelength_m:
        raise InputError(
            f"a user's samples run from {start:g} to {end:g} m, but the rail from 0 to {rail:g} m; "
            f"measure from its start, and set region_wavelengths={np.ptp(places):.4g} or less"
        )
    if len(places) > MAX_SAMPLES or np.ptp(places) > MAX_SPAN_WAVELENGTHS * _SLACK:
        raise InputError(
            f"a user has {len(places)} samples over {np.ptp(places):.0f} wavelengths; "
            f"the limits are {MAX_SAMPLES} and {MAX_SPAN_WAVELENGTHS}"
        )


def _fit(places: Real, channel: Complex) -> tuple[Real, Complex]:
    """cos ψ and σ of each path, if the samples settle them."""
    if not (size := np.linalg.norm(channel)):
        return np.zeros(1), np.zeros(1, complex)
    middle, span = places.mean(), np.ptp(places)
    centred, target = places - middle, channel / size
    grid = np.linspace(-1, 1, int(16 * span) + 17)  # 8 points across a beam's width
    waves = plane_wave(grid, centred)
    tolerance = max(_EXACT, _noise(waves[::4], target))
    ridge = 1e-7 * len(places) + 30 * tolerance**2  # or two paths may cancel with huge gains
    cosines, residual = np.empty(0), target
    for _ in range(int(2 * span) + 8):  # about 2D directions span any channel
        cosines = np.append(cosines, grid[np.abs(waves @ residual.conj()).argmax()])
        fits = [_refined(cosines, centred, target, ridge)]
        # Sparse samples confuse ψ = 0° with 180°, so a path that runs into one tries the other.
        if (at_end := np.abs(fits[0][0]) == 1).any():
            fits.append(_refined(np.where(at_end, -1, 1) * fits[0][0], centred, target, ridge))
        cosines, gains, residual = min(fits, key=lambda fit: float(np.linalg.norm(fit[2])))
        if np.linalg.norm(residual) <= tolerance:
            break
    # A path has three real unknowns and a sample two. Dense samples fix the channel regardless.
    spacing = span / max(1, len(np.unique(places)) - 1)
    # Half a wavelength apart, they never rule out another fit.
    if spacing > 0.49 or (spacing > 0.35 and 3 * len(cosines) > 1.5 * len(places)):
        raise InputError(
            f"a user's samples are {spacing:.2f} wavelengths apart, too few to settle the channel "
            f"between them; {_ADVICE}"
        )
    if (misfit := np.linalg.norm(residual)) > _MISFIT:
        raise InputError(
            f"the fitted paths miss a user's samples by {misfit:.1%}, over {_MISFIT:.0%}; set "
            f"wavelength_m to the measured one, average out noise, and {_ADVICE}"
        )
    return cosines, size * gains * plane_wave(cosines, np.array([-middle]))[:, 0]


def _noise(waves: Complex, target: Complex) -> float:
    """The norm of the noise, judged by the part of the samples that no plane waves can make."""
    _, singular_values, basis = np.linalg.svd(waves, full_matrices=False)
    basis = basis[singular_values > 1e-4 * singular_values[0]]
    spare = len(target) - len(basis)
    outside = np.linalg.norm(target - (basis.conj() @ target) @ basis)
    return float(outside * np.sqrt(len(target) / spare)) if spare >= 4 else 0.0


def _refined(
    cosines: Real, places: Real, target: Complex, ridge: float
) -> tuple[Real, Complex, Complex]:
    """Levenberg-Marquardt on the cosines, with the gains eliminated (variable projection)."""

    def solved(trial: Real) -> tuple[Any, ...]:
        waves = plane_wave(trial, places).T
        gram = waves.conj().T @ waves + ridge * np.eye(len(trial))
        inverse = np.linalg.solve(gram, waves.conj().T)
        gains = inverse @ target
        residual = target - waves @ gains
        return waves, inverse, gains, residual, np.vdot(target, residual).real

    waves, inverse, gains, residual, cost = solved(cosines)
    damping = 1e-3
    for _ in range(30):
        jacobian = 2j * np.pi * places[:, None] * waves * gains
        projected = jacobian - waves @ (inverse @ jacobian)
        hessian = (jacobian.conj().T @ projected).real
        hessian += (damping * hessian.diagonal().mean() + 1e-30) * np.eye(len(cosines))
        step = np.linalg.solve(hessian, (jacobian.conj().T @ residual).real)
        attempt = solved(trial := np.clip(cosines + step, -1, 1))
        if (decrease := 1 - attempt[-1] / cost) > 0:
            cosines, (waves, inverse, gains, residual, cost) = trial, attempt
        damping *= 0.1 if decrease > 0 else 10
        if abs(decrease) < 1e-2:
            break
    return cosines, gains, residual
