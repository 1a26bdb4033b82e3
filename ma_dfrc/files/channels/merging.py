"""Merging thousands of rays into the few that give the same channel within the region.

Over a rail of D wavelengths, rays less than about 1/D apart in cos ψ cannot be told apart, so a
little over 2D of them span all the others. We pick those by a pivoted Cholesky factorisation of
the rays' Gram matrix, and share each other ray's gain among them by least squares.
"""

import numpy as np

from ... import limits
from ...arrays import Complex, Indices, Places
from ...errors import InputError
from ...physics.response import plane_wave

MERGING_ERROR = 1e-3
"""A bound on the RMS error of a user's channel over the region, as a share of √Σ|σ_l|²."""

SHORTEST_RAIL = 32.0  # wavelengths, so that the usual sweeps of a rail's length stay right
_MARGIN = 0.5  # wavelengths around the region: a fit is worst at its ends
_FACTOR_ENTRIES = 2**27  # 1 GiB


def merge_rays(gains: Complex, directions: Places, region: complex) -> tuple[Indices, Complex]:
    """The rays to keep and their new gains."""
    from scipy.linalg import solve_triangular

    if not gains.any():
        return np.zeros(1, int), gains[:1]
    width, height = region.real + 2 * _MARGIN, region.imag + 2 * _MARGIN
    # Phases are taken at the region's centre, where the Gram matrix is real: a product of sincs.
    to_centre = plane_wave(directions, np.array([region / 2]))[:, 0]
    sizes, allowed = np.abs(gains), MERGING_ERROR * np.linalg.norm(gains)
    most = min(len(gains), limits.MAX_PATHS, _FACTOR_ENTRIES // len(gains))
    # A plane resolves about π × its area directions. Refuse at once what would fail in minutes.
    is_hopeless = most < len(gains) and most < np.pi * region.real * region.imag
    factor = np.empty((0 if is_hopeless else most, len(gains)))
    unspanned = np.ones(len(gains))  # the share of each ray's power that the kept rays miss
    kept: list[int] = []
    for rank, row in enumerate(factor):
        kept.append(pivot := int(np.argmax(sizes**2 * unspanned)))
        apart = directions - directions[pivot]
        row[:] = np.sinc(width * apart.real) * np.sinc(height * apart.imag)
        row -= factor[:rank, pivot] @ factor[:rank]
        row /= np.sqrt(unspanned[pivot])
        unspanned = np.maximum(unspanned - row**2, 0)
        if sizes @ np.sqrt(unspanned) <= allowed:  # even if all the errors add up in phase
            factor, centred = factor[: rank + 1], gains * to_centre
            projected = factor @ centred.real + 1j * (factor @ centred.imag)
            return np.array(kept), solve_triangular(factor[:, kept], projected) / to_centre[kept]
    raise InputError(
        f"{len(gains)} rays to a user do not merge into {most} on a region this large; "
        "trace fewer, or make region_wavelengths smaller"
    )
