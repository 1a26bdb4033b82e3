"""The picture of an episode: the antennas, the beam pattern, and the score and margins so far."""

from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ma_dfrc.arrays import to_db
from ma_dfrc.design import Design
from ma_dfrc.evaluation import Report
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

from .arrays_panel import draw_plane, draw_rails
from .palette import RADAR, USERS, WARDENS, legend_above
from .pattern import draw_pattern

_STYLE: list[Any] = [
    "default",
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    },
]
_MARGIN_RANGE_DB = 100

# Left, bottom, width and height of the antennas, the pattern, the score and the margins.
_RAILS = (
    (0.075, 0.70, 0.905, 0.20),
    (0.075, 0.08, 0.52, 0.47),
    (0.67, 0.37, 0.31, 0.18),
    (0.67, 0.08, 0.31, 0.18),
)
_BELIEF = (
    (0.075, 0.52, 0.905, 0.38),
    (0.075, 0.08, 0.52, 0.30),
    (0.67, 0.28, 0.31, 0.10),
    (0.67, 0.08, 0.31, 0.10),
)
_PLANE = (
    (0.06, 0.21, 0.42, 0.68),
    (0.57, 0.62, 0.41, 0.27),
    (0.57, 0.34, 0.41, 0.14),
    (0.57, 0.08, 0.41, 0.14),
)
_COLOUR_BAR = 0.08, 0.085, 0.38, 0.025


def draw_picture(
    scene: Scene,
    designs: Sequence[Design],
    reports: Sequence[Report],
    steps: int,
    belief: Any,
    ports: Any = None,
) -> FigureCanvasAgg:
    """The last of an episode's designs on its scene, with the history that led to it.

    It has 960 × 576 pixels, and needs no display. With ``ports``, each step has placed one
    antenna, and only the last one has beams.
    """
    scenario, now = scene.scenario, len(designs) - 1
    objective, last = objective_of(scenario), reports[-1]
    placed = scenario.n_antennas if ports is None else now
    whole = placed == scenario.n_antennas
    verdict = "all constraints hold"
    if not last.feasible:
        verdict = f"breaks {', '.join(last.violations)}"
    outcome = f"{last.objective_value:.2f} {objective.unit},  {verdict}" if whole else "picking"
    layout = _PLANE if scenario.planar else _BELIEF if belief else _RAILS
    with matplotlib.style.context(_STYLE):
        figure = Figure(figsize=(10, 6), dpi=96)
        colour = WARDENS if whole and not last.feasible else "black"
        headline = f"Step {now} of {steps}:  {outcome}"
        figure.text(0.075, 0.955, headline, size=12, weight="bold", color=colour)
        shown, antennas = designs if ports is None else designs[-1:], figure.add_axes(layout[0])
        if scenario.planar:
            bar = figure.add_axes(_COLOUR_BAR)
            draw_plane(antennas, bar, scene, shown, last.objective_value, placed)
        else:
            draw_rails(antennas, scene, shown, belief, placed, ports)
        if whole:
            wide = (*layout[1][:2], layout[0][2], layout[1][3])
            axes = figure.add_axes(layout[1] if ports is None or scenario.planar else wide)
            draw_pattern(axes, scenario, designs[-1], power_w=scenario.power_w)
            axes.set_title("Pattern" if scenario.planar else "Beam pattern")
            legend_above(axes)
        if ports is None:
            _draw_history(figure, *layout[2:], scenario, reports, max(steps, now))
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
    return canvas


def _draw_history(
    figure: Figure,
    upper: Any,
    lower: Any,
    scenario: Scenario,
    reports: Sequence[Report],
    steps: int,
) -> None:
    if not scenario.n_targets:  # the score takes the margins' room too
        upper = (*lower[:3], upper[1] + upper[3] - lower[1])
    panels = [figure.add_axes(upper)]
    _draw_score(panels[0], scenario, reports)
    if scenario.n_targets:
        panels.append(figure.add_axes(lower))
        _draw_margins(panels[1], scenario, reports)
    for axes in panels:
        axes.set_xlim(0, steps)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    panels[-1].set_xlabel("Step")


def _draw_score(axes: Axes, scenario: Scenario, reports: Sequence[Report]) -> None:
    values, objective = np.array([r.objective_value for r in reports]), objective_of(scenario)
    broken = np.flatnonzero([not report.feasible for report in reports])
    axes.plot(values, ".-", color=USERS, ms=4, clip_on=False)
    if len(broken):
        axes.plot(broken, values[broken], "x", color=WARDENS, label="infeasible", clip_on=False)
        legend_above(axes)
    axes.margins(y=0.15)
    axes.set_title(objective.label[0].upper() + objective.label[1:], parse_math=False)
    axes.set_ylabel(objective.unit)


def _draw_margins(axes: Axes, scenario: Scenario, reports: Sequence[Report]) -> None:
    floors, epsilon = scenario.per_target("radar_sinr_db"), scenario.detector_epsilons
    radar = [np.min(report.radar_sinr_db[scenario.held_hypotheses] - floors) for report in reports]
    curves = {"radar": (radar, RADAR, "-", 2.5)}
    if scenario.covertness != "none":
        exact = scenario.covertness == "dep"
        used = [
            np.max((1 - r.dep) / epsilon if exact else r.kl / (2 * epsilon**2)) for r in reports
        ]
        curves["covertness"] = (list(-to_db(np.array(used))), WARDENS, "--", 1.2)
    axes.axhspan(-_MARGIN_RANGE_DB, 0, color="0.94")
    reach = 3.0
    for label, (values, colour, dashes, width) in curves.items():
        shown = np.clip(values, -_MARGIN_RANGE_DB, _MARGIN_RANGE_DB)
        axes.plot(shown, color=colour, linestyle=dashes, linewidth=width, label=label)
        reach = max(reach, 1.1 * np.abs(shown).max())
    axes.set(ylim=(-reach, reach), ylabel="dB")
    axes.set_title("Margins")
    legend_above(axes)
