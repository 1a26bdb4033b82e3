"""How well the wardens can tell H1 from H0: the compiled twin of ``ma_dfrc.physics.covertness``.

    KL = M Σ_e (ln(1 + μ_e) − μ_e / (1 + μ_e))

over M slots, where the *leakage* μ_e are the eigenvalues of Λ0⁻¹ (Λ1 − Λ0), and Λ0 and Λ1 are the
covariances of what a detector receives. Its *exposure* is KL, or 1 − DEP if that is limited.
"""

import math

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import cholesky, forward, orthogonalise_columns, times
from ..compiler import inline, leaf
from .problem import DEP, Problem


@inline
def divergence(mu: float) -> float:
    """One eigenvalue's KL divergence in one slot."""
    if mu < 1e-4:  # the difference would cancel
        return mu * mu * (1 / 2 - 2 * mu / 3 + 3 * mu * mu / 4)
    return math.log1p(mu) - mu / (1 + mu)


@leaf
def total_variation(mu: Real, size: int, n_slots: int) -> float:
    """1 − DEP for the leakage eigenvalues ``mu[:size]``.

    With L the likelihood ratio and φ(t) = E0[L^(1/2 + jt)], 1 − DEP = ∫ (1 − Re φ) / (1/4 + t²) dt
    / π over t > 0. The trapezoidal rule is exact up to the mass of ln L beyond 2π / step.
    """
    largest, spread, log_affinity = 0.0, 0.0, 0.0
    for i in range(size):
        largest = max(largest, mu[i])
        spread += n_slots * math.log1p(mu[i]) ** 2
        log_affinity += n_slots * (0.5 * math.log1p(mu[i]) - math.log1p(0.5 * mu[i]))
    if largest < 1e-12 or log_affinity < -25:
        return 0.0 if largest < 1e-12 else 1.0
    step = 2 * math.pi / (8 * math.sqrt(spread) + 20 * min(largest, 2.0) + spread)
    total = math.pi / math.tanh(0.5 * math.pi / step)  # the rule applied to 1 / (1/4 + t²)
    total -= 2 * step * math.exp(log_affinity)
    for node in range(1, 200_000):
        t = node * step
        size_log, phase = log_affinity, 0.0
        for i in range(size):
            turn = t * mu[i] / (1 + 0.5 * mu[i])
            size_log -= 0.5 * n_slots * math.log1p(turn * turn)
            phase += n_slots * (math.atan(turn) - t * math.log1p(mu[i]))
        magnitude = math.exp(size_log)
        total -= step * magnitude * math.cos(phase) / (0.25 + t * t)
        if magnitude < 1e-7 * node * node:  # the rest oscillates, and sums to about one term
            break
    return min(max(total / math.pi, 0.0), 1.0)


@leaf
def whiten_fusion(
    gain: Real,
    responses: Complex,
    points: Indices,
    n_users: int,
    factor: Complex,
    heard: Complex,
    mu: Real,
) -> None:
    """The fusion centre's leakage eigenvalues, into ``mu``, with warden w at ``points[w]``.

    ``factor`` receives the Cholesky factor of Λ0. Row j of ``heard`` receives signal j in the
    whitened eigenbasis; W further rows, if it has them, receive the map from responses to it.
    """
    wardens, n_signals = len(points), responses.shape[1]
    for w in range(wardens):
        amplitude = math.sqrt(gain[w])
        for j in range(n_signals):
            heard[j, w] = times(amplitude, responses[points[w], j])
        for j in range(n_signals, len(heard)):
            heard[j, w] = amplitude if j == n_signals + w else 0.0
        for other in range(w + 1):
            total = 1.0 + 0j if other == w else 0j
            for j in range(n_users, n_signals):
                total += heard[j, w] * heard[j, other].conjugate()
            factor[w, other] = total
    cholesky(factor, wardens)
    for j in range(len(heard)):
        forward(factor, wardens, heard, j)
    orthogonalise_columns(heard, n_users, mu)


@leaf
def fusion_exposure(mu: Real, n_slots: int, exact: bool) -> float:
    """The fusion centre's 1 − DEP if ``exact``, else its KL divergence."""
    if exact:
        return total_variation(mu, len(mu), n_slots)
    total = 0.0
    for value in mu:
        total += divergence(value)
    return n_slots * total


@leaf
def straightened(exposure: float, n_slots: int, exact: bool) -> float:
    """A rising function of the exposure that is nearly proportional to the leaked power."""
    if exact:
        return math.atanh(min(exposure, 1 - 1e-15))
    root = math.sqrt(2 * exposure / n_slots)
    return math.expm1(min(exposure / n_slots + root / (1 + root), 200.0))


@inline
def straightened_slope(kl: float) -> float:
    """The derivative of ln ``straightened`` in the KL divergence of one slot."""
    root = math.sqrt(2 * kl) + 1e-100
    return (1 + 1 / (root * (1 + root) ** 2)) / -math.expm1(-kl - root / (1 + root))


@inline
def fusion_limit(problem: Problem) -> float:
    """The most exposure that the fusion centre may have."""
    return problem.epsilon[0] if problem.covertness == DEP else problem.kl_limit[0]


@leaf
def fusion_ratio(problem: Problem, exposure: float) -> float:
    """About how many times the allowed power leaks at this exposure."""
    slots, exact = problem.n_slots, problem.covertness == DEP
    return straightened(exposure, slots, exact) / straightened(fusion_limit(problem), slots, exact)
