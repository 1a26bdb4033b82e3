"""The fourth stage of a step: the true score of the beams, and the constraints that they break.

A violation is 0 if its constraint holds, and else 1 plus the excess in bels.
"""

import math

import numpy as np

from ma_dfrc.arrays import Complex
from ma_dfrc.evaluation import TOLERANCE, evaluate
from ma_dfrc.optim.algebra import abs2
from ma_dfrc.optim.beamforming.margins import assess
from ma_dfrc.optim.compiler import inline, kernel, leaf
from ma_dfrc.optim.model.belief import Belief, uncertain
from ma_dfrc.optim.model.constraints import other_excess
from ma_dfrc.optim.model.objectives import score_of
from ma_dfrc.optim.model.problem import DEP, KL, Problem, weight
from ma_dfrc.optim.model.random_errors import mean_rates
from ma_dfrc.optim.model.sinr import user_rates
from ma_dfrc.physics.problem import uncompiled

from .batch import RX, TX, Batch, is_due
from .setting import Setting
from .truth import Truth


@inline
def _violation(ratio: float) -> float:
    """For a constraint that is ``ratio`` times over its limit."""
    return 0.0 if ratio <= 1 + TOLERANCE else 1 + math.log10(ratio)


@leaf
def _rate_ceiling(problem: Problem, gains: Complex, n_antennas: int) -> float:
    """Σ_k w_k log2(1 + N (Σ_l |σ_kl|)²), and at least 1. No design's weighted rate exceeds it."""
    ceiling = 0.0
    for k in range(len(gains)):
        amplitude = 0.0
        for path in range(gains.shape[1]):
            amplitude += math.sqrt(abs2(gains[k, path]))
        ceiling += weight(problem, k) * math.log2(1 + n_antennas * amplitude**2)
    return max(ceiling, 1.0)


@kernel
def _worst_ratios(problem: Problem, batch: Batch, b: int) -> tuple[float, float]:
    """The least echo over its floor, and the most exposure over its limit."""
    tx, rx, angles = batch.positions[b, TX], batch.positions[b, RX], batch.angles[b]
    radar, leak = assess(problem, batch.n_users[b], angles, tx, rx, batch.signals[b])
    least, most = math.inf, 0.0
    for ratio in radar:
        least = min(least, ratio)
    for ratio in leak:
        most = max(most, ratio)
    return least, most


@kernel
def _judge(problem: Problem, by_divergence: Problem, batch: Batch, first: int, stop: int) -> None:
    for b in range(first, stop):
        if not is_due(batch, b):
            continue
        users, signals = batch.n_users[b], batch.signals[b]
        radar = leak = 1.0
        if batch.angles.shape[1] and not batch.certified[b]:
            radar, leak = _worst_ratios(problem, batch, b)
            if problem.covertness == DEP and leak > 1 + TOLERANCE:
                # The DEP soon reaches zero. The divergence keeps growing with the excess.
                leak = max(leak, _worst_ratios(by_divergence, batch, b)[1])
        batch.radar_ratio[b], batch.leak_ratio[b] = radar, leak
        batch.radar_violation[b] = _violation(1 / max(radar, 1e-30))
        batch.kl_violation[b] = _violation(leak)

        gains, tx = batch.gains[b, :users], batch.positions[b, TX]
        truth = Belief(batch.channels[b, :users], batch.covariance[b])
        rates = user_rates(truth, signals)
        batch.other_violation[b] = _violation(1 + other_excess(problem, truth, signals))
        batch.sum_rate[b], batch.score[b] = sum(rates), score_of(problem, rates, signals)
        ceiling = batch.ceiling[b] or _rate_ceiling(problem, gains, len(tx))  # a reset clears it
        batch.ceiling[b] = max(ceiling, batch.score[b])


class Judge:
    """``evaluate``'s verdict, from the kernels wherever they know the problem."""

    def __init__(self, setting: Setting, truth: Truth) -> None:
        problem, self._call, self._truth = setting.problem, setting.call, truth
        self._problems = problem, problem._replace(covertness=KL)
        self._plain = bool(uncompiled(setting.scenario) or problem.noisy)
        self._averages = uncertain(problem)

    def judge(self, first: int, stop: int) -> None:
        """Write the verdict on the episodes ``first`` to ``stop − 1`` that are due."""
        batch = self._truth.batch
        self._call(_judge, *self._problems, batch, first, stop)
        if not (self._plain or self._averages):
            return
        for b in range(first, stop):
            if is_due(batch, b) and self._plain and not batch.certified[b]:
                self._evaluate(batch, b)
            elif is_due(batch, b) and self._averages:
                scene, tx = self._truth.first_scene(b), batch.positions[b, TX]
                rates = mean_rates(scene, batch.gains[b], tx, batch.signals[b])
                batch.score[b] = self._call(score_of, self._problems[0], rates, batch.signals[b])
                batch.sum_rate[b] = rates.sum()

    def _evaluate(self, batch: Batch, b: int) -> None:
        """``evaluate`` knows every objective and constraint, and draws the hardware's errors."""
        report = evaluate(self._truth.scene(b), self._truth.design(b))
        broken = {name: np.fmin(excess, 1e30) for name, excess in report.violations.items()}
        radar, leak = 1 - broken.pop("radar", 0.0), 1 + broken.pop("covertness", 0.0)
        batch.radar_violation[b] = _violation(1 / max(radar, 1e-30))
        batch.kl_violation[b] = _violation(leak)
        if radar < 1 or leak > 1:  # the chance that both hold is then low as a matter of course
            broken.pop("confidence", None)
        batch.other_violation[b] = _violation(1 + max(broken.values(), default=0.0))
        batch.sum_rate[b], batch.score[b] = report.sum_rate, report.objective_value
        batch.ceiling[b] = max(batch.ceiling[b], batch.score[b])
