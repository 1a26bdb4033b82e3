"""The two problems that are convex at fixed positions without targets, solved exactly by cvxpy.

A beam's phase is free, so h_k^H w_k may be taken as real. A floor γ_k on the SINR is then the
second-order cone ‖(h_k^H W, σ_k)‖ ≤ √(1 + 1/γ_k) h_k^H w_k. The least power is one cone programme.
The highest common rate is the floor at which that power equals the budget.
"""

import numpy as np
from scipy.optimize import brentq

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.design import Design
from ma_dfrc.errors import InputError
from ma_dfrc.physics.problem import refuse, refuse_errors
from ma_dfrc.physics.response import user_channels
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution, judge


def cone_optimum(scene: Scene, tx_m: Real) -> Solution:
    """The optimal beams for ``"power"``, or for ``"min_rate"`` without floors."""
    scenario, what = scene.scenario, "the cone programme"
    least_power = scenario.objective == "power"
    if scenario.n_targets or not (least_power or scenario.objective == "min_rate"):
        raise InputError(f"objective: {what} is for 'power' and 'min_rate', without targets")
    refuse(scenario, what, ["objective", "user_sinr_db"] if least_power else ["objective"])
    refuse_errors(scenario, what)
    rows = user_channels(scene, tx_m) * np.sqrt(scenario.power_w / scenario.user_noises_w)[:, None]

    def common(floor_db: float) -> Complex:
        return _least_power(rows, np.full(len(rows), 10 ** (floor_db / 10)))

    if least_power:
        beams = _least_power(rows, scenario.user_sinr_floors)
    else:
        alone_db = 20 * np.log10(np.linalg.norm(rows, axis=1).min())  # no user can have more
        best_db = brentq(
            lambda db: np.log(np.linalg.norm(common(db))), alone_db - 60, alone_db + 1, xtol=1e-6
        )
        beams = common(best_db - 1e-5)
    return judge(scene, Design(tx_m, beams=beams * scenario.power_w**0.5), "cone programme")


def _least_power(rows: Complex, floors: Real) -> Complex:
    """Beams over the budget's root, for rows over the noise's. Far too strong if there are none."""
    import cvxpy as cp

    beams = cp.Variable(rows.shape[::-1], complex=True)
    received = rows @ beams
    cones = [
        cp.norm(cp.hstack([received[k], np.ones(1)]))
        <= (1 + 1 / floor) ** 0.5 * cp.real(received[k, k])
        for k, floor in enumerate(floors * (1 + 1e-6))  # so that the solver's own slack is met
    ]
    cp.Problem(cp.Minimize(cp.norm(beams, "fro")), cones).solve(solver=cp.CLARABEL)
    return np.full(beams.shape, 1e3, complex) if beams.value is None else beams.value
