"""The nine figures: which solves each needs, and the curves it makes of them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Self

import numpy as np
from matplotlib.axes import Axes

from ma_dfrc.arrays import Real
from ma_dfrc.evaluation import evaluate
from ma_dfrc.scenario import Scenario
from ma_dfrc.solution import Solution

from ..reporting.statistics import mean_interval
from ..reporting.style import axis_label, line_style, plain
from .axes import KINDS, Study
from .chart import Chart, Curve, mark_limit
from .schemes import Scheme
from .store import Case, Store

ITERATIONS = (*range(10), *range(10, 30, 2), *range(30, 101, 5))
TRUE_ERRORS_DEG = np.arange(-40, 41) / 40
_LOOKS = ("fpa", "bcd", "oracle")  # for curves that are not methods: light to dark


@dataclass(frozen=True)
class Against:
    """Each method's mean rate, or DEP, against one field."""

    study: Study
    schemes: Sequence[Scheme]
    measure: str = "covert_rate"

    def showing(self, schemes: Sequence[Scheme]) -> Self:
        """The same figure of those among the schemes that belong in it."""
        return replace(self, schemes=[s for s in schemes if s.covert or self.measure != "dep"])

    def cases(self, base: Scenario) -> list[Case]:
        """The solves that it needs."""
        return [
            scheme.case(self.study.scenario(base, value, colluding))
            for value in self.study.values
            for colluding in KINDS
            for scheme in self.schemes
        ]

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        """Write its PDF, PNG and CSV."""
        axis, x = self.study.axis, self.study.values
        curves = [
            Curve(
                plain(scheme.name),
                colluding,
                x,
                [store.summary(scheme.case(self.study.scenario(base, at, colluding))) for at in x],
                line_style(scheme.look, index),
            )
            for colluding in KINDS
            for index, scheme in enumerate(self.schemes)
        ]
        label = "Wardens $W$" if axis == "n_targets" else axis_label(axis)
        Chart(axis, label, self.measure, curves, self._decorate, note=self._note).save(stem)

    @property
    def _note(self) -> str:
        return " ".join(sorted(filter(None, (scheme.note for scheme in self.schemes))))

    def _decorate(self, axes: Axes) -> None:
        x = np.array(self.study.values)
        if self.study.axis in ("n_antennas", "n_targets", "power_dbw", "radar_sinr_db"):
            axes.set_xticks(x)
        if self.measure == "dep":
            axes.plot(x, 1 - x, ":", color="0.4", label=r"limit, $1-\epsilon$")


@dataclass(frozen=True)
class Convergence(Against):
    """BCD's mean rate after each iteration, under the oracle's as a level line."""

    def showing(self, schemes: Sequence[Scheme]) -> Self:
        kinds = [(each, each.method.partition(":")[0]) for each in schemes if each.covert]
        climbing = [each for each, kind in kinds if kind == "bcd"]
        levels = [each for each, kind in kinds if kind == "oracle"]
        return replace(self, schemes=climbing and climbing + levels)

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        curves = [*self._curves(store, base)]
        Chart(
            "iteration", "Iteration", "covert_rate", curves, self._decorate, note=self._note
        ).save(stem)

    def _curves(self, store: Store, base: Scenario) -> Iterator[Curve]:
        for colluding, (n, name) in product(KINDS, zip(self.study.values, _LOOKS, strict=True)):
            for scheme, dashes in zip(self.schemes, cycle(("-", "--", "-.")), strict=False):
                case = scheme.case(self.study.scenario(base, n, colluding))
                label, final = f"{plain(scheme.name)}, $N={n}$", store.summary(case)
                if scheme.method.startswith("oracle"):
                    ends, dotted = (ITERATIONS[0], ITERATIONS[-1]), {"linestyle": ":"}
                    yield Curve(label, colluding, ends, [final] * 2, line_style(name) | dotted)
                    continue
                histories = [rates_after(each, ITERATIONS) for each in store.solutions(case)]
                climb = [
                    replace(final, covert_rate=mean_interval(r)) for r in np.transpose(histories)
                ]
                marks = [ITERATIONS.index(count) for count in (1, 3, 10, 30)]
                look = line_style(name) | {"linestyle": dashes, "markevery": marks}
                yield Curve(label, colluding, ITERATIONS, climb, look)

    def _decorate(self, axes: Axes) -> None:
        axes.set_xscale("symlog", linthresh=1, linscale=0.35)
        axes.set_xticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
        axes.set_xlim(-0.3, 130)
        axes.minorticks_off()


@dataclass(frozen=True)
class TrueError(Against):
    """The DEP of the oracle's designs when every warden is really some way off its angle."""

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        curves, mark = [*self._curves(store, base)], partial(mark_limit, base)
        Chart("true_error_deg", "True angle error (degrees)", "dep", curves, mark).save(stem)

    def _curves(self, store: Store, base: Scenario) -> Iterator[Curve]:
        for colluding, (error, name) in product(KINDS, zip(self.study.values, _LOOKS, strict=True)):
            case = self.schemes[0].case(self.study.scenario(base, error, colluding))
            summary, solved = store.summary(case), store.solutions(case)
            summaries = [
                replace(summary, dep=mean_interval([dep_off_angle(each, true) for each in solved]))
                for true in TRUE_ERRORS_DEG
            ]
            label = rf"robust, $\delta={error:g}^\circ$" if error else "nominal"
            look = line_style(name) | {"markevery": 10}
            yield Curve(label, colluding, TRUE_ERRORS_DEG.tolist(), summaries, look)


def rates_after(solution: Solution | None, iterations: Sequence[int]) -> Real:
    """The rate after so many iterations: the last one once stopped, and zero if infeasible."""
    return np.take(solution.history if solution else (0.0,), iterations, mode="clip")


def dep_off_angle(solution: Solution | None, error_deg: float) -> float:
    """The best detector's DEP when every warden's true angle is ``error_deg`` off the nominal."""
    if solution is None:
        return np.nan
    scenario = solution.scene.scenario
    angles = np.clip(np.add(scenario.target_angles_deg, error_deg), 0, 180)
    true = solution.scene.with_scenario(
        scenario.replace(target_angles_deg=angles, angle_error_deg=0)
    )
    return float(evaluate(true, solution.design).dep.min())
