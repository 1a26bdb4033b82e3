"""The estimate of the score that ranks transmit arrays, and its profile as one antenna moves.

The *ranking rate* is the sum rate of the dual uplink with MMSE receivers:

    Q = (A A^H + diag(d))^-1,   SINR_k = 1 / (d_k Q_kk) − 1,   rate = Σ_k log2(1 + s SINR_k).

A stacks the users' channels and the wardens' steering rows. A user's diagonal loading d_k is one
over its power, and a warden's sets the depth of its null. A radar beam with amplitudes c at the
targets costs c^H Q c of the power, its interference included, and s scales the users' powers to
what that leaves. Where the channels are uncertain, an antenna's column of A shrinks with the
interference that its error causes. For another objective, or with floors, the ranking rate is
that objective under the powers of ``allocation``. docs/optimizers.md derives this.

Trained agents observe these profiles: a change to their values needs new environment versions.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import abs2, aligned_zeros, copy, row_power, times, total
from ..compiler import inline, kernel, leaf, long_loops
from ..model.belief import Belief, column_scale, refresh_antenna, trace_paths, uncertain
from ..model.problem import NONE, Problem, weight
from ..model.response import Bearing, bearing, tabulate_target, tabulate_users, target_wave
from ..model.subspace import grid_angle
from .allocation import allocate, is_plain, must_serve
from .efficiency import LEAST_BUDGET, radar_efficiency, radar_share
from .gram import (
    LEAST_LOADING,
    loaded_inverse,
    moved_form,
    remove_antenna,
    solve_table,
    vector_log2,
)

# Without a null, a unit of power reaches a warden with a mean square amplitude of 1; a well-placed
# array halves that. A null's *depth* is the share of this amplitude that it lets through.
_UNNULLED_LEAK = 0.7
_SHALLOWEST_NULL = 0.9  # some null always pays, as it takes clutter off the radar
_NULL_STEP = 1.5  # radians across the region between two null points: half a beam's width, π
_MOST_NULL_POINTS = 5  # each takes one antenna's worth of freedom from the users
_DROPPED_SNR = 1e-6  # a dropped user keeps its row, at a power that disturbs no one
_POWER_ROUNDS = 2  # of power control: the costs barely depend on the powers, unless SINRs are low


class Ranking(NamedTuple):
    """The ranking rate of one placement, with all that its profile needs.

    Attributes:
        rows: A, the users' channels and then the wardens' steering rows, (M, N).
        loading: the diagonal of D, (M,).
        forms: Q, and c^H Q as one more row, (M + 1, M).
        radar_cost: c^H Q c.
        budget: the users' share of the power that the loading assumes.
    """

    rate: float
    n_users: int
    rows: Complex
    loading: Real
    forms: Complex
    radar_cost: float
    budget: float


@inline
def null_points(problem: Problem, w: int) -> int:
    """How many steering rows stand for warden w: more as its null must be wider."""
    if problem.angle_error[w] == 0 or problem.covertness == NONE:
        return 1
    phase = 2 * math.pi * problem.region * problem.angle_error[w]
    return min(2 + int(phase / _NULL_STEP), _MOST_NULL_POINTS)


@inline
def table_rows(problem: Problem, n_users: int) -> int:
    """M, the number of rows of a transmit table."""
    for w in range(len(problem.angle_error)):
        n_users += null_points(problem, w)
    return n_users


@inline
def _null_bearing(problem: Problem, angles: Real, w: int, point: int) -> Bearing:
    angle = grid_angle(angles[w], problem.angle_error[w], point, null_points(problem, w))
    return bearing(problem, w, math.cos(angle))


@kernel
def transmit_table(
    problem: Problem, gains: Complex, cosines: Real, angles: Real, grid: Real
) -> Real:
    """The column of A for an antenna at each grid point, (2, M, G)."""
    row = len(gains)
    table = np.zeros((2, table_rows(problem, row), len(grid)))
    for w in range(len(angles)):
        for point in range(null_points(problem, w)):
            tabulate_target(_null_bearing(problem, angles, w, point), grid, table, row)
            row += 1
    if uncertain(problem):
        _tabulate_belief(problem, gains, cosines, grid, table)
    else:
        tabulate_users(gains, cosines, grid, table)
    return table


@kernel
def _tabulate_belief(
    problem: Problem, gains: Complex, cosines: Real, grid: Real, table: Real
) -> None:
    users = len(gains)
    belief = Belief(np.empty((users, 1), np.complex128), np.empty((users, 1, 1), np.complex128))
    paths = trace_paths(problem, gains, cosines, grid[:1], belief)
    for g in range(len(grid)):
        refresh_antenna(problem, paths, grid[g : g + 1], 0, 1, belief)
        enter_belief(belief, table, g)


@leaf
def enter_belief(belief: Belief, table: Real, g: int) -> None:
    """Complete column g, which holds the wardens' entries, from a belief about one antenna."""
    for k in range(len(belief.rows)):
        table[0, k, g], table[1, k, g] = belief.rows[k, 0].real, belief.rows[k, 0].imag
    factor = column_scale(belief, 0)
    for row in range(table.shape[1]):
        table[0, row, g] *= factor
        table[1, row, g] *= factor


