"""The compiled copy of ``AntennaNetwork``'s likeliest action, argmax_c Σ_{c': m_c' = m_c} P(c').

On one observation torch spends nearly all its time between its many small operations. The tests
hold this file to ``features.py``, ``networks.py`` and ``choices.py``, whose shapes it uses.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import nn

from ma_dfrc.arrays import Indices
from ma_dfrc.envs import Layout
from ma_dfrc.optim.compiler import Direct, inline, kernel, leaf, long_loops

from .choices import LEAST_LOG_PROB, SAME_MOVE
from .features import ATTRIBUTE_SCALES, ATTRIBUTES, GAIN_LIMIT
from .networks import INVERSE_TEMPERATURE, AntennaNetwork

Singles = NDArray[np.float32]

_N_ATTRIBUTES, _MARGIN_SCALE = len(ATTRIBUTES), Layout.margin_scale
_FINE, _LEAD, _LAG = ATTRIBUTE_SCALES


class Weights(NamedTuple):
    """A network's arrays. A layer is (inputs + 1, outputs), with the bias as its last row.

    Attributes:
        best_gain: the index of that global feature.
        trimmed: for each control with trims, the indices of its setting and its margin.
        trim_db: for each, its span and then the margins aimed for.
    """

    to_moves: Singles
    to_gains: Singles
    rail: Singles
    rail2: Singles
    plans: Singles
    context: Singles
    antenna: Singles
    rivals: Singles
    picks: Singles
    receive_plans: Singles
    trims: Singles
    is_best: Singles
    not_rate: Singles
    best_gain: int
    n_controls: int
    trimmed: Indices
    trim_db: Singles


def weights_of(network: AntennaNetwork) -> Weights:
    """A copy of the network's present weights."""
    reader, offer, nothing = network.read, network.offer, np.zeros((0, 0), np.float32)
    layers = [network.rail[0], network.rail[2], network.plans.layer, network.context]
    layers += [network.antenna, network.rivals, network.picks.layer, network.receive_plans.layer]
    return Weights._make(
        [
            *(_layer(matrix, None) for matrix in (reader.to_moves, reader.to_gains)),
            *map(_linear, layers),
            _linear(network.trims) if offer else nothing,
            reader.is_best.numpy(),
            reader.not_rate.numpy(),
            reader.layout.global_features.index("best_gain"),
            len(reader.layout.controls),
            np.column_stack([offer.settings, offer.margins]) if offer else nothing.astype(np.int64),
            np.column_stack([offer.spans_db, offer.aims_db]) if offer else nothing,
        ]
    )


def _linear(layer: nn.Module) -> Singles:
    assert isinstance(layer, nn.Linear)
    return _layer(layer.weight.T, layer.bias)


def _layer(matrix: torch.Tensor, bias: torch.Tensor | None) -> Singles:
    last = torch.zeros(matrix.shape[1]) if bias is None else bias
    return np.ascontiguousarray(torch.vstack([matrix, last]).detach(), np.float32)


@leaf
@long_loops
def _apply(layer: Singles, inputs: Singles, out: Singles, floor: float) -> None:
    """A linear layer, whose outputs are raised to ``floor``: 0 makes a ReLU."""
    size, width = len(layer) - 1, layer.shape[1]
    for j in range(width):
        out[j] = layer[size, j]
    for i in range(size):
        value = inputs[i]
        if value != 0:
            for j in range(width):
                out[j] += value * layer[i, j]
    for j in range(width):
        out[j] = max(out[j], floor)


@inline
def _squash(value: float, scale: float) -> float:
    return value / (abs(value) + scale)


@inline
def _bits(gain: float) -> float:
    return gain / (GAIN_LIMIT - abs(gain))


