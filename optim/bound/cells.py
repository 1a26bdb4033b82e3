"""Step 4: a bound on Σ_n v(x_n) over all placements, where v(x) = Σ_k |y_k^H b(x)|².

The rail is cut into cells of width h. Within one, each entry of b lies within h² / 8 times its
greatest curvature of the chord between the cell's edges. √v is convex along that chord, so it is at
most its greater value at the edges, plus the same norm of that error. Dynamic programming then
finds the best cells that keep the least spacing.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real
from ma_dfrc.physics.constraints import has_wardens
from ma_dfrc.physics.response import direction, plane_wave, target_sign
from ma_dfrc.scene import Scene

from ..algebra import row_power
from ..compiler import kernel, leaf, long_loops
from .budget import SLACK

_MOST_TERMS = 2**25  # of the rows' sums, and of the programme's table; beyond it, cells grow
_ROUNDING = 1e-10  # of a sum of waves, over the sum of their sizes


class Cells(NamedTuple):
    """The rows b(x) of the K users and then of the wardens, at every cell's edges.

    Attributes:
        real, imag: (rows, cells + 1).
        error: the most by which each row leaves its chord within a cell.
        gap: the least difference between the cells of two antennas.
    """

    real: Real
    imag: Real
    error: Real
    gap: int


def cells_of(scene: Scene, chord_error: float = 5e-4) -> Cells:
    """Cells so narrow that no row leaves its chord by over that share of its typical size."""
    s = scene.scenario
    gains = scene.path_gains * np.sqrt(s.power_w * (1 + SLACK) / s.user_noises_w)[:, None]
    waves = list(zip(gains, direction(scene.path_angles_deg), strict=True))
    if has_wardens(s):
        waves += [(np.ones(1), target_sign(s) * direction([each])) for each in s.target_angles_deg]
    curvature = np.array([np.abs(g) @ (2 * np.pi * cosines) ** 2 for g, cosines in waves])
    typical = np.array([np.linalg.norm(g) for g, _ in waves])
    sharpest = max((curvature / np.maximum(typical, 1e-300)).max(), 1.0)

    rail = float(np.max(s.region_wavelengths))
    margin, spacing = SLACK * (rail or 1.0), s.min_spacing_wavelengths * (1 - SLACK)
    work = max(gains.size, len(waves) * s.n_users, 8 * s.n_antennas)
    width = max(math.sqrt(8 * chord_error / sharpest), rail * work / _MOST_TERMS)
    gap = math.ceil(spacing / width) if spacing >= width else 0
    width = spacing / gap if gap else width
    edges = width * np.arange(int((rail + 2 * margin) / width) + 2) - margin
    edges = np.minimum(edges, rail + margin)
    rows = np.array([g @ plane_wave(cosines, edges) for g, cosines in waves])
    error = curvature * width**2 / 8 + _ROUNDING * np.array([np.abs(g).sum() for g, _ in waves])
    return Cells(rows.real.copy(), rows.imag.copy(), error, gap)


@kernel
def best_placement(cells: Cells, tangent: Complex, spans: Indices, edges: Indices) -> float:
    """The bound, where antenna n is in one of the cells from ``spans[n, 0]`` to ``spans[n, 1]``.

    Args:
        tangent: the y_k, (K, rows).
        spans: each end is at least ``gap`` above that of the antenna before.
        edges: receives each antenna's cell and the better of its two edges, (N, 2).
    """
    size, done = np.zeros(cells.real.shape[1]), 0
    parts = np.empty((2, len(size)))
    for n in range(len(spans)):
        first, done = max(spans[n, 0], done), spans[n, 1] + 2
        _sizes(cells, tangent, parts[0, first:done], parts[1, first:done], size[first:done], first)
    slack = 0.0
    for k in range(len(tangent)):
        error = 0.0
        for m in range(tangent.shape[1]):
            error += abs(tangent[k, m]) * cells.error[m]
        slack += error * error
    totals = np.empty((len(spans), len(size)))
    return _best_cells(size, math.sqrt(slack), cells.gap, spans, totals, edges)


@leaf
@long_loops
def _sizes(cells: Cells, tangent: Complex, re: Real, im: Real, out: Real, first: int) -> None:
    """√v at the edges from ``first`` on."""
    for k in range(len(tangent)):
        if not row_power(tangent, k, 0, tangent.shape[1]):
            continue
        for i in range(len(out)):
            re[i] = im[i] = 0.0
        for m in range(tangent.shape[1]):
            a, b = tangent[k, m].real, tangent[k, m].imag
            real, imag = cells.real[m, first:], cells.imag[m, first:]
            for i in range(len(out)):
                re[i] += a * real[i] + b * imag[i]
                im[i] += a * imag[i] - b * real[i]
        for i in range(len(out)):
            out[i] += re[i] * re[i] + im[i] * im[i]
    for i in range(len(out)):
        out[i] = math.sqrt(out[i])


@leaf
def _best_cells(
    size: Real, slack: float, gap: int, spans: Indices, totals: Real, edges: Indices
) -> float:
    """``totals[n, c]`` is the most that antennas 0 to n can have, with n in cell c or below."""
    last = len(spans) - 1
    for n in range(last + 1):
        best = -1.0
        for c in range(spans[n, 0], spans[n, 1] + 1):
            before = totals[n - 1, min(c - gap, spans[n - 1, 1])] if n else 0.0
            best = max(best, before + (max(size[c], size[c + 1]) + slack) ** 2)
            totals[n, c] = best
    c = spans[last, 1]
    for n in range(last, -1, -1):
        c = min(c, spans[n, 1])
        while c > spans[n, 0] and totals[n, c - 1] == totals[n, c]:
            c -= 1
        edges[n, 0], edges[n, 1] = c, c + (size[c + 1] > size[c])
        c -= gap
    return totals[last, spans[last, 1]]
