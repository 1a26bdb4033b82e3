"""Choosing a good tangent. Nothing here bears on the proof, since any tangent gives a bound.

The rate is concave in S. So the lowest tangent touches it at the best *mixture* of placements and
of powers. Each round adds the placement and the powers at which the present tangent is highest, and
takes a Newton step in the weights: simplicial decomposition.
"""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real

from ..algebra import backward, cholesky, forward, times, total
from ..compiler import kernel, leaf
from .boxes import Box
from .cells import Cells
from .tangent import tangent_bound

PLACEMENTS, CHOICES = 0, 1
SLOTS = 24
_EXCHANGES = 60


class Mixture(NamedTuple):
    """Weights on some placements, and on some choices of powers. A slot of no weight is free.

    Attributes:
        weights: (2, SLOTS), for the placements and then the choices. Each row sums to 1.
        edges: each placement as ``best_placement`` gives it, (SLOTS, N, 2).
        means: each choice as ``best_powers`` gives it, (SLOTS, 3, K).
        tangent: the last one, (K, K + W).
    """

    weights: Real
    edges: Indices
    means: Real
    tangent: Complex


def empty_mixture(box: Box) -> Mixture:
    """For a box in which every user is apart."""
    users = len(box.low)
    edges, means = np.zeros((SLOTS, *box.spans.shape), np.int64), np.zeros((SLOTS, 3, users))
    tangent = np.zeros((users, users + len(box.prices)), complex)
    return Mixture(np.zeros((2, SLOTS)), edges, means, tangent)


def mixture_within(box: Box, outer: Box, mixture: Mixture) -> Mixture:
    """What is left of an outer box's mixture in one of its halves."""
    weights, edges, means, tangent = Mixture._make(each.copy() for each in mixture)
    inside = (box.spans[:, 0] <= edges[..., 0]) & (edges[..., 0] <= box.spans[:, 1])
    weights[PLACEMENTS] *= inside.all(axis=1)
    weights[PLACEMENTS] /= weights[PLACEMENTS].sum() or 1.0
    if box.spans is outer.spans:  # so the powers were split
        weights[CHOICES] = 0
        for k in np.flatnonzero(outer.apart > box.apart):
            tangent[k, k] = (box.alone[k] + 1 / box.high[k]) ** -0.5
    return Mixture(weights, edges, means, tangent)


@kernel
def lower_the_bound(
    cells: Cells, box: Box, mixture: Mixture, rounds: int, tolerance: float
) -> tuple[float, float]:
    """The lowest bound of some rounds, and the mixture's rate, which no tangent's is below.

    It stops where the two are within ``tolerance``.
    """
    size, weights = mixture.tangent.shape[1], mixture.weights
    terms, bound, rate = np.zeros((2, SLOTS, size, size), np.complex128), math.inf, -math.inf
    for kind in range(2):
        for slot in range(SLOTS):
            if weights[kind, slot]:
                _term(cells, box, mixture, kind, slot, terms[kind, slot])
    factor = np.empty((size, size), np.complex128)
    for _ in range(rounds):
        if weights[PLACEMENTS].max() and weights[CHOICES].max():
            rate = _rate(box, mixture, weights, terms, factor)
        new = _free_slot(weights, PLACEMENTS), _free_slot(weights, CHOICES)
        edges, means = mixture.edges[new[0]], mixture.means[new[1]]
        bound = min(bound, tangent_bound(cells, box, mixture.tangent, edges, means))
        if bound - rate <= tolerance:
            break
        for kind in range(2):
            _term(cells, box, mixture, kind, new[kind], terms[kind, new[kind]])
            if not weights[kind].max():
                weights[kind, new[kind]] = 1.0
        _newton_step(box, mixture, terms, factor, new[0], new[1])
    return bound, rate


@leaf
def _free_slot(weights: Real, kind: int) -> int:
    """The slot of least weight, which the others share."""
    slot = 0
    for other in range(SLOTS):
        if weights[kind, other] < weights[kind, slot]:
            slot = other
    kept, weights[kind, slot] = 1 - weights[kind, slot], 0.0
    for other in range(SLOTS):
        weights[kind, other] /= kept
    return slot


@leaf
def _term(cells: Cells, box: Box, mixture: Mixture, kind: int, slot: int, out: Complex) -> None:
    """What a placement or a choice of powers adds to S. A user apart has a row of the identity."""
    users = len(box.low)
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = 0
            if kind == CHOICES or (i < users and box.apart[i]) or (j < users and box.apart[j]):
                continue
            for n in range(len(box.spans)):
                e = mixture.edges[slot, n, 1]
                row = complex(cells.real[i, e], cells.imag[i, e])
                out[i, j] += row * complex(cells.real[j, e], -cells.imag[j, e])
        if kind == CHOICES and i < users:
            out[i, i] = box.apart[i] + mixture.means[slot, 1, i]
        elif kind == CHOICES:
            out[i, i] = 1 / box.prices[i - users]


