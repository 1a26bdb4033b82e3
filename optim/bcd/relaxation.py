"""The beam block's convex problem at one iterate, in coordinates that Clarabel solves accurately.

Every term is a weighted sum of a few *measurements*, each the power ‖F X‖² of the signals through
a matrix F: at each user, towards each target, in all, and at the fusion centre weighted by P2.
"""

from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Real, adjoint, square_root

from .colluding import LogDetBound
from .conic import Answer, pack, real_form, unpack
from .filter_block import radar_constraints
from .iterate import Iterate, row_power
from .sdr import Shape, beam_program

SWITCHED_OFF = 1e-9
"""A user whose SINR has fallen below this is left out: with υ_k ≈ 0, F2 would never serve it."""


class Relaxed(NamedTuple):
    """A solution of the relaxation: factors of each R̃_k, (served, N, d), and of R̃_0, (N, R)."""

    served: np.ndarray
    users: Complex
    radar: Complex
    answer: Answer


class Terms(NamedTuple):
    """The cost (row 0) and the constraints, as Σ weight · measurement ≤ limit.

    Attributes:
        users: weights on the measurements of the users' covariances, (rows, measurements).
        radar: weights on the measurements of the radar covariance.
        limits: (rows,); the first means nothing.
    """

    users: Real
    radar: Real
    limits: Real


def served_users(rho: Real) -> np.ndarray:
    """The indices of the users that the relaxation holds."""
    return np.flatnonzero(rho > SWITCHED_OFF * min(1.0, rho.max()))


def solve_relaxation(
    point: Iterate, filters: Complex, rho: Real, upsilon: Real, margin: float
) -> Relaxed:
    """Maximise F2 over the covariances, with every constraint tightened by a relative margin."""
    served = served_users(rho)
    rho, upsilon, n_users = rho[served], upsilon[served], len(served)
    directions = np.vstack([point.channels[served], point.tx_rows])
    span = np.linalg.qr(adjoint(directions))[0]
    point = point.with_signals(point.beams, _within(span, point.radar))
    bound = LogDetBound(point) if point.setting.colluding else None
    measurements = [*directions[:, None, :], adjoint(span)]
    if bound:
        measurements.append(adjoint(square_root(bound.in_signals()[2])) @ point.warden_rows)

    terms = _terms(point, filters, (1 + rho) * upsilon**2, bound, margin)
    # Each user's own signal is costed through y_k and s_k instead.
    weights = np.array([terms.users] * n_users + [terms.radar])
    weights[np.arange(n_users), 0, np.arange(n_users)] = 0.0
    grams = np.array([adjoint(each @ span) @ (each @ span) for each in measurements])
    whitening = _whitening(weights, grams)
    bases = span @ whitening
    packed_grams = pack(adjoint(whitening)[:, None] @ grams @ whitening[:, None])
    blocks = list(weights @ packed_grams)

    forms: list[Complex] = []
    limits, radar_columns = terms.limits, np.zeros((len(terms.limits), 0))
    if bound:
        blocks.pop()
        radar_columns, present, forms = _radar_change(
            point, terms.radar, measurements, bases[-1], bound
        )
        limits = limits - present
    size = span.shape[1]
    rank = point.radar.shape[1] if bound else 0
    shape = Shape(size, n_users, len(limits) - 1, rank, tuple(len(form) for form in forms))
    covariances, amplitudes, squares, change, _ = shape.parts()
    matrix = np.hstack([*blocks, np.zeros((len(limits), 2 * n_users)), radar_columns])

    signals = np.zeros((n_users, matrix.shape[1]))
    own = upsilon[:, None] ** 2 * packed_grams[np.arange(n_users), np.arange(n_users)]
    # υ_k √(h^H R_k h) = level + unit · y_k. Expanding about the present level keeps the gain in
    # F2 from drowning in terms of size ρ_k.
    level = rho / (1 + rho)
    unit = np.minimum((1 + rho) ** -0.5, np.linalg.norm(own, axis=1) ** 0.5)
    for user in range(n_users):
        signals[user, user * size**2 : (user + 1) * size**2] = own[user]
    signals[:, amplitudes], signals[:, squares] = np.diag(-2 * level * unit), np.diag(-(unit**2))
    matrix[0, amplitudes], matrix[0, squares] = -2 * unit, (1 + rho) * unit**2
    scale = np.maximum(level, unit) ** -2

    cones = [np.tile(-2 * real_form(form), (rank, 1)) for form in forms]
    answer = beam_program(shape).solve(
        cost=matrix[0] / min(1.0, unit.max()),
        matrices=[scale[:, None] * signals, matrix[1:], *cones],
        bounds=[scale * level**2, limits[1:]],
    )
    coordinates = answer.values[covariances].reshape(-1, size**2)
    factors = bases[: len(coordinates)] @ square_root(unpack(coordinates, size))
    if not bound:
        return Relaxed(served, factors[:-1], factors[-1], answer)
    real, imaginary = answer.values[change].reshape(rank, 2, size).transpose(1, 2, 0)
    return Relaxed(served, factors, point.radar + bases[-1] @ (real + 1j * imaginary), answer)


