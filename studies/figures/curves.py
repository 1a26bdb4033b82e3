"""The nine figures: which solves each needs, and the curves it makes of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from ma_dfrc.arrays import Real
from ma_dfrc.evaluation import evaluate
from ma_dfrc.scenario import Scenario
from ma_dfrc.solution import Solution

from ..reporting.statistics import PairedMeans, mean_interval
from ..reporting.style import axis_label, line_style
from .axes import KINDS, Study
from .chart import Chart, Curve
from .schemes import SCHEMES
from .store import Case, Store

ITERATIONS = (*range(10), *range(10, 30, 2), *range(30, 101, 5))
TRUE_ERRORS_DEG = np.arange(-40, 41) / 40
_LOOKS = ("fpa", "bcd", "oracle")  # for curves that are not methods: light to dark


@dataclass(frozen=True)
class Against:
    """Each method's mean rate, or DEP, against one field."""

    study: Study
    methods: Sequence[str] = SCHEMES
    measure: str = "covert_rate"

    def cases(self, base: Scenario) -> list[Case]:
        """The solves that it needs."""
        return [
            self.study.case(base, value, colluding, method)
            for value in self.study.values
            for colluding in KINDS
            for method in self.methods
        ]

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        """Write its PDF, PNG and CSV."""
        self.chart(store, base).save(stem)

    def chart(self, store: Store, base: Scenario) -> Chart:
        """Its curves."""
        axis, x = self.study.axis, self.study.values
        curves = [
            Curve(
                method,
                colluding,
                x,
                [store.summary(self.study.case(base, value, colluding, method)) for value in x],
                line_style(method),
            )
            for colluding in KINDS
            for method in self.methods
        ]
        label = "Wardens $W$" if axis == "n_targets" else axis_label(axis)
        return Chart(axis, label, self.measure, curves, self._decorate)

    def _decorate(self, axes: Axes) -> None:
        x = np.array(self.study.values)
        if self.study.axis in ("n_antennas", "n_targets", "power_dbw", "radar_sinr_db"):
            axes.set_xticks(x)
        if self.measure == "dep":
            axes.plot(x, 1 - x, ":", color="0.4", label=r"limit, $1-\epsilon$")


@dataclass(frozen=True)
class Convergence(Against):
    """BCD's mean rate after each iteration, under the oracle's as a level line."""

    methods: Sequence[str] = ("bcd", "oracle")

    def chart(self, store: Store, base: Scenario) -> Chart:
        curves = [curve for colluding in KINDS for curve in self._curves(store, base, colluding)]
        return Chart("iteration", "Iteration", "covert_rate", curves, self._decorate)

    def _curves(self, store: Store, base: Scenario, colluding: bool) -> Iterator[Curve]:
        for n, name in zip(self.study.values, _LOOKS, strict=True):
            case, look = self.study.case(base, n, colluding, "bcd"), line_style(name)
            histories = [rates_after(each, ITERATIONS) for each in store.solutions(case)]
            means, final = PairedMeans(np.transpose(histories)), store.summary(case)
            climb = [replace(final, covert_rate=means.mean(i)) for i in range(len(ITERATIONS))]
            marks = [ITERATIONS.index(count) for count in (1, 3, 10, 30)]
            solid = look | {"linestyle": "-", "markevery": marks}
            yield Curve(f"bcd, $N={n}$", colluding, ITERATIONS, climb, solid)
            best = store.summary(case._replace(method="oracle"))
            ends = (ITERATIONS[0], ITERATIONS[-1])
            yield Curve(f"oracle, $N={n}$", colluding, ends, [best] * 2, look | {"linestyle": ":"})

    def _decorate(self, axes: Axes) -> None:
        axes.set_xscale("symlog", linthresh=1, linscale=0.35)
        axes.set_xticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
        axes.set_xlim(-0.3, 130)
        axes.minorticks_off()


@dataclass(frozen=True)
class TrueError(Against):
    """The DEP of the oracle's designs when every warden is really some way off its angle."""

    methods: Sequence[str] = ("oracle",)

    def chart(self, store: Store, base: Scenario) -> Chart:
        curves = [curve for colluding in KINDS for curve in self._curves(store, base, colluding)]
        limit = 1 - base.detector_epsilons.min()

        def mark_limit(axes: Axes) -> None:
            axes.axhline(limit, linestyle=":", color="0.4", label=r"limit, $1-\epsilon$")

        return Chart("true_error_deg", "True angle error (degrees)", "dep", curves, mark_limit)

    def _curves(self, store: Store, base: Scenario, colluding: bool) -> Iterator[Curve]:
        for error, name in zip(self.study.values, _LOOKS, strict=True):
            case = self.study.case(base, error, colluding, "oracle")
            summary, solved = store.summary(case), list(filter(None, store.solutions(case)))
            summaries = [
                replace(summary, dep=mean_interval(deps) if deps else None)
                for deps in ([dep_off_angle(s, true) for s in solved] for true in TRUE_ERRORS_DEG)
            ]
            label = rf"robust, $\delta={error:g}^\circ$" if error else "nominal"
            look = line_style(name) | {"markevery": 10}
            yield Curve(label, colluding, TRUE_ERRORS_DEG.tolist(), summaries, look)


def rates_after(solution: Solution | None, iterations: Sequence[int]) -> Real:
    """The rate after so many iterations: the last one once stopped, and zero if infeasible."""
    return np.take(solution.history if solution else (0.0,), iterations, mode="clip")


def dep_off_angle(solution: Solution, error_deg: float) -> float:
    """The best detector's DEP when every warden's true angle is ``error_deg`` off the nominal."""
    scenario = solution.scene.scenario
    angles = np.clip(np.add(scenario.target_angles_deg, error_deg), 0, 180)
    true = solution.scene.with_scenario(
        scenario.replace(target_angles_deg=angles, angle_error_deg=0)
    )
    return float(evaluate(true, solution.design).dep.min())
