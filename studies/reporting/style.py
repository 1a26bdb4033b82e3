"""The look of every plot: one IEEE column wide, and readable in greyscale."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.files.storage import write_atomically

from ..points import show_value
from .statistics import Estimate
from .summary import Summary

COLUMN_INCHES = 3.5

_SETTINGS = {
    "figure.figsize": (COLUMN_INCHES, 2.8),
    "figure.constrained_layout.use": True,
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 8,
    "mathtext.fontset": "stix",
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "grid.linewidth": 0.5,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.handlelength": 3.0,
    "legend.columnspacing": 1.2,
    "lines.linewidth": 1.0,
    "lines.markersize": 4.0,
    "lines.markeredgewidth": 0.8,
    "savefig.dpi": 300,
}

# Colour (safe for colour-blind readers), marker and dashes. Every marker can be drawn hollow.
_Look = tuple[str, str, Any]
_LOOKS: dict[str, _Look] = {
    "oracle": ("#000000", "o", "-"),
    "upper-bound": ("#7f7f7f", "v", ":"),
    "proven bound": ("#000000", "none", "--"),
    "search": ("#56b4e9", "p", (0, (6, 2))),
    "bcd": ("#0072b2", "s", "--"),
    "gas": ("#009e73", "^", "-."),
    "fpa": ("#e69f00", "D", (0, (3, 1, 1, 1, 1, 1))),
    "agent": ("#d55e00", "P", (0, (5, 1))),
    "channel-agent": ("#bb2222", "*", (0, (7, 1))),
    "zero-forcing": ("#aa4499", "v", (0, (3, 1))),
    "sparse": ("#8c6bb1", "d", (0, (5, 2, 1, 2))),
    "exhaustive": ("#555555", "s", (0, (1, 2))),
    "greedy": ("#cc79a7", "X", (0, (2, 1))),
    "expert": ("#332288", "h", (0, (8, 1, 1, 1))),
    "planner": ("#6699cc", "*", (0, (6, 1, 2, 1))),
    "pso": ("#997700", ">", (0, (4, 1))),
    "aps": ("#225555", "d", (0, (4, 1, 1, 1))),
    "sampling": ("#ee8866", "H", (0, (1, 1))),
    "gradient": ("#663333", "8", (0, (3, 2))),
    "random": ("#999933", "<", (0, (1, 3))),
    "still": ("#bbbbbb", "o", (0, (2, 3))),
}
_OTHER_LOOKS: tuple[_Look, ...] = (
    ("#882255", "*", "-"),
    ("#44aa99", ">", "--"),
    ("#aa4499", "d", "-."),
    ("#117733", "H", ":"),
    ("#661100", "8", (0, (4, 3))),
)

_AXIS_LABELS = {
    "n_antennas": "Antennas $N$",
    "n_users": "Users $K$",
    "n_paths": "Paths $L$",
    "n_targets": "Wardens $W$",
    "n_slots": "Slots $M$",
    "power_dbw": "Transmit power $P_t$ (dBW)",
    "radar_sinr_db": r"Radar SINR floor $\Gamma$ (dB)",
    "epsilon": r"Covertness level $\epsilon$",
    "angle_error_deg": r"Angle error $\delta$ (degrees)",
    "region_wavelengths": r"Rail length $D/\lambda$",
    "position_error_wavelengths": r"Position error ($\lambda$)",
    "phase_error_deg": "Phase error (degrees)",
    "path_angle_error_deg": "Path angle error (degrees)",
    "target_distance_m": "Target distance (m)",
    "user_sinr_db": "User SINR floor (dB)",
    "antenna_power_dbw": "Power cap on each antenna (dBW)",
    "rician_factor_db": "Rician factor (dB)",
    "user_distance_m": "User distance (m)",
}
_SETTING_LABELS = {
    "n_antennas": "N = {}",
    "n_users": "K = {}",
    "n_paths": "L = {}",
    "power_dbw": "{} dBW",
    "radar_sinr_db": "Γ = {} dB",
    "epsilon": "ε = {}",
}


class PaperFigure(Figure):
    """A figure that is saved without Type 3 fonts, which publishers refuse."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages embeds its fonts later, by the settings of that time, and the text must match.
        fonts: Any = {"pdf.fonttype": 42, "ps.fonttype": 42}
        with matplotlib.rc_context(None if isinstance(fname, PdfPages) else fonts):
            super().savefig(fname, **options)


def checked_axes(ax: object) -> Axes:
    """The user's axes."""
    if not isinstance(ax, Axes):
        raise InputError(f"ax: expected one Matplotlib Axes, got {type(ax).__name__}")
    return ax


def axes_or_new(ax: Axes | None) -> Axes:
    """The user's axes, or those of a new pyplot figure."""
    if ax is not None:
        return checked_axes(ax)
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained", FigureClass=PaperFigure)[1]


@contextmanager
def figure_style() -> Iterator[None]:
    """Draw and save inside this. The user's own Matplotlib settings do not reach it."""
    with matplotlib.style.context(["default", _SETTINGS]):
        yield


