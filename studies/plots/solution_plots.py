"""A solution's beampattern, channel gain and rates: one function a panel, and all in one figure."""

from io import BytesIO
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ma_dfrc.arrays import Places, Real, to_db
from ma_dfrc.envs.rendering.palette import RADAR, USERS, WARDENS
from ma_dfrc.envs.rendering.pattern import draw_pattern
from ma_dfrc.errors import InputError, whole_number
from ma_dfrc.files.saving import check_target
from ma_dfrc.files.storage import FilePath, write_atomically
from ma_dfrc.physics.objectives import objective_of
from ma_dfrc.physics.region import places_of, positions_of, region_of
from ma_dfrc.physics.response import user_channels
from ma_dfrc.scene import Scene
from ma_dfrc.solution import Solution

from ..reporting.style import (
    COLUMN_INCHES,
    PaperFigure,
    axes_or_new,
    figure_style,
    legend_over,
    plain,
)

_GAIN_RANGE_DB = 30  # deeper fades would squash the peaks, where the antennas stand
_MOST_CURVES = 4  # with more users, their own curves hide the mean
_WAVES_AT_ONCE = 2**21


def plot_beampattern(solution: Solution, ax: Axes | None = None) -> Axes:
    """The power sent towards each angle, by the users' beams and by the radar signal.

    Dashed lines mark the targets, and dots the beams' power that reaches them.
    """
    ax = _axes(solution, ax)
    draw_pattern(ax, solution.scene.scenario, solution.design)
    legend_over(ax)
    return ax


def plot_channel_gain(
    solution: Solution, ax: Axes | None = None, *, user: int | None = None
) -> Axes:
    """The power gain |h_k(t)|² over the rail or plane, with the transmit antennas on it.

    Args:
        user: the index of the user to show, so 0 for user 1. By default the mean of all gains.
    """
    scene, scenario = _checked(solution).scene, solution.scene.scenario
    users = range(scenario.n_users)
    chosen = list(users) if user is None else [whole_number("user", user, 0, users[-1])]
    ax, region = _axes(solution, ax), region_of(scenario)
    antennas = places_of(scenario, solution.design.tx_m)
    name = "Mean channel gain" if len(chosen) > 1 else f"User {chosen[0] + 1}'s channel gain"
    if region.width and region.height:
        _draw_on_plane(ax, scene, chosen, antennas, f"{name} (dB)")
    else:
        _draw_on_rail(ax, scene, chosen, antennas)
        ax.set_ylabel("Channel gain (dB)" if len(chosen) > 1 else f"{name} (dB)")
    legend_over(ax)
    return ax


def plot_user_rates(solution: Solution, ax: Axes | None = None) -> Axes:
    """Each user's rate, with its floor if it has one, and its secrecy rate if that is maximised."""
    ax = _axes(solution, ax)
    report, scenario = solution.report, solution.scene.scenario
    users = np.arange(1, scenario.n_users + 1)
    bars = ax.bar(users, report.user_rates, 0.7, color=USERS, label="rate")
    if scenario.n_users <= 2 * _MOST_CURVES:
        ax.bar_label(bars, fmt="%.2f", padding=1)
    if scenario.objective == "secrecy_rate" and not np.isnan(report.secrecy_rates).any():
        ax.bar(users, report.secrecy_rates, 0.35, color=RADAR, label="secrecy rate")
    if scenario.user_sinr_db is not None:
        floors = np.log2(1 + scenario.user_sinr_floors)
        ax.hlines(floors, users - 0.45, users + 0.45, WARDENS, label="floor")
    ax.margins(y=0.2)
    ax.set(xlabel="User", ylabel="Rate (bit/s/Hz)", xlim=(0.4, users[-1] + 0.6), ylim=(0, None))
    ax.xaxis.set_major_locator(MaxNLocator(10, integer=True, min_n_ticks=1))
    if len(ax.get_legend_handles_labels()[0]) > 1:
        legend_over(ax)
    return ax


