"""The region's edges and the least spacing, as bounds and constraints on both arrays.

A distance is convex, so a step that keeps its linearisation above the spacing keeps the distance
there too. SLSQP therefore never leaves the legal placements, and on a rail no antenna passes its
neighbour.
"""

from typing import Any

import numpy as np

from ma_dfrc.arrays import Real
from ma_dfrc.physics.region import region_of
from ma_dfrc.scenario import Scenario


def region_limits(
    scenario: Scenario, positions_m: Real, unit_m: float, where: slice
) -> tuple[Real, list[dict[str, Any]]]:
    """Each coordinate's upper bound, and the spacing as constraints in SciPy's form.

    They apply to vectors that hold the flat positions, in units of ``unit_m``, at ``where``.
    """
    region, count = region_of(scenario), scenario.n_antennas
    scale, own = scenario.wavelength_m / unit_m, np.eye(2 * count).reshape(2, count, -1)
    if scenario.planar:
        kind, sides = np.dtype(complex), [region.width, region.height]
        first, second = np.triu_indices(count, 1)
        pairs = own[:, first] - own[:, second]
    else:
        kind, sides = np.dtype(float), [region.width]
        pairs = np.diff(np.take_along_axis(own, positions_m.argsort()[..., None], 1), axis=1)
    pairs = pairs.reshape(-1, 2 * count)

    def margins(vector: Real) -> Real:
        return np.abs(pairs @ vector[where].view(kind)) - scale * region.spacing

    def slopes(vector: Real) -> Real:
        jacobian, apart = np.zeros((len(pairs), len(vector))), pairs @ vector[where].view(kind)
        jacobian[:, where] = (np.sign(apart)[:, None] * pairs).view(float)
        return jacobian

    spacing = [{"type": "ineq", "fun": margins, "jac": slopes}] if len(pairs) else []
    return scale * np.tile(sides, 2 * count), spacing
