"""Rate and DEP against the size of each error, for designs that ignore it and that allow for it."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from matplotlib.figure import Figure

from ma_dfrc.scenario import Scenario

from ..reporting import style
from ..reporting.spreadsheet import headings
from ..reporting.statistics import mean_interval
from ..reporting.summary import Summary
from .axes import Study
from .chart import DEP_LABEL, cells, mark_limit, save
from .store import Case, Store

ERRORS = (
    Study("position_error_wavelengths", (0, 0.005, 0.01, 0.02, 0.04)),
    Study("phase_error_deg", (0, 1, 2, 5, 10)),
    Study("path_angle_error_deg", (0, 0.5, 1, 2, 4)),
    Study("target_distance_m", (12.5, 25, 50, 100, 200, 400), {"wavefront": "spherical"}),
)
_DESIGNS = {"nominal": ("nominal", "fpa"), "robust": ("search", "oracle")}  # method and look
_NOTE = (
    "Hollow markers: some designs break a constraint; their rates count all the same. "
    "Under position and phase errors the DEP is the one that holds with {:g}% confidence."
)

Curves = dict[str, list[Summary]]


class NominalAgainstRobust:
    """Both designs are judged in the world with the error. An infeasible one keeps its figures."""

    def cases(self, base: Scenario) -> list[Case]:
        """The solves that it needs."""
        return [case for study in ERRORS for name in _DESIGNS for case in _cases(study, base, name)]

    def save(self, store: Store, base: Scenario, stem: Path) -> None:
        """Write its PDF, PNG and CSV."""
        panels = [
            {name: [_summary(store, c) for c in _cases(study, base, name)] for name in _DESIGNS}
            for study in ERRORS
        ]
        save(stem, _lines(panels), lambda: _draw(panels, base))


def _cases(study: Study, base: Scenario, design: str) -> list[Case]:
    scenarios = (study.scenario(base, size, base.colluding) for size in study.values)
    return [Case(each, _DESIGNS[design][0]) for each in scenarios]


def _summary(store: Store, case: Case) -> Summary:
    """With the sum rate in place of the covert rate, and the DEP over all designs."""
    rows = store.rows(case)
    return replace(
        store.summary(case),
        covert_rate=mean_interval([row.sum_rate or 0.0 for row in rows]),
        dep=mean_interval([row.dep for row in rows]),
    )


def _draw(panels: list[Curves], base: Scenario) -> Figure:
    figure = style.PaperFigure(figsize=(2 * style.COLUMN_INCHES, 3.7))
    grid = figure.subplots(2, len(ERRORS), sharex="col", sharey="row")
    for (rate, dep), study, curves in zip(grid.T, ERRORS, panels, strict=True):
        for name, summaries in curves.items():
            look = style.line_style(_DESIGNS[name][1])
            style.draw_curve(rate, study.values, summaries, name, look, lambda s: s.covert_rate)
            style.draw_curve(dep, study.values, summaries, name, look, lambda s: s.dep)
        mark_limit(base, dep)
        dep.set(xlabel=style.axis_label(study.axis), ylim=(-0.04, 1.04))
        if study.fixed:
            dep.set(xscale="log", xlabel=f"{dep.get_xlabel()},\nspherical wavefront")
            dep.set_xticks(study.values[1::2], [f"{size:g}" for size in study.values[1::2]])
            dep.minorticks_off()
    grid[0, 0].set_ylabel("True sum rate (bit/s/Hz)")
    grid[1, 0].set_ylabel(DEP_LABEL)
    figure.legend(*grid[1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel(_NOTE.format(100 * base.confidence), fontsize=7)
    return figure


def _lines(panels: list[Curves]) -> Iterator[list[object]]:
    means = headings("sum_rate", "dep", "chance")
    yield ["field", "value", "design", *means, "scenes", "feasible", "failed"]
    for study, curves in zip(ERRORS, panels, strict=True):
        for name, summaries in curves.items():
            for size, each in zip(study.values, summaries, strict=True):
                figures = [*cells(each.covert_rate), *cells(each.dep), *cells(each.chance)]
                yield [study.axis, size, name, *figures, each.scenes, each.feasible, each.failed]
