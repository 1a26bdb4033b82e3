"""Transmit signals as the targets meet them at chosen angles."""

import math
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Complex, Indices, Real

from ...compiler import kernel, leaf
from ...model.problem import Problem
from ...model.response import bearing, target_wave
from ...model.subspace import phase_swing, span

GRID_BUDGET = 600
"""The most combinations of angles that are tried before a local search."""

# Radians across the aperture between neighbouring angles of a scan. A lobe is some 2π wide, so even
# one squeezed between two nulls has several.
_PHASE_STEP = 0.12


class Probe(NamedTuple):
    """Tables of responses by angle, and working arrays.

    Attributes:
        scans: how many angles resolve each target's interval; 1 if its angle is exact.
        responses, rx_rows: a_t^H times each signal, and a_r^H. Row w < W is for the angle
            ``at[w]``; the other rows hold a grid.
        cosines: the direction cosine of each row.
        points: the row at which each target is being scored.
        counts, grid: the grid's size on each axis, and its values; empty without angle error.
        echoes, leaks: what ``margins`` found.
    """

    n_users: int
    angles: Real
    tx: Real
    rx: Real
    signals: Complex
    scans: Indices
    responses: Complex
    rx_rows: Complex
    cosines: Real
    points: Indices
    at: Real
    counts: Indices
    grid: Real
    values: Real
    echoes: Real
    leaks: Real
    work: Complex
    heard: Complex


@kernel
def new_probe(
    problem: Problem, n_users: int, angles: Real, tx: Real, rx: Real, signals: Complex
) -> Probe:
    """A probe that follows later changes to ``signals``."""
    targets, aperture = len(angles), max(span(tx), span(rx))
    whole = np.zeros((3, targets), np.int64)
    slots = targets
    for w in range(targets):
        whole[0, w] = 1
        if problem.scans and problem.angle_error[w] > 0:
            swing = phase_swing(angles[w], problem.angle_error[w], min(aperture, problem.region))
            whole[0, w] = 5 + int(swing / _PHASE_STEP)
        slots += whole[0, w]
    reals = np.zeros(slots + (0 if slots == 2 * targets else max(slots, GRID_BUDGET)))
    each = np.zeros((4, targets))
    small = np.zeros((targets + 1 + len(signals), targets), np.complex128)
    return Probe(
        n_users,
        angles,
        tx,
        rx,
        signals,
        whole[0],
        np.zeros((slots, len(signals)), np.complex128),
        np.zeros((slots, len(rx)), np.complex128),
        reals[:slots],
        whole[1],
        each[0],
        whole[2],
        reals[slots:],
        each[1],
        each[2],
        each[3, : 1 if problem.colluding else targets],
        small[: targets + 1],
        small[targets + 1 :],
    )


@leaf
def aim(problem: Problem, probe: Probe, slot: int, w: int, angle: float) -> None:
    """Fill one row of the tables, for target w at this angle."""
    probe.cosines[slot] = math.cos(angle)
    target = bearing(problem, w, probe.cosines[slot])
    responses, signals = probe.responses, probe.signals
    for j in range(len(signals)):
        responses[slot, j] = 0
    for n in range(len(probe.tx)):
        probe.rx_rows[slot, n] = target_wave(target, probe.rx[n])
        entry = target_wave(target, probe.tx[n])
        for j in range(len(signals)):
            responses[slot, j] += entry * signals[j, n]
