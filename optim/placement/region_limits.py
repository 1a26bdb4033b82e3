"""The region's edges and the least spacing, as bounds and constraints on both arrays.

A distance is convex, so a step that keeps its linearisation above the spacing keeps the distance
there too. SLSQP therefore never leaves the legal placements, and on a rail no antenna passes its
neighbour.
"""

from typing import Any

import numpy as np

from ma_dfrc.arrays import Places, Real
from ma_dfrc.physics.region import Region


def region_limits(
    region: Region, places: Places, units: Real | float, where: slice, reach: float = np.inf
) -> tuple[Real, list[dict[str, Any]]]:
    """Each coordinate's upper bound, and the spacing as constraints in SciPy's form.

    They apply to vectors that hold the coordinates, in these ``units`` of wavelengths, at
    ``where``. The antennas start at ``places``, (2, N). On a plane, a pair that starts more than
    ``reach`` beyond the spacing is left out.
    """
    numbers = np.arange(places.size).reshape(places.shape)
    if np.iscomplexobj(places):
        near = np.abs(places[:, :, None] - places[:, None, :]) < region.spacing + reach
        array, one, other = np.nonzero(np.triu(near, 1))
        sides = [region.width, region.height]
        first, second = numbers[array, one], numbers[array, other]
    else:
        ordered = np.take_along_axis(numbers, places.argsort(), 1)
        sides, first, second = [region.width], ordered[:, 1:].ravel(), ordered[:, :-1].ravel()
    pairs = np.eye(places.size)[first] - np.eye(places.size)[second]

    def apart(vector: Real) -> Places:
        # No matrix product: NumPy's BLAS threads would fight those of SLSQP, at ten times the cost.
        now = (vector[where] * units).view(places.dtype)
        return now[first] - now[second]

    def slopes(vector: Real) -> Real:
        jacobian = np.zeros((len(pairs), len(vector)))
        jacobian[:, where] = (np.sign(apart(vector))[:, None] * pairs).view(float) * units
        return jacobian

    spaced = {"type": "ineq", "fun": lambda x: np.abs(apart(x)) - region.spacing, "jac": slopes}
    return np.tile(sides, places.size) / units, [spaced] if len(pairs) else []
