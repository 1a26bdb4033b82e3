"""Paths fitted to a channel that was measured along the rail.

Paths are added one at a time where the residual is strongest (matching pursuit). After each, all
the angles are refined together, with the gains solved by least squares. That is the slow part, so
once there are many paths, several are added before the next refinement.
"""

from typing import Any

import numpy as np

from ...arrays import Complex, Indices, Real
from ...errors import InputError
from ...physics.response import plane_wave
from ...scenario_fields import size_of
from ...scene_set import SceneSet
from .links import Paths, to_scenes
from .reading import Reading

MAX_SAMPLES = 4096
MAX_SPAN_WAVELENGTHS = 128

_EXACT = 1e-4
"""The relative residual at which a fit to samples without noise stops."""
_MISFIT = 0.02
_GROWTH = 8  # between refinements, the count of paths grows by 1 / this
_ADVICE = "sample a quarter of a wavelength apart or closer"
_SLACK = 1.002  # for rounded positions, and 3e8 for the speed of light


def fitted_scenes(
    links: list[list[Indices]], places: Real, channels: Complex, reading: Reading
) -> SceneSet:
    """The scenes whose links have these rows. ``places`` are wavelengths along the rail."""
    if reading.scenario.planar:
        raise InputError("region_wavelengths: samples along a rail say nothing about a plane")
    fits = [[_settled(places[rows], channels[rows], reading) for rows in own] for own in links]
    reach = min(places[rows].max() for own in links for rows in own) * _SLACK
    reading.valid_region = max(float(reach), size_of(reading.scenario)[0]), 0.0
    return to_scenes(fits, reading)


def _settled(places: Real, channel: Complex, reading: Reading) -> Paths:
    """A link's paths, if its samples settle the channel all along the rail."""
    order = np.argsort(places, kind="stable")
    places, channel = places[order], channel[order]
    span, gaps, rail = np.ptp(places), np.diff(places), size_of(reading.scenario)[0]
    samples = f"at wavelength_m={reading.scenario.wavelength_m:g}, a user's {len(places)} samples"
    if len(places) > MAX_SAMPLES or span > MAX_SPAN_WAVELENGTHS * _SLACK:
        raise InputError(
            f"{samples} span {span:.0f} wavelengths; "
            f"the limits are {MAX_SAMPLES} and {MAX_SPAN_WAVELENGTHS}"
        )
    if gaps.max(initial=0) > 0.5 * _SLACK:
        raise InputError(f"{samples} have a gap of {gaps.max():.3g} wavelengths; {_ADVICE}")
    cosines, gains, misfit = _fit(places, channel)
    # Beyond the last sample the noise grows fast: a tenth of a wavelength turns 1% into 20%.
    if max(places[0], rail - places[-1]) > min(0.25 * _SLACK, 0.03 + 1e-4 / max(misfit, _EXACT)):
        raise InputError(
            f"{samples} run from {places[0]:.4g} to {places[-1]:.4g} wavelengths, but the rail to "
            f"{rail:g}; measure from its start, and set region_wavelengths={span:.4g} or less"
        )
    # A path has three real unknowns and a sample two. Dense samples fix the channel regardless.
    # Half a wavelength apart, they never rule out another fit.
    spacing = span / max(1, len(np.unique(places)) - 1)
    if spacing > 0.49 or (spacing > 0.35 and 3 * len(cosines) > 1.5 * len(places)):
        raise InputError(f"{samples} are too few to settle the channel between them; {_ADVICE}")
    if misfit > _MISFIT:
        raise InputError(
            f"{samples} are missed by {misfit:.1%} by the fitted paths, over {_MISFIT:.0%}; "
            f"set the measured wavelength, average out noise, and {_ADVICE}"
        )
    return Paths(gains, np.degrees(np.arccos(cosines)))


def _fit(places: Real, channel: Complex) -> tuple[Real, Complex, float]:
    """cos ψ and σ of each path, and the relative residual."""
    if not (size := np.linalg.norm(channel)):
        return np.zeros(1), np.zeros(1, complex), 0.0
    middle, span = places.mean(), np.ptp(places)
    centred, target = places - middle, channel / size
    grid = np.linspace(-1, 1, int(16 * span) + 17)  # 8 points across a beam's width
    waves = plane_wave(grid, centred)
    tolerance = max(_EXACT, _noise(waves[::4], target))
    ridge = 1e-7 * len(places) + 30 * tolerance**2  # or two paths may cancel with huge gains
    cosines, residual = np.empty(0), target
    while len(cosines) < int(2 * span) + 8:  # about 2D directions span any channel
        for _ in range(max(1, len(cosines) // _GROWTH)):
            best = np.abs(overlaps := waves @ residual.conj()).argmax()
            cosines = np.append(cosines, grid[best])
            residual = residual - overlaps[best].conj() / len(places) * waves[best]
        fits = [_refined(cosines, centred, target, ridge)]
        # Sparse samples confuse ψ = 0° with 180°, so a path that runs into one tries the other.
        if (at_end := np.abs(fits[0][0]) == 1).any():
            fits.append(_refined(np.where(at_end, -1, 1) * fits[0][0], centred, target, ridge))
        cosines, gains, residual = min(fits, key=lambda fit: float(np.linalg.norm(fit[2])))
        if np.linalg.norm(residual) <= tolerance:
            break
    at_start = size * gains * plane_wave(cosines, np.array([-middle]))[:, 0]
    return cosines, at_start, float(np.linalg.norm(residual))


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
