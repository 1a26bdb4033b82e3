"""Cold solves. Their local optima differ in who is served, so some users are tried without."""

import math

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.optim.kernels.algebra import abs2, block_power, copy, inner, row_power
from ma_dfrc.optim.kernels.ascent import Solver, ascend, measure
from ma_dfrc.optim.kernels.metric import Metric
from ma_dfrc.optim.kernels.model import Model
from ma_dfrc.optim.kernels.problem import Problem
from ma_dfrc.optim.kernels.routines import (
    inline,
    leaf,
)
from ma_dfrc.optim.kernels.start import Starts, find_floors, start_beams, start_radar

HOPELESS = 1e12
"""The radar's need where no power is enough."""

_CROWDED = 0.8  # above this share for the radar, start from its leanest signals
_WORTH_A_TRY = -0.2  # nats; the estimate of what dropping a user gains errs on the high side
_TRIES = 3


@leaf
def cold_ascent(
    problem: Problem, model: Model, solver: Solver, starts: Starts, tolerance: float, steps: int
) -> float:
    """The rate in nats with the best set of users found, or −1 if the radar needs too much."""
    served, hopes = starts.served, starts.hopes
    find_floors(problem, model, solver.rules.per_target, solver.rules.work, starts.floors)
    _fill(served, 1.0)
    crowded = not start_radar(problem, model, solver, starts) < _CROWDED
    if not crowded:
        start_beams(problem, model, solver, starts)
    elif not cautious_start(problem, model, solver, starts):
        return -1.0
    best = ascend(problem, model, solver, False, tolerance, steps, -np.inf)
    for _ in range(model.n_users - 1):
        _estimate_drops(
            solver.metric, solver.signals, solver.responses, solver.rules.price[0], hopes
        )
        dropped, tried = -1, False
        for _ in range(_TRIES):
            k = _most_promising(hopes)
            if k < 0:
                break
            if not tried:
                _keep(solver.signals, solver.rules.price, starts.kept, starts.kept_prices)
            hopes[k], served[k], tried = -np.inf, 0.0, True
            _restart(problem, model, solver, starts, crowded)
            served[k] = 1.0
            value = ascend(problem, model, solver, False, tolerance, steps, best)
            if value > best:
                best, dropped = value, k
                _keep(solver.signals, solver.rules.price, starts.kept, starts.kept_prices)
        if tried:
            _keep(starts.kept, starts.kept_prices, solver.signals, solver.rules.price)
            _keep(starts.kept, starts.kept_prices, solver.signals, solver.rules.stiffness)
            measure(problem, model, solver, False)
        if dropped < 0:
            break
        served[dropped] = 0.0
        best = ascend(problem, model, solver, False, tolerance, steps, -np.inf)
    return max(best, 0.0)


@leaf
def cautious_start(problem: Problem, model: Model, solver: Solver, starts: Starts) -> bool:
    """Find the radar signals of least power, and add beams if those fit the budget."""
    find_floors(problem, model, solver.rules.per_target, solver.rules.work, starts.floors)
    _fill(starts.served, 0.0)
    start_radar(problem, model, solver, starts)
    solver.rules.price[0] = 0.0
    ascend(problem, model, solver, True, 1e-7, 100, -np.inf)
    for value in solver.rules.value:
        if not value < 1e-3:
            return False
    if not block_power(solver.signals, 0, len(solver.signals)) <= 1:
        return False
    copy(solver.signals, starts.lean)
    _fill(starts.served, 1.0)
    _restart(problem, model, solver, starts, True)
    return True


@inline
def _restart(problem: Problem, model: Model, solver: Solver, starts: Starts, lean: bool) -> None:
    start_radar(problem, model, solver, starts)
    if lean:
        copy(starts.lean, solver.signals)
    start_beams(problem, model, solver, starts)


@leaf
def _estimate_drops(
    metric: Metric, signals: Complex, responses: Complex, power_price: float, hopes: Real
) -> None:
    """What dropping each user would gain, in nats, if all other prices stayed as they are.

    The other beams and the radar no longer have to avoid that user, by a rank-one change of the
    metric.
    """
    users, size = len(hopes), signals.shape[1]
    radar_cost = power_price * block_power(signals, users, len(signals))
    for k in range(users):
        radar_cost += metric.interference[k] * row_power(responses, k, users, len(signals))
    for k in range(users):
        sinr, interference = _sinr(responses, k)
        hopes[k] = -_surplus(1 + sinr) - metric.interference[k] * interference
        for j in range(users):
            if j != k:
                freed, own = sinr * _likeness(metric.beam_rows, j, k), _sinr(responses, j)[0]
                gain = (1 + own) * (1 + freed) / max(1 - own * freed, 1e-3)
                hopes[k] += _surplus(gain) - _surplus(1 + own)
        taken = min(metric.interference[k] * row_power(metric.radar_rows, k, 0, size), 1 - 1e-12)
        for v in range(users, len(responses)):
            freed = _likeness(metric.radar_rows, v, k) * taken / (1 - taken)
            hopes[k] += 1.5 * radar_cost * freed / (1 + freed) / (len(responses) - users)
        if sinr == 0:
            hopes[k] = -np.inf


@inline
def _sinr(responses: Complex, k: int) -> tuple[float, float]:
    rest = row_power(responses, k, 0, k) + row_power(responses, k, k + 1, responses.shape[1])
    return abs2(responses[k, k]) / (1 + rest), rest


@inline
def _surplus(gain: float) -> float:
    """A user's rate less the price of its power, when water-filled to 1 + SINR = ``gain``."""
    return math.log(gain) - 1 + 1 / gain


@inline
def _likeness(rows: Complex, a: int, b: int) -> float:
    lengths = row_power(rows, a, 0, rows.shape[1]) * row_power(rows, b, 0, rows.shape[1])
    return abs2(inner(rows, a, rows, b)) / (lengths + 1e-300)


@inline
def _most_promising(hopes: Real) -> int:
    chosen, highest = -1, _WORTH_A_TRY
    for k in range(len(hopes)):
        if hopes[k] > highest:
            chosen, highest = k, hopes[k]
    return chosen


@inline
def _keep(signals: Complex, prices: Real, to_signals: Complex, to_prices: Real) -> None:
    copy(signals, to_signals)
    for i in range(len(prices)):
        to_prices[i] = prices[i]


@inline
def _fill(values: Real, value: float) -> None:
    for i in range(len(values)):
        values[i] = value
