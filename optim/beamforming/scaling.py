"""The beamformer's last step, which makes its result feasible by construction.

    q ← q √(1 / weakest echo over its floor),    w ← w √min(1 / worst leak over its limit, room)

A stronger radar signal q raises each echo, and weaker beams w lower each leak and the power.
"""

import math

from ma_dfrc.arrays import Complex

from ..algebra import block_power, column_power, scale_rows
from ..compiler import inline, leaf
from ..model.constraints import power_load
from ..model.covertness import fusion_limit, fusion_ratio
from ..model.problem import Problem
from .margins import margins
from .robust.probe import Probe

# The room left on the radar and leak constraints. Under angle error it covers the difference
# between this search for the worst angles and that of `evaluate`.
_MARGIN, _ROBUST_MARGIN = 2e-6, 2e-4
_FULL = 1 - 1e-12  # of a power limit, so that rounding stays under it

# Under clutter an echo's SINR lags its power, so each correction is raised to a power above one.
# That power grows while the corrections fall short.
_OVERSHOOT, _GROWING_ROUNDS, _ROUNDS = 1.05, 6, 40
_MOST_LOUDER = 1e6  # in one round; it keeps a vanishing echo from overflowing the signals


@leaf
def scale_to_feasible(problem: Problem, probe: Probe) -> bool:
    """Scale until the radar floors, the leakage limits and the power limits are seen to hold."""
    signals, users = probe.signals, probe.n_users
    margin, exponent = _ROBUST_MARGIN if len(probe.grid) else _MARGIN, _OVERSHOOT
    for round_ in range(_ROUNDS):
        margins(problem, probe)
        weakest, leak = math.inf, 1e-300
        for ratio in probe.echoes:
            weakest = weakest if weakest <= ratio else ratio  # a NaN must not pass
        for ratio in probe.leaks:
            leak = leak if leak >= ratio else ratio
        if problem.colluding:
            leak = fusion_ratio(problem, leak * fusion_limit(problem))
        seen = weakest >= 1 + margin / 2 and leak <= 1 - margin / 2
        if seen and power_load(problem, signals, 0) <= 1:
            return True
        louder = min(max((1 + margin) / weakest, 1.0) ** exponent, _MOST_LOUDER)
        scale_rows(signals, users, len(signals), math.sqrt(louder))
        room = _room_for_beams(problem, signals, users)
        if not room >= 0:
            return False
        scale_rows(
            signals, 0, users, math.sqrt(min(min((1 - margin) / leak, 1.0) ** exponent, room))
        )
        if round_ < _GROWING_ROUNDS:
            exponent = 2 * exponent - 0.8  # 1.05, 1.3, 1.8, 2.8, …
    return False


@inline
def _room_for_beams(problem: Problem, signals: Complex, users: int) -> float:
    """The largest factor on the beams' power within the budget and the cap; negative if none."""
    stop = len(signals)
    room = (_FULL - block_power(signals, users, stop)) / (block_power(signals, 0, users) + 1e-300)
    if problem.antenna_cap < math.inf:
        for n in range(signals.shape[1]):
            left = _FULL * problem.antenna_cap - column_power(signals, n, users, stop)
            room = min(room, left / (column_power(signals, n, 0, users) + 1e-300))
    return room