def _within(span: Complex, radar: Complex) -> Complex:
    """The part of R_E that users and targets receive, without its negligible columns."""
    axes, amplitudes, _ = np.linalg.svd(adjoint(span) @ radar, full_matrices=False)
    rank = max(1, np.count_nonzero(amplitudes > 1e-5 * amplitudes[0]))  # within 100 dB
    return span @ (axes * amplitudes)[:, :rank]


def _terms(
    point: Iterate, filters: Complex, user_costs: Real, bound: LogDetBound | None, margin: float
) -> Terms:
    """Rows: cost, radar under H0 and H1, power, covertness."""
    setting, problem = point.setting, point.setting.problem
    n_users, n_targets = len(user_costs), len(problem.echo_gain)
    measurements = np.eye(n_users + n_targets + 1 + bool(bound))
    at_users, at_targets, power, at_fusion = np.split(
        measurements, np.cumsum([n_users, n_targets, 1]).tolist()
    )
    cost = user_costs[None] @ at_users
    weights, noise = radar_constraints(point, filters, 1 + margin)
    sizes = np.maximum(point.radar_ratios(filters), 1.0)
    (under_h0, under_h1), noise = -(weights / sizes[..., None]) @ at_targets, noise / sizes
    rows = [
        (cost, cost, np.zeros(1)),
        (0 * under_h0, under_h0, -noise[0]),
        (under_h1, under_h1, -noise[1]),
        (power, power, np.ones(1)),
    ]
    if setting.lone:
        scale = 1 / (1 + row_power(point.warden_rows @ point.radar))
        at_wardens = (scale * problem.warden_gain)[:, None] * at_targets
        rows.append((at_wardens / ((1 - margin) * problem.leak_limit[:, None]), -at_wardens, scale))
    if bound:
        leak = point.warden_rows @ point.beams
        present = np.vdot(leak, bound.in_signals()[2] @ leak).real
        rows.append((at_fusion, at_fusion, np.array([bound.slack + present - margin])))
    return Terms(*map(np.concatenate, zip(*rows, strict=True)))


def _whitening(weights: Real, grams: Complex) -> Complex:
    """For each covariance, a basis in which a unit of power moves no term by much more than 1.

    A null 60 dB deep is then an entry of order 1, not the difference of two large ones.
    """
    largest = weights.clip(min=0.0).max(axis=1)
    largest[-1] = np.abs(weights[-1]).max(axis=0)  # the radar signal also stays near its floors
    powers, axes = np.linalg.eigh(np.einsum("bm,mij->bij", largest, grams))
    return axes / np.sqrt(np.maximum(powers, 1.0))[:, None, :]


def _radar_change(
    point: Iterate, weights: Real, measurements: list[Complex], basis: Complex, bound: LogDetBound
) -> tuple[Real, Real, list[Complex]]:
    """Each row's coefficients on D and q, its value at D = 0, and the forms F_i.

    A measurement is ‖F R_E‖² + 2 Re⟨F R_E, F D⟩ + ‖F D‖². Where a row wants it large, the last
    term is dropped, which is the paper's first-order SCA. The fusion centre's is T1 + T2.
    """
    linear, quadratic, _ = bound.in_signals()
    received = [measurement @ point.radar for measurement in measurements[:-1]]
    forms = [measurement @ basis for measurement in measurements[:-1]]
    linear_terms = [
        adjoint(form) @ amplitudes for form, amplitudes in zip(forms, received, strict=True)
    ]
    present = np.array([row_power(amplitudes).sum() for amplitudes in received] + [0.0])
    forms.append(adjoint(square_root(quadratic)) @ point.warden_rows @ basis)
    linear_terms.append(-adjoint(point.warden_rows @ basis) @ linear)

    gradients = np.array(
        [2 * np.vstack([term.real, term.imag]).ravel("F") for term in linear_terms]
    )
    sizes = np.array([row_power(form).sum() for form in forms])
    columns = np.hstack([weights @ gradients, np.maximum(weights, 0.0) * sizes])
    forms = [form / np.sqrt(size) for form, size in zip(forms, sizes, strict=True)]
    return columns, weights @ present, forms
