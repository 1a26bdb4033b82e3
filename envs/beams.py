"""Beams: the variant of the third stage in which the action holds every beam and radar signal."""

import math
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from ma_dfrc.arrays import Complex, Real
from ma_dfrc.errors import InputError
from ma_dfrc.optim.algebra import abs2
from ma_dfrc.optim.compiler import kernel
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.scenario import Scenario

from ._engine.batch import Batch, is_due, solves_at
from ._engine.estimating import KnownPaths
from ._engine.forming import Beamformer, rescore
from ._engine.setting import Dynamics, Setting
from .rules import Rules


class BeamsRules(Rules):
    """The action's moves are followed by the beams. Only the power budget is enforced."""

    @classmethod
    def checked(cls, values: Mapping[str, Any], scenario: Scenario) -> Self:
        if cls.controls:
            raise InputError("combine: Beams and Joint both set the beams; choose one of them")
        return super().checked(values, scenario)

    def beamformer(self, setting: Setting) -> Beamformer:
        return Given(setting)

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(controlled=True)


class Given(Beamformer):
    """Its entries are an array (N, K + W, 2): the parts of each signal, in units of √P.

    Attributes:
        n_users: K. A scene with fewer users leaves the last of their columns unused.
    """

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.n_users = setting.largest[0]
        self.n_entries = 2 * setting.scenario.n_antennas * (self.n_users + self.n_radar_signals)

    def check(self, scenario: Scenario) -> None:
        if scenario.n_users > self.n_users or scenario.n_targets != self.n_radar_signals:
            raise InputError(
                f"scene: {scenario.n_users} users and {scenario.n_targets} targets do not fit the "
                f"action's beams, made for {self.n_users} and {self.n_radar_signals}; make the "
                "environment with scenes=[scene]"
            )

    def form(self, station: KnownPaths, first: int, stop: int) -> None:
        setting, known = self._setting, station.known
        setting.call(_take, setting.problem, setting.dynamics, known, self.n_users, first, stop)

    def entries_for(self, signals: Complex, n_users: int) -> Real:
        """The entries that give a scene's signals, (K + R, N), where R is at most W."""
        radar = signals[n_users:]
        rows = np.zeros((self.n_users + self.n_radar_signals, signals.shape[1]), complex)
        rows[:n_users], rows[self.n_users :][: len(radar)] = signals[:n_users], radar
        return rows.T.copy().view(float).ravel()


@kernel
def _take(
    problem: Problem, dynamics: Dynamics, known: Batch, room: int, first: int, stop: int
) -> None:
    n_antennas, n_targets = known.signals.shape[2], known.angles.shape[1]
    columns = room + n_targets
    for b in range(first, stop):
        if not is_due(known, b):
            continue
        if solves_at(dynamics, known.time[b]):
            users, signals, power = known.n_users[b], known.signals[b], 0.0
            entries = known.actions[b, -2 * n_antennas * columns :]
            signals.fill(0)
            for row in range(users + n_targets):
                for n in range(n_antennas):
                    at = 2 * (n * columns + (row if row < users else row - users + room))
                    real, imag = entries[at], entries[at + 1]
                    signals[row, n] = complex(min(max(real, -1.0), 1.0), min(max(imag, -1.0), 1.0))
                    power += abs2(signals[row, n])
            for row in range(users + n_targets):
                for n in range(n_antennas):
                    signals[row, n] /= math.sqrt(max(power, 1.0))
        rescore(problem, known, b)