@leaf
def _rate(box: Box, mixture: Mixture, weights: Real, terms: Complex, factor: Complex) -> float:
    """The rate at these weights. It leaves S's Cholesky factor, and the tangent that touches."""
    size, tangent, rate = len(factor), mixture.tangent, 0.0
    for i in range(size):
        for j in range(i + 1):
            factor[i, j] = 0
    for kind in range(2):
        for slot in range(SLOTS):
            weight = weights[kind, slot]
            if weight:
                rate += weight * _constant(mixture, kind, slot)
                for i in range(size):
                    for j in range(i + 1):
                        factor[i, j] += times(weight, terms[kind, slot, i, j])
    cholesky(factor, size)
    for k in range(len(tangent)):
        for i in range(size):
            tangent[k, i] = i == k and not box.apart[k]
        if not box.apart[k]:
            forward(factor, size, tangent, k)
            backward(factor, size, tangent, k)
            own = tangent[k, k].real
            rate -= math.log(own)
            for i in range(size):
                tangent[k, i] = times(1 / math.sqrt(own), tangent[k, i])
    return rate


@leaf
def _constant(mixture: Mixture, kind: int, slot: int) -> float:
    return total(mixture.means[slot, 2]) if kind == CHOICES else 0.0


@kernel
def _newton_step(
    box: Box, mixture: Mixture, terms: Complex, factor: Complex, placement: int, choice: int
) -> None:
    """Raise the rate by moving weight among the slots in use and the two new ones.

    Along a term T, the slope is Σ_k y^H T y, and the curvature Σ_k (y^H T y)² − 2 ‖L^-1 T y‖².
    """
    weights, tangent, size = mixture.weights, mixture.tangent, len(factor)
    before = _rate(box, mixture, weights, terms, factor)
    used, count = np.empty((2 * SLOTS, 2), np.int64), 0
    for kind in range(2):
        for slot in range(SLOTS):
            if weights[kind, slot] or slot == (choice if kind else placement):
                used[count, 0], used[count, 1] = kind, slot
                count += 1
    slopes, curvature = np.zeros(count), np.zeros((count, count))
    forms, images = np.empty(count), np.empty((count, size), np.complex128)
    for k in range(len(tangent)):
        for a in range(0 if box.apart[k] else count):
            forms[a] = 0.0
            for i in range(size):
                image = 0j
                for j in range(size):
                    image += terms[used[a, 0], used[a, 1], i, j] * tangent[k, j]
                images[a, i] = image
                forms[a] += (tangent[k, i].conjugate() * image).real
            forward(factor, size, images, a)
            slopes[a] += forms[a]
            for b in range(a + 1):
                bend = -forms[a] * forms[b]
                for i in range(size):
                    bend += 2 * (images[a, i] * images[b, i].conjugate()).real
                curvature[a, b] = curvature[b, a] = curvature[a, b] + bend
    for a in range(count):
        slopes[a] += _constant(mixture, used[a, 0], used[a, 1])
    trial = weights.copy()
    _maximise_quadratic(slopes, curvature, used, trial)
    for _ in range(12):
        if _rate(box, mixture, trial, terms, factor) >= before:
            break
        for a in range(count):
            kind, slot = used[a, 0], used[a, 1]
            trial[kind, slot] += 0.7 * (weights[kind, slot] - trial[kind, slot])
    for a in range(count):
        weights[used[a, 0], used[a, 1]] = trial[used[a, 0], used[a, 1]]


@leaf
def _maximise_quadratic(slopes: Real, curvature: Real, used: Indices, weights: Real) -> None:
    """Move weight to the slot of steepest slope, from the one of its kind where that gains most."""
    for exchange in range(_EXCHANGES):
        kind, to = exchange % 3 // 2, -1
        for a in range(len(slopes)):
            if used[a, 0] == kind and (to < 0 or slopes[a] > slopes[to]):
                to = a
        source, moved, most = to, 0.0, 0.0
        for a in range(len(slopes)):
            if used[a, 0] == kind and slopes[a] < slopes[to] and weights[kind, used[a, 1]]:
                slope = slopes[to] - slopes[a]
                bend = max(curvature[to, to] + curvature[a, a] - 2 * curvature[to, a], 1e-300)
                step = min(slope / bend, weights[kind, used[a, 1]])
                gain = step * (slope - step * bend / 2)
                if gain > most:
                    source, moved, most = a, step, gain
        weights[kind, used[to, 1]] += moved
        weights[kind, used[source, 1]] -= moved
        for a in range(len(slopes)):
            slopes[a] -= moved * (curvature[to, a] - curvature[source, a])
