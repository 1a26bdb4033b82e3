"""The convex subproblem of both position blocks: one step d along a rail, under SCA constraints."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ma_dfrc.arrays import Real

from ..placement.rail import project_onto_rail
from .conic import Program, at_most, open_entries, squared_norm_within, variables
from .iterate import Setting
from .patterns import Slacks

LARGEST_BOUND = 1e3
"""Scaled steps are of order 1; a bound further off is drawn in to here, to keep the data tame."""


class Minorants(NamedTuple):
    """values + gradients · d − curvatures ‖d‖² / 2, which lie below the true slacks."""

    values: Real
    gradients: Real
    curvatures: Real

    @classmethod
    def of(cls, constraints: list[Slacks], positions: Real) -> "Minorants":
        """The second-order bounds that touch the constraints at ``positions``."""
        parts = [(*each.expand(positions), each.curvatures) for each in constraints]
        parts = parts or [(np.ones(1), np.zeros((1, len(positions))), np.zeros(1))]  # always holds
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def rows(self, length: float) -> Real:
        """Their fall, as coefficients of (d / length, ‖d / length‖²), (I, N + 1)."""
        return np.column_stack([-length * self.gradients, length**2 / 2 * self.curvatures])

    def reach(self) -> float:
        """The longest step that could keep every minorant at zero or above."""
        curved = self.curvatures > 0
        values, gradients, curvatures = (part[curved] for part in self)
        slopes = np.linalg.norm(gradients, axis=1)
        steps = (slopes + np.sqrt(slopes**2 + 2 * curvatures * values)) / curvatures
        return float(steps.min(initial=np.inf))


def can_move(setting: Setting) -> bool:
    """Whether the rail is longer than its antennas need."""
    scenario = setting.scenario
    needed = (scenario.n_antennas - 1) * scenario.min_spacing_wavelengths
    return setting.problem.region - needed > 1e-9


def project(setting: Setting, positions: Real, target: Real, bounds: Minorants) -> Real:
    """The point nearest to ``target`` on the rail at which every minorant is at least zero."""
    wanted = target - positions
    length = float(np.linalg.norm(wanted))
    if length == 0:
        return positions
    direction = wanted / length
    allowed = np.all(bounds.rows(length) @ np.append(direction, 1.0) <= bounds.values)
    if allowed and np.all(_gaps(setting, target) >= 0):
        return target
    unit = min(length, bounds.reach())
    if unit < 1e-12:
        return positions
    rows = bounds.rows(unit)
    sizes = np.maximum(np.abs(rows).max(axis=1), np.finfo(float).tiny)
    limits = np.minimum(bounds.values, LARGEST_BOUND * sizes) / sizes
    cost = np.append(-2 * direction, unit / length)
    return _step(setting, positions, unit, cost, rows / sizes[:, None], limits)


def maximise_least(setting: Setting, positions: Real, bounds: Minorants) -> Real:
    """The point on the rail that maximises the least minorant."""
    least = np.argmin(bounds.values)
    slope, curvature = np.linalg.norm(bounds.gradients[least]), bounds.curvatures[least]
    if not 0 < 1e-9 * curvature < slope:
        return positions
    length = float(slope / curvature)  # the step that the least minorant would take alone
    unit = slope * length
    rows = np.column_stack([bounds.rows(length) / unit, np.ones(len(bounds.values))])
    sizes = np.abs(rows).max(axis=1)
    limits = np.minimum((bounds.values - bounds.values[least]) / unit / sizes, LARGEST_BOUND)
    cost = np.append(np.zeros(len(positions) + 1), -1.0)
    return _step(setting, positions, length, cost, rows / sizes[:, None], limits)


def _gaps(setting: Setting, positions: Real) -> Real:
    """The room before each antenna and after the last, (N + 1,)."""
    region, spacing = setting.problem.region, setting.problem.spacing
    return np.diff(np.concatenate([[-spacing], positions, [region + spacing]])) - spacing


def _step(
    setting: Setting, positions: Real, length: float, cost: Real, rows: Real, limits: Real
) -> Real:
    gaps = (_gaps(setting, positions) / length).clip(0.0, LARGEST_BOUND)
    program = _program(len(positions), *rows.shape)
    answer = program.solve(cost, [rows], [limits, gaps])
    return project_onto_rail(positions + length * answer.values[: len(positions)], setting.problem)


@lru_cache(maxsize=64)
def _program(n_antennas: int, n_rows: int, n_variables: int) -> Program:
    """Minimise cost · z with rows z ≤ limits, for z = (d, ‖d‖², and μ in the max-min problem)."""
    z = variables(n_variables)
    step = z[:n_antennas]
    closing = np.eye(n_antennas + 1, n_antennas, k=-1) - np.eye(n_antennas + 1, n_antennas)
    constraints = [
        at_most(open_entries(n_rows, n_variables), open_entries(n_rows)),
        at_most(closing @ step, open_entries(n_antennas + 1)),
        squared_norm_within(step, z[[n_antennas]]),
    ]
    return Program(constraints)
