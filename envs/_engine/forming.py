"""The third stage of a step: beams are formed from the belief, or held from an earlier step."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ma_dfrc.arrays import square_root
from ma_dfrc.design import Design
from ma_dfrc.optim.algebra import copy
from ma_dfrc.optim.beamforming.rate_slopes import rate_slopes
from ma_dfrc.optim.beamforming.robust.backoff import backed_off, needs_simulation
from ma_dfrc.optim.beamforming.solver import best_beams
from ma_dfrc.optim.compiler import kernel
from ma_dfrc.optim.model.belief import Belief
from ma_dfrc.optim.model.objectives import score_of
from ma_dfrc.optim.model.problem import Problem
from ma_dfrc.optim.model.sinr import user_rates
from ma_dfrc.optim.model.subspace import radar_rank
from ma_dfrc.physics.problem import uncompiled
from ma_dfrc.scenario import Scenario

from .batch import RX, TX, Batch, is_due, keep_rows, solves_at
from .estimating import KnownPaths
from .setting import Dynamics, Setting, compiled_problem

Guard = Callable[[Scenario], Scenario]
"""Gives the stricter constraints for which beams are solved, where those can be met."""


class Beamformer:
    """A variant of this stage. It writes ``signals`` and ``known_score``.

    Attributes:
        n_entries: its part of the action, which follows the moves.
        n_radar_signals: the most that it forms.
    """

    n_entries = 0

    def __init__(self, setting: Setting) -> None:
        self._setting, self.n_radar_signals = setting, setting.scenario.n_targets

    def check(self, scenario: Scenario) -> None:
        """Refuse a scene that would need another action space."""

    def form(self, station: KnownPaths, first: int, stop: int) -> None:
        """Beams for the episodes ``first`` to ``stop − 1`` that are due, from what is known."""
        raise NotImplementedError


def solver_for(setting: Setting, guard: Guard) -> Beamformer:
    """The solver that suits the problem."""
    if uncompiled(setting.scenario):
        return GeneralSolver(setting, guard)
    if setting.problem.noisy and setting.dynamics.hold_steps == 1:  # held beams have their margins
        return SimulatingSolver(setting, guard)
    return CompiledSolver(setting, guard)


@kernel
def rescore(problem: Problem, known: Batch, b: int) -> None:
    """Note the score that the station expects of beams which no solver has just scored."""
    users, signals = known.n_users[b], known.signals[b]
    belief = Belief(known.channels[b, :users], known.covariance[b, :users])
    known.known_score[b] = score_of(problem, user_rates(belief, signals), signals)


@kernel
def _solve(problem: Problem, guarded: Problem, held: bool, known: Batch, b: int) -> None:
    """Beams that will be held are solved with margins, where those can be met."""
    tx, rx, angles = known.positions[b, TX], known.positions[b, RX], known.angles[b]
    users = known.n_users[b]
    belief = Belief(known.channels[b, :users], known.covariance[b, :users])
    beams = best_beams(guarded, belief, angles, tx, rx)
    if held and not beams.feasible:
        beams = best_beams(problem, belief, angles, tx, rx)
    keep_rows(beams.signals, known.signals[b])
    gains, cosines = known.gains[b, :users], known.cosines[b, :users]
    copy(rate_slopes(problem, gains, cosines, belief, tx, beams), known.slopes[b])
    known.known_score[b], known.radar_need[b] = beams.score, beams.radar_need
    known.certified[b] = beams.feasible and not held
    if problem.noisy and needs_simulation(problem, users, angles, tx, beams.signals):
        known.certified[b] = False


@kernel
def _solve_or_hold(
    problem: Problem, guarded: Problem, dynamics: Dynamics, known: Batch, first: int, stop: int
) -> None:
    for b in range(first, stop):
        if is_due(known, b) and solves_at(dynamics, known.time[b]):
            _solve(problem, guarded, dynamics.hold_steps > 1, known, b)
        elif is_due(known, b):
            rescore(problem, known, b)


class CompiledSolver(Beamformer):
    """The best beams, by the compiled solver."""

    def __init__(self, setting: Setting, guard: Guard) -> None:
        super().__init__(setting)
        scenario = setting.scenario
        self._problems = setting.problem, compiled_problem(guard(scenario))
        ranks = (radar_rank(problem, scenario.n_antennas) for problem in self._problems)
        self.n_radar_signals = max(scenario.n_targets, *ranks)

    def form(self, station: KnownPaths, first: int, stop: int) -> None:
        setting = self._setting
        setting.call(_solve_or_hold, *self._problems, setting.dynamics, station.known, first, stop)


class SimulatingSolver(CompiledSolver):
    """It solves again, more strictly, where simulated errors of the hardware defeat the beams."""

    def form(self, station: KnownPaths, first: int, stop: int) -> None:
        super().form(station, first, stop)
        known, truth = station.known, station.truth
        for b in range(first, stop):
            if is_due(known, b) and not known.certified[b] and known.radar_need[b] <= 1:
                solve = partial(self._solved_again, station, b)
                solution = backed_off(truth.scene(b), truth.design(b), solve, "step")
                if not solution.report.feasible:
                    solve(self._setting.problem)
                known.certified[b] = solution.report.feasible

    def _solved_again(self, station: KnownPaths, b: int, problem: Problem) -> Design:
        self._setting.call(_solve, problem, problem, False, station.known, b)
        return station.truth.design(b)


class GeneralSolver(Beamformer):
    """The best beams for an objective or a constraint that no kernel knows."""

    def __init__(self, setting: Setting, guard: Guard) -> None:
        super().__init__(setting)
        self._guard, self.n_radar_signals = guard, setting.scenario.n_antennas

    def form(self, station: KnownPaths, first: int, stop: int) -> None:
        from ma_dfrc.optim.general import fixed

        known = station.known
        for b in range(first, stop):
            if not (is_due(known, b) and solves_at(self._setting.dynamics, known.time[b])):
                continue
            state = station.state(b)
            scenario = state.scene.scenario
            for aim in dict.fromkeys([self._guard(scenario), scenario]):
                scene = state.scene.with_scenario(aim)
                solution = fixed.general_beams(scene, state.tx_m, state.rx_m, quick=True)
                if solution.report.feasible:
                    break
            design = solution.design
            signals = np.hstack([design.beams, square_root(design.radar_covariance)]).T
            known.signals[b], known.slopes[b] = 0, np.nan
            known.signals[b, : len(signals)] = signals / scenario.power_w**0.5
            known.known_score[b] = solution.report.objective_value