@kernel
def transmit_rows(problem: Problem, belief: Belief, angles: Real, tx: Real) -> Complex:
    """A for antennas at ``tx``, (M, N)."""
    row = len(belief.rows)
    rows = np.empty((table_rows(problem, row), len(tx)), np.complex128)
    copy(belief.rows, rows)
    for w in range(len(angles)):
        for point in range(null_points(problem, w)):
            target = _null_bearing(problem, angles, w, point)
            for n in range(len(tx)):
                rows[row, n] = target_wave(target, tx[n])
            row += 1
    if len(belief.covariance):
        for n in range(len(tx)):
            factor = column_scale(belief, n)
            for i in range(row):
                rows[i, n] = times(factor, rows[i, n])
    return rows


@inline
def power_scale(radar_cost: float, budget: float) -> float:
    """s = (1 − cost) / budget. Below 1 it is continued as 1 / (2 − s), which stays positive."""
    overrun = (max(radar_cost, 0.0) - 1 + budget) / budget
    return 1 / (1 + max(overrun, 0.0)) - min(overrun, 0.0)


@inline
def one_plus_sinr(loaded_form: float, power: float) -> float:
    """1 + SINR from d_k Q_kk, with the SINR scaled by ``power``."""
    return 1 + power * (1 / min(max(loaded_form, 1e-30), 1.0) - 1)


@leaf
def radar_beam(inverse: Complex, amplitudes: Real, out: Complex) -> float:
    """c^H Q c, with c^H Q added to the zeros of ``out``. The wardens' rows are the last of Q."""
    first, cost = len(inverse) - len(amplitudes), 0.0
    for i in range(first, len(inverse)):  # give each amplitude the phase that adds the least cost
        amplitude, cross = amplitudes[i - first], out[i]
        modulus = math.sqrt(abs2(cross))
        coefficient = cross * (-amplitude / modulus) if modulus > 0 else amplitude + 0j
        cost += amplitude * (amplitude * inverse[i, i].real - 2 * modulus)
        for j in range(len(inverse)):
            out[j] += coefficient * inverse[i, j]
    return cost


@kernel
def rank_with(rows: Complex, loading: Real, amplitudes: Real, budget: float) -> Ranking:
    """The ranking under a given loading. ``amplitudes`` are |c| for the wardens' rows."""
    size, n_users = len(rows), len(rows) - len(amplitudes)
    inverse = loaded_inverse(rows, loading)
    forms = np.zeros((size + 1, size), np.complex128)
    copy(inverse, forms)
    cost = radar_beam(inverse, amplitudes, forms[size])
    power, rate = power_scale(cost, budget), 0.0
    for k in range(n_users):
        rate += math.log2(one_plus_sinr(loading[k] * inverse[k, k].real, power))
    return Ranking(rate, n_users, rows, loading, forms, cost, budget)


@inline
def _least_light(problem: Problem, w: int, n_antennas: int, efficiency: float) -> float:
    """The a_w^H R0 a_w at which target w's echo meets its floor."""
    return problem.sinr_floor[w] / (problem.echo_gain[w] * n_antennas * efficiency)


@inline
def _radar_need(problem: Problem, n_antennas: int, efficiency: float) -> float:
    """The share of the power that meets the radar floors, and hides the hardware errors' leak."""
    need = radar_share(problem, n_antennas) / efficiency
    if problem.noisy:
        for w in range(len(problem.sinr_floor)):
            light = _least_light(problem, w, n_antennas, efficiency)
            need += max(problem.targets[w]["cover"] - light, 0.0) / n_antennas
    return need


@inline
def _null_depth(problem: Problem, w: int, cover: float, budget: float) -> float:
    """The depth at which beams of the power ``budget`` leak just what warden w's cover hides."""
    if problem.covertness == NONE:
        return _SHALLOWEST_NULL
    leak = problem.leak_limit[w] * (1 / problem.warden_gain[w] + cover) / budget
    # One power of the quantile's ratio turns the limit into one on the mean leak. The other half,
    # a rule of thumb, leaves room for the leak that the errors themselves add.
    leak /= problem.targets[w]["tail_ratio"] ** 1.5
    return min(max(math.sqrt(leak) / _UNNULLED_LEAK, LEAST_LOADING), _SHALLOWEST_NULL)


