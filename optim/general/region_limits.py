"""The region's edges and the least spacing, as bounds and constraints on both arrays.

A distance is convex, so a step that keeps its linearisation above the spacing keeps the distance
there too. SLSQP therefore never leaves the legal placements, and on a rail no antenna passes its
neighbour.
"""

from typing import Any

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario


def region_limits(
    scenario: Scenario, positions_m: Real, unit_m: float, where: slice
) -> tuple[Real, list[dict[str, Any]]]:
    """Each coordinate's upper bound, and the spacing as constraints in SciPy's form.

    They apply to vectors that hold the flat positions, in units of ``unit_m``, at ``where``.
    """
    region, count = region_of(scenario), scenario.n_antennas
    scale, own = scenario.wavelength_m / unit_m, np.arange(2 * count).reshape(2, count)
    if scenario.planar:
        kind, sides = np.dtype(complex), [region.width, region.height]
        first, second = (own[:, each].ravel() for each in np.triu_indices(count, 1))
    else:
        kind, sides = np.dtype(float), [region.width]
        ordered = np.take_along_axis(own, positions_m.argsort(), 1)
        first, second = ordered[:, 1:].ravel(), ordered[:, :-1].ravel()
    pairs = np.eye(2 * count)[first] - np.eye(2 * count)[second]

    def apart(vector: Real) -> Places:
        places = vector[where].view(kind)  # a matrix product would start BLAS threads
        return places[first] - places[second]

    def margins(vector: Real) -> Real:
        return np.abs(apart(vector)) - scale * region.spacing

    def slopes(vector: Real) -> Real:
        jacobian = np.zeros((len(pairs), len(vector)))
        jacobian[:, where] = (np.sign(apart(vector))[:, None] * pairs).view(float)
        return jacobian

    spacing = [{"type": "ineq", "fun": margins, "jac": slopes}] if len(pairs) else []
    return scale * np.tile(sides, 2 * count), spacing
