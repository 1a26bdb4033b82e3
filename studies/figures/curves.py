"""The nine figures: which solves each needs, and the curves it makes of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, product

import numpy as np
from matplotlib.axes import Axes

from ma_dfrc.arrays import Real
from ma_dfrc.evaluation import evaluate
from ma_dfrc.scenario import Scenario
from ma_dfrc.solution import Solution

from ..reporting.statistics import mean_interval
from ..reporting.style import axis_label, line_style, plain
from .axes import CONVERGENCE, KINDS, ROBUST_DESIGNS, Study
from .chart import Chart, Curve, Points, mark_limit
from .schemes import Scheme
from .store import Case, Store

ITERATIONS = (*range(10), *range(10, 30, 2), *range(30, 101, 5))
TRUE_ERRORS_DEG = np.arange(-40, 41) / 40
_LOOKS = ("fpa", "bcd", "oracle")  # for curves that are not methods: light to dark


class Against(Chart):
    """Each method's mean rate, or DEP, against one field."""

    def __init__(
        self, study: Study, schemes: Sequence[Scheme], measure: str = "covert_rate"
    ) -> None:
        self.study, self.measure = study, measure
        self.schemes = [each for each in schemes if each.covert or measure != "dep"]
        self.x_name, self.x_label = study.axis, axis_label(study.axis)
        self.note = _note_on(self.schemes)

    def curves(self, base: Scenario) -> Iterator[Curve]:
        for colluding, (index, scheme) in product(KINDS, enumerate(self.schemes)):
            scenarios = {x: self.study.scenario(base, x, colluding) for x in self.study.values}
            cases = {x: scheme.case(scenario) for x, scenario in scenarios.items()}
            yield Curve(plain(scheme.name), colluding, line_style(scheme.look, index), cases)

    def decorate(self, axes: Axes, base: Scenario) -> None:
        x = np.array(self.study.values)
        if self.study.axis in ("n_antennas", "n_targets", "power_dbw", "radar_sinr_db"):
            axes.set_xticks(x)
        if self.measure == "dep":
            axes.plot(x, 1 - x, ":", color="0.4", label=r"limit, $1-\epsilon$")


class Convergence(Chart):
    """BCD's mean rate after each iteration, under the oracle's as a level line."""

    x_name, x_label = "iteration", "Iteration"

    def __init__(self, schemes: Sequence[Scheme]) -> None:
        kinds = [(each, each.method.partition(":")[0]) for each in schemes if each.covert]
        climbing = [each for each, kind in kinds if kind == "bcd"]
        self.schemes = climbing and climbing + [each for each, kind in kinds if kind == "oracle"]
        self.note = _note_on(self.schemes)

    def curves(self, base: Scenario) -> Iterator[Curve]:
        marks = [ITERATIONS.index(count) for count in (1, 3, 10, 30)]
        for colluding, (n, name) in product(KINDS, zip(CONVERGENCE.values, _LOOKS, strict=True)):
            for scheme, dashes in zip(self.schemes, cycle(("-", "--", "-.")), strict=False):
                level = scheme.method.startswith("oracle")
                x = (ITERATIONS[0], ITERATIONS[-1]) if level else ITERATIONS
                line = {"linestyle": ":"} if level else {"linestyle": dashes, "markevery": marks}
                case = scheme.case(CONVERGENCE.scenario(base, n, colluding))
                label = f"{plain(scheme.name)}, $N={n}$"
                yield Curve(label, colluding, line_style(name) | line, dict.fromkeys(x, case))

    def points(self, store: Store, curve: Curve) -> Points:
        final = store.summary(case := curve.cases[0])
        if case.method.startswith("oracle"):
            return dict.fromkeys(curve.cases, final)
        rates = np.transpose([rates_after(each, ITERATIONS) for each in store.solutions(case)])
        climb = (replace(final, covert_rate=mean_interval(each)) for each in rates)
        return dict(zip(ITERATIONS, climb, strict=True))

    def decorate(self, axes: Axes, base: Scenario) -> None:
        axes.set_xscale("symlog", linthresh=1, linscale=0.35)
        axes.set_xticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
        axes.set_xlim(-0.3, 130)
        axes.minorticks_off()


class TrueError(Chart):
    """The DEP of the oracle's designs when every warden is really some way off its angle."""

    x_name, x_label, measure = "true_error_deg", "True angle error (degrees)", "dep"

    def curves(self, base: Scenario) -> Iterator[Curve]:
        designs = zip(ROBUST_DESIGNS.values, _LOOKS, strict=True)
        for colluding, (error, name) in product(KINDS, designs):
            label = rf"robust, $\delta={error:g}^\circ$" if error else "nominal"
            case = Case(ROBUST_DESIGNS.scenario(base, error, colluding), "oracle")
            cases = dict.fromkeys(TRUE_ERRORS_DEG.tolist(), case)
            yield Curve(label, colluding, line_style(name) | {"markevery": 10}, cases)

    def points(self, store: Store, curve: Curve) -> Points:
        summary, solved = store.summary(curve.cases[0]), store.solutions(curve.cases[0])
        deps = {x: [dep_off_angle(each, x) for each in solved] for x in curve.cases}
        return {x: replace(summary, dep=mean_interval(each)) for x, each in deps.items()}

    def decorate(self, axes: Axes, base: Scenario) -> None:
        mark_limit(base, axes)


def _note_on(schemes: Sequence[Scheme]) -> str:
    return " ".join(sorted(filter(None, (scheme.note for scheme in schemes))))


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