@kernel
def warden_weights(
    problem: Problem, n_users: int, n_antennas: int, efficiency: float
) -> tuple[Real, Real, float]:
    """A loading with the wardens' entries filled in, the radar amplitudes and the users' budget."""
    loading = np.empty(table_rows(problem, n_users))
    amplitudes = np.empty(len(loading) - n_users)
    need = _radar_need(problem, n_antennas, efficiency)
    budget = max(1 - need, LEAST_BUDGET)
    affordable = (1 - LEAST_BUDGET) / max(need, 1 - LEAST_BUDGET)  # the share of that need
    row = n_users
    for w in range(len(problem.sinr_floor)):
        light = _least_light(problem, w, n_antennas, efficiency)
        cover = affordable * max(light, problem.targets[w]["cover"])
        depth, points = _null_depth(problem, w, cover, budget), null_points(problem, w)
        for _ in range(points):
            loading[row] = points * n_antennas * depth / (1 - depth)
            amplitudes[row - n_users] = math.sqrt(cover / (1 - depth))  # 1 − depth gets through
            row += 1
    return loading, amplitudes, budget


@leaf
def load_users(loading: Real, rows: Complex, shares: Real, budget: float) -> None:
    """Fill in the users' loading for a budget split in proportion to ``shares``."""
    all_shares = total(shares)
    for k in range(len(shares)):
        strength = row_power(rows, k, 0, rows.shape[1])
        if shares[k] > 0:
            loading[k] = max(all_shares / (budget * shares[k]), LEAST_LOADING * strength)
        else:
            loading[k] = (1 + strength) / _DROPPED_SNR


@inline
def is_served(ranking: Ranking, k: int) -> bool:
    """Whether the ranking gives user k any power to speak of."""
    strength = row_power(ranking.rows, k, 0, ranking.rows.shape[1])
    return bool(2 * ranking.loading[k] * _DROPPED_SNR < 1 + strength)


@inline
def _cost(form: float, load: float) -> float:
    """The power that a unit of SINR takes: 1 / (d_k SINR_k), from Q_kk and d_k."""
    return max(form, 1e-100) / max(1 - load * form, 1e-15)


@kernel
def _control_power(
    problem: Problem, rows: Complex, served: Real, loading: Real, amplitudes: Real, budget: float
) -> float:
    """Adapt the users' loading to the objective, and return its value under the last loading."""
    users = len(served)
    costs, score = np.empty((users, 1)), np.zeros(1)  # a grid of one point
    radar_cost, available = np.empty(1), np.empty(1)
    for turn in range(_POWER_ROUNDS + 1):
        ranking = rank_with(rows, loading, amplitudes, budget)
        for k in range(users):
            costs[k, 0] = _cost(ranking.forms[k, k].real, loading[k])
        radar_cost[0] = ranking.radar_cost
        available[0] = budget * power_scale(ranking.radar_cost, budget)
        allocate(problem, max(score[0], 0.0), served, costs, radar_cost, available, score)
        if turn == _POWER_ROUNDS:
            break
        spent = 0.0
        for k in range(users):
            spent += served[k] * costs[k, 0]
        for k in range(users):
            if served[k] and costs[k, 0] > 0:
                least = LEAST_LOADING * row_power(rows, k, 0, rows.shape[1])
                loading[k] = max(max(spent / available[0], 1.0) / costs[k, 0], least)
    return float(score[0])


@kernel
def _rank_loaded(
    problem: Problem, rows: Complex, served: Real, wardens: Real, amplitudes: Real, budget: float
) -> Ranking:
    loading = wardens.copy()
    load_users(loading, rows, served, budget)
    if is_plain(problem):
        return rank_with(rows, loading, amplitudes, budget)
    score = _control_power(problem, rows, served, loading, amplitudes, budget)
    last = rank_with(rows, loading, amplitudes, budget)
    return Ranking(score, len(served), rows, loading, last.forms, last.radar_cost, budget)


@kernel
def rank_serving(problem: Problem, rows: Complex, served: Real, efficiency: float) -> Ranking:
    """The ranking when ``served`` says, by 1 or 0 for each user, who gets power."""
    loading, amplitudes, budget = warden_weights(problem, len(served), rows.shape[1], efficiency)
    return _rank_loaded(problem, rows, served, loading, amplitudes, budget)


@leaf
def _user_to_drop(problem: Problem, ranking: Ranking, served: Real) -> int:
    """The user whose removal leaves the others the highest weighted sum rate; −1 if none may go."""
    q, worst, best = ranking.forms, -1, -np.inf
    for k in range(len(served)):
        if served[k] and not must_serve(problem, k):
            rate = 0.0
            for j in range(len(served)):
                if j != k and served[j]:
                    form = q[j, j].real - abs2(q[j, k]) / q[k, k].real
                    rate -= weight(problem, j) * math.log(max(ranking.loading[j] * form, 1e-30))
            if rate > best:
                worst, best = k, rate
    return worst


