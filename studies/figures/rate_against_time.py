"""Every method's rate against its processor time a scene, as its budget varies."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ma_dfrc import envs
from ma_dfrc.errors import InputError
from ma_dfrc.evaluation import Report
from ma_dfrc.optim import solve
from ma_dfrc.repeatable import single_threaded
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from ..methods.arena import Arena
from ..methods.method import NotApplicable
from ..methods.players import POLICIES, NamedPolicy
from ..reporting import style
from ..reporting.spreadsheet import headings
from ..reporting.statistics import Estimate, mean_interval, ratio
from .chart import cells, save
from .store import Case, Store


class Ladder(NamedTuple):
    """The option that sets a method's work, the values to try and the default among them."""

    option: str = ""
    values: Sequence[float | None] = (None,)
    default: float | None = None


_EPISODES = Ladder("episode_steps", (4, 8, 16, 32), 32)

LADDERS = {
    "upper-bound": Ladder(),
    "oracle": Ladder(),
    "search": Ladder("effort", (0.03, 0.1, 0.3, 1, 3), 1),
    "pso": Ladder("budget", (30, 100, 300, 1000, 3000, 10_000), 10_000),
    "gradient": Ladder("budget", (10, 30, 100, 300, 1000, 3000), 300),
    "aps": Ladder("budget", (50, 150, 500, 2000, 6000), 2000),
    "sampling": Ladder("budget", (10, 100, 500, 2500, 10_000), 2500),
    "bcd": Ladder("max_iterations", (1, 10, 100), 100),
    "gas": Ladder(),
    "sparse": Ladder(),
    "fpa": Ladder(),
    "planner": Ladder(),
    "expert": Ladder(),
    "agent": _EPISODES,
    "channel-agent": _EPISODES,
    "zero-forcing": _EPISODES,
    "greedy": _EPISODES,
    "random": Ladder(),
    "still": Ladder(),
}


class Timed(NamedTuple):
    """One method at one budget: its means over the scenes."""

    method: str
    budget: float | None
    seconds: float
    rate: Estimate
    share: Estimate | None
    feasible: int


class RateAgainstTime:
    """Times need one process and one thread, so this figure bypasses the store and its workers."""

    def cases(self, base: Scenario) -> list[Case]:
        """No stored solves."""
        return []

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        """Measure, and write the PDF, PNG and CSV."""
        points = self.measure(base, store.seeds)
        save(stem, self._lines(points, len(store.seeds)), lambda: self.draw(points, base))

    def measure(self, base: Scenario, seeds: range) -> list[Timed]:
        """All methods take turns on each scene, so the machine's changing pace hits all alike."""
        runs = dict(self._runs(base))
        rates, seconds = np.zeros((2, len(runs), len(seeds)))
        feasible = np.zeros(len(runs), int)
        with single_threaded():
            for column, seed in enumerate(seeds):
                scene = base.sample(seed, split="test")
                for row, run in enumerate(runs.values()):
                    began = time.process_time()
                    report = run(scene)
                    seconds[row, column] = time.process_time() - began
                    rates[row, column] = report.covert_rate
                    feasible[row] += report.feasible
        best = rates[list(runs).index(("oracle", None))]
        means: list[Any] = [(mean_interval(each), ratio(each, best)) for each in rates]
        return [
            Timed(name, value, seconds[i].mean(), means[i][0], means[i][1], feasible[i])
            for i, (name, value) in enumerate(runs)
        ]

    def _runs(self, base: Scenario) -> Iterator[tuple[Any, Callable[[Scene], Report]]]:
        """Each method that applies, at each budget, after a first run that loads and compiles."""
        for method, ladder in LADDERS.items():
            with suppress(InputError, NotApplicable):
                for value in ladder.values:
                    run = _run_of(method, base, {} if value is None else {ladder.option: value})
                    run(base.sample(0, split="validation"))
                    yield (method, value), run

    def draw(self, points: Sequence[Timed], base: Scenario) -> Figure:
        """All methods, and beside them the top of the range."""
        figure = style.PaperFigure(figsize=(2 * style.COLUMN_INCHES, 3.1))
        whole, top = figure.subplots(1, 2)
        for index, method in enumerate(dict.fromkeys(point.method for point in points)):
            own, look = [p for p in points if p.method == method], style.line_style(method, index)
            default = next(p for p in own if p.budget == LADDERS[method].default)
            for axes in (whole, top):
                curve = [p.seconds for p in own], [p.rate.mean for p in own]
                axes.plot(*curve, **look | {"linestyle": "-", "markersize": 2.5, "linewidth": 0.8})
                large = look | {"linestyle": "none", "markersize": 6, "markeredgewidth": 0}
                axes.plot(default.seconds, default.rate.mean, label=method, zorder=3, **large)
        for axes in (whole, top):
            axes.set(xscale="log", xlabel="Processor time a scene (s)")
            axes.xaxis.set_major_formatter("{x:g}")
        whole.set(
            ylabel=style.rate_label(base.n_targets), title="Large markers are the default budgets"
        )
        if oracle := next(point.rate.mean for point in points if point.method == "oracle"):
            top.set(ylim=(0.9 * oracle, 1.008 * oracle), title="The top tenth, enlarged")
            share = top.secondary_yaxis(
                "right", functions=(lambda y: 100 * y / oracle, lambda y: y * oracle / 100)
            )
            share.set_ylabel("Share of the oracle (%)")
        figure.legend(
            *whole.get_legend_handles_labels(), loc="outside right center", handlelength=1
        )
        return figure

    def _lines(self, points: Sequence[Timed], scenes: int) -> Iterator[list[object]]:
        means = headings("covert_rate", "share")
        yield ["method", "option", "value", "seconds", *means, "scenes", "feasible"]
        for method, budget, seconds, *estimates, feasible in points:
            numbers = [round(float(seconds), 5), *(c for each in estimates for c in cells(each))]
            yield [method, LADDERS[method].option, budget, *numbers, scenes, feasible]


def _run_of(method: str, base: Scenario, options: dict[str, Any]) -> Callable[[Scene], Report]:
    """From a scene to the verdict on a method's design. A policy plays a whole episode for it."""
    if method not in POLICIES:
        return lambda scene: solve(scene, method, **options).report
    # Seated once, so that making the environment is not timed.
    policy, env, _ = NamedPolicy(method, method, Arena(None, **options)).seat(base.sample(0), 0)
    return lambda scene: envs.run_episode(env.unwrapped, policy, seed=0, scene=scene).report
