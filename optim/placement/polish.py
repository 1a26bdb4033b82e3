"""The joint continuous polish: SQP over both arrays' positions, with the beams solved inside."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.physics.region import Region

from ..history import Progress
from ..model.problem import POWER
from .instance import Instance, Placement, by_score

# SLSQP starts from a unit Hessian, so each array is measured in the length over which its gradient
# changes by about one. The receive array acts only through the radar's small share of the power.
_TX_UNIT, _RX_UNIT = 0.15, 0.5
_TYPICAL_RATE = 10  # bit/s/Hz, at which those lengths hold
_REACH = 0.75  # wavelengths: two antennas that each keep to their peak close in by less
_PATIENCE = 8  # evaluations without a gain: by then SLSQP is chasing the beams' own rounding


def polish(
    instance: Instance,
    start: Placement,
    tolerance: float,
    iterations: int,
    progress: Progress | None = None,
) -> Placement:
    """The best placement met on a quasi-Newton ascent from ``start``, which is never worse.

    Args:
        tolerance: the gain at which to stop, in bit/s/Hz; proportionally less at low rates.
    """
    from scipy.optimize import minimize  # deferred: it would slow an environment's first step

    count, places = instance.n_antennas, np.array([start.tx, start.rx])
    units = np.repeat([_TX_UNIT, _RX_UNIT], places.view(float).shape[1])
    best, scale, idle = start, _objective_scale(instance, start), 0

    def loss(scaled: Real) -> tuple[float, Real]:
        nonlocal best, idle
        positions = (scaled * units).view(places.dtype)
        tx, rx = instance.legal(positions[:count]), instance.legal(positions[count:])
        trial = instance.place(tx, rx, best.beams)
        if progress:
            progress.count()
        idle = 0 if scale * (trial.score - best.score) > tolerance else idle + 1
        best = max(best, trial, key=by_score)
        if idle == _PATIENCE:
            raise StopIteration
        gradient = np.nan_to_num(instance.gradient(trial).view(float), posinf=0.0, neginf=0.0)
        return -scale * trial.score, -scale * gradient * units

    region = instance.region
    limits = _plane_limits(places, region, units) if region.height else _rail_limits(count, region)
    first = places.view(float).ravel() / units
    options: Any = {"ftol": tolerance, "maxiter": iterations}
    with suppress(StopIteration):
        minimize(loss, first, jac=True, method="SLSQP", **limits, options=options)
    return best


def _objective_scale(instance: Instance, start: Placement) -> float:
    """Brings the score, or an infeasible start's need, to the scale that the units above suit."""
    beams = start.beams
    if not beams.feasible:
        return _TYPICAL_RATE / beams.radar_need
    if instance.problem.objective == POWER:  # a dB is worth about a bit/s/Hz to three users
        return 1.0
    return max(_TYPICAL_RATE, beams.rate) / max(beams.score, 1e-12)


@lru_cache(maxsize=8)
def _rail_limits(count: int, region: Region) -> Any:
    """The N + 1 gaps of each rail, those at its ends included, in SciPy's form."""
    gaps = np.eye(count + 1, count) - np.eye(count + 1, count, k=-1)
    matrix = np.kron(np.diag([_TX_UNIT, _RX_UNIT]), gaps)
    least = np.tile([0.0, *[region.spacing] * (count - 1), -region.width], 2)
    return {
        "constraints": {
            "type": "ineq",
            "fun": lambda x: matrix @ x - least,
            "jac": lambda x: matrix,
        }
    }


def _plane_limits(places: Complex, region: Region, units: Real) -> Any:
    """The edges, and the distance of each pair that starts near enough to meet."""
    near = np.abs(places[:, :, None] - places[:, None, :]) < region.spacing + _REACH
    array, first, second = np.nonzero(np.triu(near, 1))
    first, second = array * places.shape[1] + first, array * places.shape[1] + second
    pairs = np.eye(places.size)[first] - np.eye(places.size)[second]

    def apart(scaled: Real) -> Complex:
        # No matrix product: NumPy's BLAS threads would fight those of SLSQP, at ten times the cost.
        now = (scaled * units).view(complex)
        return now[first] - now[second]

    def gradient(scaled: Real) -> Real:
        return (np.exp(1j * np.angle(apart(scaled)))[:, None] * pairs).view(float) * units

    sides = np.tile([region.width, region.height], places.size) / units
    spaced = {"type": "ineq", "fun": lambda x: np.abs(apart(x)) - region.spacing, "jac": gradient}
    return {
        "bounds": [(0.0, side) for side in sides],
        "constraints": [spaced] if len(pairs) else [],
    }
