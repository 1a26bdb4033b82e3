"""Which sets of users are worth solving for, when not all can be served.

Sets are compared by the ranking rate of ``placement.ranking``. One more user, with the row a and
the loading d, borders that rate's matrix Q. With g = A a^H, v = Q g and s = d + ‖a‖² − g^H v, the
old block becomes Q + v v^H / s, and the new diagonal entry is 1 / s.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import abs2, add_row, clear, copy_vector, inner, row_power, times, total
from ..compiler import inline, kernel, leaf
from ..model.problem import Problem
from ..model.subspace import Model
from ..placement.efficiency import radar_share
from ..placement.gram import LEAST_LOADING, loaded_inverse
from ..placement.ranking import null_points, one_plus_sinr, power_scale, radar_beam, warden_weights

_LENGTH = 20  # sets: a longer list seldom holds a better one
_WIDTH = 16  # sets kept of each size
_WORK = 2048  # the width falls once it exceeds this over K N
_RUNNER_UP = 0.98  # the ranking errs most between sizes, so each place within one is marked down


class Base(NamedTuple):
    """A set of users with the wardens: A, its loading, Q, and the rest of ``warden_weights``."""

    rows: Complex
    loading: Real
    inverse: Complex
    amplitudes: Real
    budget: float


@kernel
def shortlist(problem: Problem, model: Model, floors: Real) -> Real:
    """Sets of users with a high ranking rate, best first: rows of 1 or 0 for each user.

    It is a beam search, in which the best sets of one size each try every other user. ``floors``
    are the ``least_light`` of the starts. Rows that are left over hold nobody.
    """
    users, antennas = model.n_users, model.full_rows.shape[1]
    width = min(max(_WORK // (users * antennas), 1), _WIDTH)
    listed, marks = np.zeros((_LENGTH, users)), np.zeros(_LENGTH)
    sets, rates = np.zeros((antennas + 1, width, users)), np.zeros((antennas + 1, width))
    rates[0, 0], need = 1.0, total(floors) / antennas
    efficiency = min(radar_share(problem, antennas) / need, 1.0) if need > 0 else 1.0
    for size in range(1, min(antennas, users) + 1):
        loading, amplitudes, budget = warden_weights(problem, size - 1, antennas, efficiency)
        rows = np.empty((len(loading), len(model.basis)), np.complex128)
        work = np.empty((len(amplitudes) + 3, len(loading)), np.complex128)
        for i in range(width):
            if not rates[size - 1, i] > 0:
                break
            chosen = sets[size - 1, i]
            _gather(problem, model, chosen, rows)
            for j in range(size - 1):
                loading[j] = _loading(rows, j, size / budget)
            base = Base(rows, loading, loaded_inverse(rows, loading), amplitudes, budget)
            for k in range(users):
                if not chosen[k]:
                    chosen[k] = 1.0
                    _offer(chosen, _rate_with(base, model.rows, k, work), sets[size], rates[size])
                    chosen[k] = 0.0
        for i in range(width):
            _offer(sets[size, i], rates[size, i] * _RUNNER_UP**i, listed, marks)
    return listed


@inline
def _loading(rows: Complex, k: int, inverse_power: float) -> float:
    return max(inverse_power, LEAST_LOADING * row_power(rows, k, 0, rows.shape[1]))


@leaf
def _rate_with(base: Base, rows: Complex, k: int, work: Complex) -> float:
    """The ranking rate once user k joins."""
    size, wardens, inverse = len(base.rows), len(base.amplitudes), base.inverse
    users, g, v = size - wardens, work[-1], work[-2]
    load = _loading(rows, k, (users + 1) / base.budget)
    for i in range(size):
        g[i] = inner(base.rows, i, rows, k)
    for i in range(size):
        v[i] = 0
        for j in range(size):
            v[i] += inverse[i, j] * g[j]
    schur = max(load + row_power(rows, k, 0, rows.shape[1]) - inner(work, -1, work, -2).real, load)
    for i in range(wardens):
        work[-3, i] = 0
        for j in range(wardens):
            added = times(1 / schur, v[users + i] * v[users + j].conjugate())
            work[i, j] = inverse[users + i, users + j] + added
    power = power_scale(radar_beam(work[:wardens], base.amplitudes, work[-3]), base.budget)
    rate = math.log2(one_plus_sinr(load / schur, power))
    for j in range(users):
        form = inverse[j, j].real + abs2(v[j]) / schur
        rate += math.log2(one_plus_sinr(base.loading[j] * form, power))
    return rate


@leaf
def _gather(problem: Problem, model: Model, chosen: Real, rows: Complex) -> None:
    """The chosen users' rows, then rows spread over each target's points."""
    clear(rows)
    row = 0
    for k in range(len(chosen)):
        if chosen[k]:
            add_row(rows, row, 1 + 0j, model.rows, k)
            row += 1
    for w in range(len(model.first) - 1):
        points, last = null_points(problem, w), model.first[w + 1] - model.first[w] - 1
        for point in range(points):
            v = model.first[w] + point * last // max(points - 1, 1)
            add_row(rows, row, 1 + 0j, model.rows, v)
            row += 1


@leaf
def _offer(chosen: Real, rate: float, sets: Real, rates: Real) -> None:
    """Enter a set in a list that is sorted by rate, unless it is there."""
    if not rate > rates[-1]:
        return
    for i in range(len(rates)):
        same = True
        for k in range(len(chosen)):
            same = same and sets[i, k] == chosen[k]
        if same:
            return
    i = len(rates) - 1
    while i > 0 and rates[i - 1] < rate:
        rates[i] = rates[i - 1]
        copy_vector(sets[i - 1], sets[i])
        i -= 1
    rates[i] = rate
    copy_vector(chosen, sets[i])
