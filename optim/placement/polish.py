"""The joint continuous polish: both arrays climb the best rate, with the beams solved inside."""

from functools import lru_cache
from typing import Any

import numpy as np

from ma_dfrc.arrays import Real

from .instance import Instance, Placement

# SLSQP starts from a unit Hessian, so each rail is measured in the length over which its slope
# changes by about one. The receive array acts only through the radar's small share of the power.
_TX_UNIT, _RX_UNIT = 0.15, 0.5


def polish(instance: Instance, start: Placement, tolerance: float, iterations: int) -> Placement:
    """The best placement met on a quasi-Newton ascent from ``start``, which is never worse.

    Args:
        tolerance: the gain at which to stop, in bit/s/Hz; proportionally less at low rates.
    """
    from scipy.optimize import minimize  # deferred: it would slow an environment's first step

    count = instance.n_antennas
    units = np.repeat([_TX_UNIT, _RX_UNIT], count)
    best, weight = start, _weight(start)

    def loss(scaled: Real) -> tuple[float, Real]:
        nonlocal best
        positions = scaled * units
        tx, rx = instance.legal(positions[:count]), instance.legal(positions[count:])
        trial = instance.place(tx, rx, best.beams)
        if trial.merit > best.merit:
            best = trial
        return -weight * trial.merit, -weight * instance.slopes(trial) * units

    minimize(
        loss,
        np.concatenate([start.tx, start.rx]) / units,
        jac=True,
        method="SLSQP",
        constraints=_rail_constraints(count, instance.problem.region, instance.problem.spacing),
        options={"ftol": tolerance, "maxiter": iterations},
    )
    return best


def _weight(start: Placement) -> float:
    """Brings a low rate or a radar's need to the scale that the units above suit."""
    beams = start.beams
    return max(10 / max(beams.rate, 1e-12), 1.0) if beams.feasible else 10 / beams.radar_need


@lru_cache(maxsize=8)
def _rail_constraints(count: int, region: float, spacing: float) -> Any:
    """The N + 1 gaps of each rail, those at its ends included, in SciPy's form."""
    gaps = np.eye(count + 1, count) - np.eye(count + 1, count, k=-1)
    matrix = np.kron(np.diag([_TX_UNIT, _RX_UNIT]), gaps)
    least = np.tile([0.0, *[spacing] * (count - 1), -region], 2)
    return {"type": "ineq", "fun": lambda x: matrix @ x - least, "jac": lambda x: matrix}
