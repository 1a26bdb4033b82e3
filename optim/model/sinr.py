"""The users' SINR: the one compiled copy of ``ma_dfrc.physics.response.user_sinr``.

    γ_k = |r_kk|² / n_k,    n_k = 1 + Σ_{j≠k} |r_kj|² + e_k,    R_k = ln(1 + γ_k)

Here r_kj = h_k^H s_j is user k's *response* to signal j. Where the channel is uncertain, h_k is
its mean, and e_k = Σ_{j≠k} E|δ_k s_j|² is the interference that comes through its error δ_k.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real

from ..algebra import abs2, respond, times
from ..compiler import inline, kernel, leaf
from .belief import Belief


class Users(NamedTuple):
    """The users' rates with their derivatives.

    Attributes:
        sinr, rate, rest: γ_k, R_k in nats, and n_k, each (K,).
        interference: −∂R_k/∂n_k, (K,).
        gradient: −∂R_k/∂conj(r_kj), (K, signals).
    """

    sinr: Real
    rate: Real
    rest: Real
    interference: Real
    gradient: Complex


@kernel
def new_users(n_users: int, n_signals: int) -> Users:
    each = np.zeros((4, n_users))
    return Users(each[0], each[1], each[2], each[3], np.zeros((n_users, n_signals), np.complex128))


@inline
def user_powers(responses: Complex, k: int) -> tuple[float, float]:
    """|r_kk|² and n_k without e_k, from user k's responses to all signals."""
    rest = 1.0
    for j in range(len(responses)):
        if j != k:
            rest += abs2(responses[j])
    return abs2(responses[k]), rest


@leaf
def measure_users(responses: Complex, covariance: Complex, signals: Complex, users: Users) -> None:
    """Fill in ``users`` from the first K rows of ``responses``, and a ``Belief``'s covariance."""
    for k in range(len(users.sinr)):
        signal, rest = user_powers(responses[k], k)
        if len(covariance):
            rest += _error_power(covariance, signals, k)
        sinr, own = signal / rest, 1 / (signal + rest)
        users.sinr[k], users.rate[k], users.rest[k] = sinr, math.log1p(sinr), rest
        users.interference[k] = own * sinr
        for j in range(responses.shape[1]):
            users.gradient[k, j] = times(-own if j == k else own * sinr, responses[k, j])


@leaf
def _error_power(covariance: Complex, signals: Complex, k: int) -> float:
    """e_k."""
    power = 0.0
    for j in range(len(signals)):
        if j == k:
            continue
        for n in range(signals.shape[1]):
            crossed = times(0.5 * covariance[k, n, n].real, signals[j, n].conjugate())
            for m in range(n):
                crossed += covariance[k, n, m] * signals[j, m].conjugate()
            power += 2 * (signals[j, n] * crossed).real
    return max(power, 0.0)


@kernel
def believed_users(belief: Belief, signals: Complex) -> Users:
    """``Users`` for any signals, as the station believes them."""
    users = new_users(len(belief.rows), len(signals))
    respond(belief.rows, signals, users.gradient)  # each response is read before it is replaced
    measure_users(users.gradient, belief.covariance, signals, users)
    return users


@kernel
def user_rates(belief: Belief, signals: Complex) -> Real:
    """Each user's rate in bit/s/Hz as the station believes it, (K,)."""
    rates = believed_users(belief, signals).rate
    for k in range(len(rates)):
        rates[k] /= math.log(2.0)
    return rates
