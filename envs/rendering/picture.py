"""The picture of an episode: both rails, the beam pattern, and the rate and margins so far."""

from collections.abc import Sequence
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ma_dfrc.arrays import Real
from ma_dfrc.design import Design
from ma_dfrc.evaluation import Report
from ma_dfrc.physics.response import target_rows, user_channels
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene

_USERS, _RADAR, _WARDENS, _FAINT = "#0072b2", "#e69f00", "#c22a2a", "#d9e6ef"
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
_PATTERN_RANGE_DB = 50
_MARGIN_RANGE_DB = 100


class Picture:
    """A figure of 960 × 576 pixels that is redrawn for each frame. It needs no display."""

    def __init__(self) -> None:
        with matplotlib.style.context(_STYLE):
            figure = Figure(figsize=(10, 6), dpi=96)
            self._canvas = FigureCanvasAgg(figure)
            self._rails = figure.add_axes((0.075, 0.70, 0.905, 0.20))
            self._pattern = figure.add_axes((0.075, 0.08, 0.52, 0.47))
            self._rate = figure.add_axes((0.67, 0.37, 0.31, 0.18))
            self._margins = figure.add_axes((0.67, 0.08, 0.31, 0.18))
            self._headline = figure.text(0.075, 0.955, "", size=12, weight="bold")

    def draw(
        self, scene: Scene, designs: Sequence[Design], reports: Sequence[Report], steps: int
    ) -> NDArray[np.uint8]:
        """The last of an episode's designs on its scene, with the history that led to it."""
        now, last = len(designs) - 1, reports[-1]
        verdict = (
            "all constraints hold" if last.feasible else f"breaks {', '.join(last.violations)}"
        )
        self._headline.set_text(f"Step {now} of {steps}:  {last.sum_rate:.2f} bit/s/Hz,  {verdict}")
        self._headline.set_color("black" if last.feasible else _WARDENS)
        with matplotlib.style.context(_STYLE):
            for axes in self._canvas.figure.axes:
                axes.clear()
            _draw_rails(self._rails, scene, designs[0], designs[-1])
            _draw_pattern(self._pattern, scene.scenario, designs[-1])
            _draw_rate(self._rate, reports)
            _draw_margins(self._margins, scene.scenario, reports)
            for axes in (self._rate, self._margins):
                axes.set_xlim(0, max(steps, now))
                axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
            self._canvas.draw()
        return np.asarray(self._canvas.buffer_rgba())[..., :3].copy()


def _draw_rails(axes: Axes, scene: Scene, first: Design, design: Design) -> None:
    scenario = scene.scenario
    length = scenario.region_wavelengths
    along = np.linspace(0, length, 800)
    power = np.sum(np.abs(user_channels(scene, along * scenario.wavelength_m)) ** 2, axis=0)
    shape = 1 + 2 * power / (power.max() or 1.0)
    axes.fill_between(along, 1, shape, color=_FAINT, label="users' channel power")
    rails = (1, first.tx_m, design.tx_m, _USERS), (0, first.rx_m, design.rx_m, _RADAR)
    for height, start_m, now_m, colour in rails:
        heights = np.full(len(now_m), height)
        axes.plot([0, length], [height, height], color="0.4", linewidth=1.5)
        label = "start" if height else None
        axes.plot(start_m / scenario.wavelength_m, heights, "|", color="0.3", ms=9, label=label)
        axes.plot(now_m / scenario.wavelength_m, heights, "^", color=colour, ms=10, mec="white")
    edge = 0.015 * length or 0.5
    axes.set(xlim=(-edge, length + edge), ylim=(-0.5, 3.1), xlabel="Position (wavelengths)")
    axes.set_yticks([0, 1], ["receive", "transmit"])
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.set_title("Antennas")
    _legend_above(axes)


def _draw_pattern(axes: Axes, scenario: Scenario, design: Design) -> None:
    targets = np.array(scenario.target_angles_deg)
    angles = np.union1d(np.linspace(0, 180, 1441), targets)
    rows = target_rows(scenario, angles, design.tx_m)
    beams = np.sum(np.abs(rows @ design.beams) ** 2, axis=1)
    radar = np.sum((rows @ design.radar_covariance) * rows.conj(), axis=1).real
    axes.plot(angles, _decibels(radar), color=_RADAR, linewidth=0.9, label="radar")
    axes.plot(angles, _decibels(beams), color=_USERS, linewidth=1.1, label="users' beams")
    for w, error in enumerate(scenario.per_target("angle_error_deg")):
        label = None if w else "wardens"
        axes.axvline(targets[w], color=_WARDENS, linestyle="--", linewidth=1, label=label, zorder=1)
        axes.axvspan(targets[w] - error, targets[w] + error, color=_WARDENS, alpha=0.15, lw=0)
    top = scenario.power_dbw + 10 * np.log10(scenario.n_antennas) + 1
    leaks = np.maximum(_decibels(beams[np.searchsorted(angles, targets)]), top - _PATTERN_RANGE_DB)
    axes.plot(targets, leaks, "o", color=_WARDENS, ms=5, clip_on=False)
    axes.set(xlim=(0, 180), ylim=(top - _PATTERN_RANGE_DB, top), xticks=range(0, 181, 30))
    axes.set(xlabel="Angle from the rail (degrees)", ylabel="Power with array gain (dBW)")
    axes.set_title("Beam pattern")
    _legend_above(axes)


def _draw_rate(axes: Axes, reports: Sequence[Report]) -> None:
    rates = np.array([report.sum_rate for report in reports])
    broken = np.flatnonzero([not report.feasible for report in reports])
    axes.plot(rates, ".-", color=_USERS, ms=4, clip_on=False)
    if len(broken):
        axes.plot(broken, rates[broken], "x", color=_WARDENS, label="infeasible", clip_on=False)
        _legend_above(axes)
    axes.set_ylim(max(rates.min() - 1, 0), rates.max() + 1)
    axes.set_title("Sum rate")
    axes.set_ylabel("bit/s/Hz")


def _draw_margins(axes: Axes, scenario: Scenario, reports: Sequence[Report]) -> None:
    floors, epsilon = scenario.per_target("radar_sinr_db"), scenario.detector_epsilons
    radar = [np.min(report.radar_sinr_db - floors) for report in reports]
    curves = {"radar": (radar, _RADAR, "-", 2.5)}
    if scenario.covertness != "none":
        exact = scenario.covertness == "dep"
        used = [
            np.max((1 - r.dep) / epsilon if exact else r.kl / (2 * epsilon**2)) for r in reports
        ]
        curves["covertness"] = (list(-_decibels(np.array(used))), _WARDENS, "--", 1.2)
    axes.axhspan(-_MARGIN_RANGE_DB, 0, color="0.94")
    reach = 3.0
    for label, (values, colour, dashes, width) in curves.items():
        shown = np.clip(values, -_MARGIN_RANGE_DB, _MARGIN_RANGE_DB)
        axes.plot(shown, color=colour, linestyle=dashes, linewidth=width, label=label)
        reach = max(reach, 1.1 * np.abs(shown).max())
    axes.set(ylim=(-reach, reach), xlabel="Step", ylabel="dB")
    axes.set_title("Margins")
    _legend_above(axes)


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0, borderpad=0.3)


def _decibels(power: Real) -> Real:
    return 10 * np.log10(np.maximum(power, 1e-30))