@kernel
def _moves(weights: Weights, rows: Singles) -> Singles:
    """The candidates of these rows, (N · A, C)."""
    moves, count = (
        np.empty((len(rows), weights.to_moves.shape[1]), np.float32),
        len(weights.is_best),
    )
    for n in range(len(rows)):
        _apply(weights.to_moves, rows[n], moves[n], -math.inf)
    return moves.reshape(moves.size // count, count)


@inline
def _length(moves: Singles, n: int, axes: int, c: int) -> float:
    return max(abs(moves[n * axes, c]), abs(moves[n * axes + axes - 1, c]))


@leaf
def _read_gains(weights: Weights, rows: Singles, best_gain: float, out: Singles) -> None:
    """Fill in all the attributes of these rows' candidates but the last, their length."""
    top = -math.inf
    for n in range(len(rows)):
        _apply(weights.to_gains, rows[n], out[n, 0], -math.inf)
        for c in range(out.shape[2]):
            out[n, 0, c] += best_gain * weights.is_best[c]
            top = max(top, _bits(out[n, 0, c]))
    for n in range(len(rows)):
        for c in range(out.shape[2]):
            bits = _bits(out[n, 0, c])
            out[n, 1, c], out[n, 2, c] = (
                _squash(bits, _FINE),
                _squash(bits - _bits(best_gain), _LEAD),
            )
            out[n, 3, c] = _squash(bits - top, _LAG)


@leaf
def _mean(rows: Singles, out: Singles) -> None:
    for j in range(rows.shape[1]):
        total = 0.0
        for n in range(len(rows)):
            total += rows[n, j]
        out[j] = total / len(rows)


@leaf
def _score(layer: Singles, state: Singles, attributes: Singles, out: Singles) -> None:
    """``Scorer``: the candidates' scores, and then the layer's further outputs."""
    count = attributes.shape[1]
    _apply(layer, state, out, -math.inf)
    for t in range(_N_ATTRIBUTES):
        for c in range(count):
            out[c] += out[count + t] * attributes[t, c]
    for j in range(count, layer.shape[1] - _N_ATTRIBUTES):
        out[j] = out[j + _N_ATTRIBUTES]


@leaf
def _likeliest(scores: Singles, moves: Singles) -> int:
    """The likeliest of the scores. Candidates that make the same moves count as one."""
    count, top, best, most = moves.shape[1], -math.inf, 0, -1.0
    for c in range(len(scores)):
        top = max(top, scores[c])
    for c in range(len(scores)):
        scores[c] = math.exp(max(INVERSE_TEMPERATURE * (scores[c] - top), LEAST_LOG_PROB))
    for c in range(len(scores)):
        probability = scores[c]
        if c < count:
            probability = 0.0
            for other in range(count):
                n = 0
                while n < len(moves) and abs(moves[n, c] - moves[n, other]) < SAME_MOVE:
                    n += 1
                if n == len(moves):
                    probability += scores[other]
        if probability > most:
            best, most = c, probability
    return best


@kernel
def _own_picks(
    weights: Weights,
    rail: Singles,
    rows: Singles,
    moves: Singles,
    attributes: Singles,
    out: Singles,
) -> None:
    """Each transmit antenna's own move."""
    width, count, axes = weights.context.shape[1], moves.shape[1], len(moves) // len(rows)
    antennas, work = np.empty((len(rows), width), np.float32), np.zeros((4, width), np.float32)
    context, top, state = work[0], work[1], work[2]
    relative, scores = np.empty(2 * width, np.float32), np.empty(weights.picks.shape[1], np.float32)
    _apply(weights.context, rail, context, -math.inf)
    for n in range(len(rows)):
        _apply(weights.antenna, rows[n], antennas[n], -math.inf)
        for j in range(width):
            antennas[n, j] = max(antennas[n, j] + context[j], 0.0)
            top[j] = max(top[j], antennas[n, j])
    for n in range(len(rows)):
        for j in range(width):
            relative[j], relative[width + j] = antennas[n, j], antennas[n, j] - top[j]
        _apply(weights.rivals, relative, state, 0.0)
        for j in range(width):
            state[j] += antennas[n, j]
        _score(weights.picks, state, attributes[n], scores)
        pick = _likeliest(scores[: count + 1], moves[n * axes : (n + 1) * axes])
        for a in range(axes):
            out[n * axes + a] = moves[n * axes + a, pick] if pick < count else scores[count + 1 + a]


@kernel
def _transmit(
    weights: Weights, rows: Singles, shared: Singles, rail: Singles, out: Singles
) -> None:
    """The transmit antennas' moves and the free controls. ``rail`` gets the rail's state."""
    (antennas, features), count = rows.shape, len(weights.is_best)
    moves = _moves(weights, rows)
    attributes = np.empty((antennas, _N_ATTRIBUTES, count), np.float32)
    summary, best_gain = np.zeros(len(weights.rail) - 1, np.float32), shared[weights.best_gain]
    _read_gains(weights, rows, best_gain, attributes)
    for n in range(antennas):
        for c in range(count):
            attributes[n, 4, c] = _length(moves, n, len(moves) // antennas, c)
    edge = _N_ATTRIBUTES * count
    _mean(attributes.reshape(antennas, edge), summary)
    _mean(rows, summary[edge:])
    for j in range(features):
        for n in range(antennas):
            summary[edge + features + j] = max(summary[edge + features + j], abs(rows[n, j]))
    for j in range(len(shared)):
        summary[edge + 2 * features + j] = shared[j]
    summary[-2], summary[-1] = math.tanh(10 * best_gain), min(_bits(best_gain), 8.0) / 4
    hidden = np.empty(weights.rail.shape[1], np.float32)
    scores = np.empty(weights.plans.shape[1], np.float32)
    _apply(weights.rail, summary, hidden, 0.0)
    _apply(weights.rail2, hidden, rail, 0.0)
    _score(weights.plans, rail, summary[:edge].reshape(_N_ATTRIBUTES, count), scores)
    for j in range(weights.n_controls):
        out[2 * len(moves) + j] = scores[count + 1 + j]
    plan = _likeliest(scores[: count + 1], moves)
    if plan == count:
        _own_picks(weights, rail, rows, moves, attributes, out)
    else:
        for n in range(len(moves)):
            out[n] = moves[n, plan]


@kernel
def _receive(weights: Weights, rows: Singles, shared: Singles, out: Singles) -> None:
    """The receive antennas' moves."""
    count = len(weights.is_best)
    row, moves = np.empty((1, rows.shape[1]), np.float32), _moves(weights, rows)
    attributes = np.zeros((1, _N_ATTRIBUTES, count), np.float32)
    scores = np.empty(weights.receive_plans.shape[1], np.float32)
    _mean(rows, row[0])
    _read_gains(weights, row, 0.0, attributes)
    for n in range(len(rows)):
        for c in range(count):
            attributes[0, 4, c] += _length(moves, n, len(moves) // len(rows), c) / len(rows)
    _score(weights.receive_plans, shared, attributes[0], scores)
    plan = _likeliest(scores[:count], moves)
    for n in range(len(moves)):
        out[n] = moves[n, plan]


@kernel
def _trim(weights: Weights, shared: Singles, rail: Singles, controls: Singles) -> None:
    """Replace the free controls by the offers that are likelier. ``rail`` has room to spare."""
    size, count = weights.trim_db.shape
    scores, offers = np.empty(size * (count + 1), np.float32), np.empty((1, count), np.float32)
    for j in range(size):
        rail[len(rail) - size + j] = 1.0 if shared[weights.trimmed[j, 1]] < 0 else 0.0
    _apply(weights.trims, rail, scores, -math.inf)
    for j in range(size):
        last, margin = shared[weights.trimmed[j, 0]], shared[weights.trimmed[j, 1]]
        for c in range(count):
            change = (weights.trim_db[j, c] - _MARGIN_SCALE * _bits(margin)) / weights.trim_db[j, 0]
            offers[0, c] = min(max(last + change if c else last, -1.0), 1.0)
        pick = _likeliest(scores[j * (count + 1) : (j + 1) * (count + 1)], offers)
        if pick < count:
            controls[j] = offers[0, pick]


@kernel
def _likeliest_actions(weights: Weights, observations: Singles) -> Singles:
    features, n_shared = len(weights.antenna) - 1, len(weights.not_rate)
    edge = observations.shape[1] - n_shared
    antennas = edge // (2 * features)
    entries = antennas * weights.to_moves.shape[1] // len(weights.is_best)  # of each rail
    actions = np.empty((len(observations), 2 * entries + weights.n_controls), np.float32)
    shared = np.empty(n_shared, np.float32)
    rail = np.empty(weights.rail2.shape[1] + len(weights.trimmed), np.float32)
    for b in range(len(observations)):
        rows, action = observations[b, :edge].reshape(2, antennas, features), actions[b]
        for j in range(n_shared):
            shared[j] = observations[b, edge + j] * weights.not_rate[j]
        _transmit(weights, rows[0], shared, rail, action)
        _receive(weights, rows[1], shared, action[entries:])
        if len(weights.trimmed):
            _trim(weights, shared, rail, action[2 * entries :])
        for j in range(len(action)):
            action[j] = min(max(action[j], -1.0), 1.0)
    return actions


likeliest_actions = partial(Direct(), _likeliest_actions)
"""The actions for a batch of observations, which must be a writable float32 array in C order."""