def plot_solution(
    solution: Solution, path: FilePath | None = None, *, overwrite: bool = False
) -> Figure:
    """The three plots above each other, one IEEE column wide. The figure needs no display.

    Args:
        path: a ``.pdf`` or ``.png`` file to write. One that exists is kept, unless ``overwrite``.
    """
    report, scenario = _checked(solution).report, solution.scene.scenario
    if path is not None:
        check_target(path, overwrite, (".pdf", ".png"))
    objective = objective_of(scenario)
    title = f"{solution.method}: {objective.label} {report.objective_value:.4g} {objective.unit}"
    if not report.feasible:
        title += f"\nbreaks {', '.join(report.violations)}"
    heights = [2.0, 2.8 if scenario.planar else 2.0, 1.6]
    with figure_style():
        figure = PaperFigure(figsize=(COLUMN_INCHES, sum(heights)))
        figure.suptitle(plain(title), size="medium", wrap=True)
        panels = plot_beampattern, plot_channel_gain, plot_user_rates
        for plot, ax in zip(panels, figure.subplots(3, height_ratios=heights), strict=True):
            plot(solution, ax)
        if path is not None:
            content = BytesIO()
            figure.savefig(content, format=Path(path).suffix[1:].lower())
            write_atomically(path, content.getvalue(), overwrite=overwrite)
    return figure


def _draw_on_rail(ax: Axes, scene: Scene, users: list[int], antennas: Places) -> None:
    """A plane with no width or no height is drawn as a rail too."""
    region = region_of(scene.scenario)
    length, unit = (region.height, 1j) if region.height else (region.width, 1)
    own = (antennas / unit).real
    along = np.union1d(np.linspace(0, length, int(np.clip(32 * length, 200, 16_000))), own)
    gains = _gains(scene, along * unit)[users]
    if 1 < len(users) <= _MOST_CURVES:
        for user, gain in zip(users, gains, strict=True):
            ax.plot(along, to_db(gain), linewidth=0.5, alpha=0.7, label=f"user {user + 1}")
    mean = to_db(gains.mean(axis=0))
    ax.plot(along, mean, color="black", linewidth=1.1, label="mean" if len(users) > 1 else None)
    marks = mean[np.searchsorted(along, own)]
    ax.plot(own, marks, "^", color=WARDENS, mec="white", ms=7, label="antennas", clip_on=False)
    top = to_db(gains.max() if len(users) <= _MOST_CURVES else gains.mean(axis=0).max()) + 1
    bottom = min(max(mean.min() - 6, top - _GAIN_RANGE_DB), marks.min() - 1)
    ax.set(xlabel="Position (wavelengths)", ylim=(bottom, top))
    ax.margins(x=0.01)


def _draw_on_plane(ax: Axes, scene: Scene, users: list[int], antennas: Places, label: str) -> None:
    region = region_of(scene.scenario)
    sides = region.width, region.height
    xs, ys = (np.linspace(0, side, int(np.clip(8 * side, 100, 400))) for side in sides)
    gains = _gains(scene, (xs + 1j * ys[:, None]).ravel())[users]
    mean = to_db(gains.mean(axis=0)).reshape(len(ys), len(xs))
    lowest = max(mean.min(), mean.max() - _GAIN_RANGE_DB)
    # A mesh centres each colour on its point, and a PDF holds it as one image.
    image = ax.pcolormesh(xs, ys, mean, cmap="viridis", vmin=lowest, rasterized=True)
    ax.figure.colorbar(image, ax=ax, label=label, shrink=0.85)
    style = {"color": "white", "mec": "black", "ms": 7, "clip_on": False}
    ax.plot(antennas.real, antennas.imag, "^", label="antennas", **style)  # type: ignore[arg-type]
    ax.set(xlabel="x (wavelengths)", ylabel="y (wavelengths)", xlim=xs[[0, -1]], ylim=ys[[0, -1]])
    ax.set_aspect("equal" if max(sides) <= 3 * min(sides) else "auto")
    ax.grid(visible=False)


def _gains(scene: Scene, places: Places) -> Real:
    """|h_k|² at each place, (K, P), in parts that bound the memory."""
    parts = np.array_split(places, 1 + len(places) * scene.path_gains.size // _WAVES_AT_ONCE)
    channels = [user_channels(scene, positions_of(scene.scenario, part)) for part in parts]
    return np.abs(np.concatenate(channels, axis=1)) ** 2


def _checked(solution: object) -> Solution:
    if not isinstance(solution, Solution):
        raise InputError(
            f"solution: expected a Solution, got {type(solution).__name__}; "
            "ma_dfrc.judge(scene, design, 'mine') makes one of your own design"
        )
    return solution


def _axes(solution: Solution, ax: Axes | None) -> Axes:
    _checked(solution)
    return axes_or_new(ax)