def line_style(method: str, index: int = 0) -> dict[str, Any]:
    """Arguments for ``Axes.plot``. Our methods keep their look; others get one by ``index``."""
    color, marker, dashes = _LOOKS.get(method, _OTHER_LOOKS[index % len(_OTHER_LOOKS)])
    return {"color": color, "marker": marker, "linestyle": dashes}


def axis_label(field: str) -> str:
    """A scenario field as an axis names it."""
    return _AXIS_LABELS.get(field, field)


def point_label(point: Mapping[str, Any]) -> str:
    """Settings as a panel's title or a legend names them: in the paper's symbols, if it has any."""
    labels = _SETTING_LABELS | {"colluding": "non-" * (not point.get("colluding")) + "colluding"}
    return ", ".join(labels.get(f, f + "={}").format(show_value(v)) for f, v in point.items())


def rate_label(has_targets: object) -> str:
    """The score as an axis names it."""
    return f"{'Covert sum' if has_targets else 'Sum'} rate (bit/s/Hz)"


def plain(text: str) -> str:
    """A user's text, so that Matplotlib shows it as written and never as mathematics."""
    return text.replace("$", r"\$")


def wrapped(text: str, letters: int = 40) -> str:
    """The same, in lines that fit a column."""
    return plain(textwrap.fill(text, letters))


def infeasible_note(no_mean: bool) -> str:
    """How ``draw_curve`` shows infeasible scenes."""
    if no_mean:
        return "A point at which some scene was infeasible has no mean."
    return "Hollow markers: some scenes were infeasible, and count as zero."


def legend_over(ax: Axes) -> None:
    """Above the axes, where it hides no curve."""
    for line in ax.lines:  # markers may overhang the frame, but must not move it
        line.set_in_layout(False)
    count = len(ax.get_legend_handles_labels()[0])
    ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=count if count <= 4 else 3,
        frameon=False,
        borderaxespad=0.2,
        handlelength=1.5,
    )


def note_below(figure: Figure, notes: Sequence[str]) -> None:
    """Small print under the panels. The figure grows by its height."""
    text = "\n".join(wrapped(note, int(21 * figure.get_figwidth())) for note in notes)
    if text:
        height = figure.supxlabel(text, fontsize=7).get_window_extent().height / figure.dpi
        figure.set_figheight(figure.get_figheight() + height)


def legend_above(figure: Figure, handles: Sequence[Any], labels: Sequence[str]) -> None:
    """In as many columns as fit. The figure grows by its height, so the panels keep theirs."""
    for columns in dict.fromkeys(math.ceil(len(labels) / (1 + n)) for n in range(len(labels))):
        legend = figure.legend(handles, labels, loc="outside upper center", ncols=columns)
        width, height = np.divide(legend.get_window_extent().size, figure.dpi)
        if width <= figure.get_figwidth() - 0.1 or columns == 1:
            break
        legend.remove()
    figure.set_size_inches(max(figure.get_figwidth(), width + 0.1), figure.get_figheight() + height)


def draw_curve(
    axes: Axes,
    x: Sequence[float],
    summaries: Sequence[Summary],
    label: str,
    style: dict[str, Any],
    measure: Callable[[Summary], Estimate | None],
) -> None:
    """One method's means and 95% band, with hollow markers where scenes were infeasible.

    Points without a ``measure`` leave a gap.
    """
    estimates = [measure(summary) if summary.applies else None for summary in summaries]
    mean = draw_means(axes, x, estimates, label, style)
    hollow = np.array([summary.misses for summary in summaries])
    only_markers = {**style, "linestyle": "none", "markerfacecolor": "white"}
    axes.plot(np.asarray(x)[hollow], mean[hollow], **only_markers)


def draw_means(
    axes: Axes, x: ArrayLike, estimates: Sequence[Estimate | None], label: str, look: dict[str, Any]
) -> Real:
    """A line through the means, which it returns, in the band of their intervals."""
    mean, low, high = (
        np.array([getattr(estimate, end, None) for estimate in estimates], dtype=float)
        for end in ("mean", "low", "high")
    )
    axes.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
    gap = np.isnan([np.nan, *mean, np.nan])
    alone = gap[:-2] & gap[2:] & ~np.isnan(low)  # a band needs two points
    axes.vlines(np.asarray(x)[alone], low[alone], high[alone], look["color"], alpha=0.3, lw=4)
    axes.plot(x, mean, label=label, **look)
    return mean


def draw_level(axes: Axes, height: float, label: str, look: dict[str, Any]) -> None:
    """A value that does not depend on x, such as an optimizer's score or a bound."""
    line = axes.axhline(height, label=label + " (no mean)" * math.isnan(height), **look)
    line.set_marker("none")


@figure_style()
def save_figure(draw: Callable[[], Figure], stem: Path) -> None:
    """Draw in our style, and write ``stem``.pdf and ``stem``.png, each whole or not at all."""
    figure = draw()
    for kind, undated in (("pdf", {"CreationDate": None}), ("png", None)):
        content = BytesIO()
        figure.savefig(content, format=kind, metadata=undated)
        write_atomically(stem.with_name(f"{stem.name}.{kind}"), content.getvalue())