@kernel
def rank_placement(problem: Problem, rows: Complex, n_users: int, efficiency: float) -> Ranking:
    """The ranking of all the users. Where antennas are too few, users are dropped if that pays."""
    n_antennas, served = rows.shape[1], np.ones(n_users)
    loading, amplitudes, budget = warden_weights(problem, n_users, n_antennas, efficiency)
    best = latest = _rank_loaded(problem, rows, served, loading, amplitudes, budget)
    nulls = 0 if problem.covertness == NONE else len(problem.sinr_floor)
    for _ in range(n_users - max(n_antennas - nulls, 1)):
        dropped = _user_to_drop(problem, latest, served)
        if dropped < 0:
            break
        served[dropped] = 0.0
        latest = _rank_loaded(problem, rows, served, loading, amplitudes, budget)
        if latest.rate > best.rate:
            best = latest
    return best


@kernel
@long_loops
def _moved_sum_rates(ranking: Ranking, table: Real, first: int, out: Real) -> None:
    n_users, rows, loading, forms = ranking.n_users, ranking.rows, ranking.loading, ranking.forms
    radar_cost, budget = ranking.radar_cost, ranking.budget
    size, points = table.shape[1:]
    solved = solve_table(forms, table)
    u: Complex = np.empty(size + 1, np.complex128)
    work = aligned_zeros(6 * points).reshape(6, points)
    terms, power, product = work[:4], work[4], work[5]
    for i in range(len(out)):
        remove_antenna(forms, rows, first + i, table, solved, u, terms)
        removed = u[-1]
        for g in range(points):
            power[g] = power_scale(moved_form(radar_cost, removed, solved, terms, size, g), budget)
            out[i, g], product[g] = 0.0, 1.0
        for k in range(n_users):
            form, removed, load = forms[k, k].real, u[k], loading[k]
            for g in range(points):
                moved = moved_form(form, removed, solved, terms, k, g)
                product[g] *= one_plus_sinr(load * moved, power[g])
            if k % 8 == 7 or k == n_users - 1:  # eight factors cannot overflow
                for g in range(points):
                    out[i, g] += vector_log2(product[g])
                    product[g] = 1.0


@kernel
@long_loops
def _moved_objectives(
    problem: Problem, ranking: Ranking, table: Real, first: int, out: Real
) -> None:
    n_users, forms, budget = ranking.n_users, ranking.forms, ranking.budget
    size, points = table.shape[1:]
    solved, served = solve_table(forms, table), np.empty(n_users)
    u: Complex = np.empty(size + 1, np.complex128)
    work = aligned_zeros((6 + n_users) * points).reshape(6 + n_users, points)
    terms, radar_cost, available, costs = work[:4], work[4], work[5], work[6:]
    for k in range(n_users):
        served[k] = must_serve(problem, k) or is_served(ranking, k)
    for i in range(len(out)):
        remove_antenna(forms, ranking.rows, first + i, table, solved, u, terms)
        form, removed = ranking.radar_cost, u[-1]
        for g in range(points):
            radar_cost[g] = moved_form(form, removed, solved, terms, size, g)
            available[g] = budget * power_scale(radar_cost[g], budget)
        for k in range(n_users):
            form, removed, load = forms[k, k].real, u[k], ranking.loading[k]
            for g in range(points):
                costs[k, g] = _cost(moved_form(form, removed, solved, terms, k, g), load)
        allocate(problem, max(ranking.rate, 0.0), served, costs, radar_cost, available, out[i])


@leaf
def moved_rates(problem: Problem, ranking: Ranking, table: Real, first: int, out: Real) -> None:
    """Fill ``out[i, g]`` with the ranking rate if antenna ``first + i`` alone moved to point g.

    The loading and the radar's phases stay those of the present placement.
    """
    if is_plain(problem):
        _moved_sum_rates(ranking, table, first, out)
    else:
        _moved_objectives(problem, ranking, table, first, out)


@kernel
def transmit_profile(
    problem: Problem, table: Real, belief: Belief, angles: Real, tx: Real, rx: Real, out: Real
) -> float:
    """The ranking rate; ``out[n, g]`` gets its value if antenna n alone moved to point g."""
    rows = transmit_rows(problem, belief, angles, tx)
    ranking = rank_placement(problem, rows, len(belief.rows), radar_efficiency(problem, angles, rx))
    moved_rates(problem, ranking, table, 0, out)
    return ranking.rate
