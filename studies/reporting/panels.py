"""Where a plot goes: on panels or on one axis, under one legend of the methods."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ma_dfrc.errors import InputError

from . import style

MAX_PANELS = 12

_NARROWEST_INCHES, _WIDEST_INCHES = 2.5, 50
_DASHES = ("-", "--", ":", "-.", (0, (8, 2)), (0, (3, 1, 1, 1, 1, 1)))


@dataclass(frozen=True)
class Layout:
    """The arguments of ``Results.plot`` that bear these names."""

    ax: Axes | None = None
    width: float | None = None
    panels: bool = True

    def __post_init__(self) -> None:
        if self.ax is not None:
            style.checked_axes(self.ax)
        if self.width is None:
            return
        if self.ax is not None:
            raise InputError("ax and width: give one or the other; your figure has its own size")
        if not (isinstance(self.width, Real) and _NARROWEST_INCHES <= self.width <= _WIDEST_INCHES):
            raise InputError(
                f"width: expected {_NARROWEST_INCHES} to {_WIDEST_INCHES} inches, such as "
                f"{style.COLUMN_INCHES} for an IEEE column; got {self.width!r:.60}"
            )

    @property
    def one_axis(self) -> bool:
        """Whether all curves share it."""
        return self.ax is not None or not self.panels


class Panel(NamedTuple):
    """The axes of some curves, and their dashes if those tell them from another panel's."""

    axes: Axes
    dashes: Any = None

    def look(self, method: str, index: int) -> dict[str, Any]:
        """Arguments for ``Axes.plot``."""
        return style.line_style(method, index) | ({"linestyle": self.dashes} if self.dashes else {})


def make_panels(
    layout: Layout,
    titles: Sequence[str],
    methods: Sequence[str],
    y_labels: Sequence[str],
    notes: Sequence[str] = (),
) -> list[Panel]:
    """One panel for each of the first titles, with its label on the y axis."""
    merged = layout.one_axis and len(titles) > 1
    if merged and len(titles) > len(_DASHES):
        raise InputError(f"panels: one axis holds {len(_DASHES)} sets of curves, not {len(titles)}")
    if len(titles) > MAX_PANELS:
        notes = [*notes, f"The first {MAX_PANELS} of {len(titles)} panels."]
    looks = [(name, style.line_style(name, index)) for index, name in enumerate(methods)]
    if merged:
        looks = [(name, look | {"linestyle": "-"}) for name, look in looks]
        looks += [(t, {"color": "0.4", "linestyle": _DASHES[i]}) for i, t in enumerate(titles)]
    labels = [style.wrapped(name) for name, _ in looks]
    if ax := layout.ax:
        handles = [ax.plot([], [], label=style.plain(name), **look)[0] for name, look in looks]
        title = style.wrapped(" ".join(notes))
        ax.legend(handles, labels, title=title, title_fontsize="small")
        ax.set_ylabel(y_labels[0])
        grid = [ax]
    else:
        grid = _grid([""] if merged else titles[:MAX_PANELS], y_labels, layout.width, notes)
        style.legend_above(grid[0].figure.figure, [Line2D([], [], **k) for _, k in looks], labels)
    return [Panel(grid[0], each) for each in _DASHES] if merged else [*map(Panel, grid)]


def _grid(
    titles: Sequence[str], y_labels: Sequence[str], width: float | None, notes: Sequence[str]
) -> list[Axes]:
    columns = min(len(titles), 2 if len(titles) in (2, 4) else 3)
    width = width or 0.6 + 2.9 * columns
    columns = min(columns, int(width / 1.7))
    rows, share_y = math.ceil(len(titles) / columns), len(set(y_labels)) == 1
    figure = style.PaperFigure(figsize=(width, 0.5 + 2.2 * rows))
    grid = figure.subplots(rows, columns, sharey=share_y, squeeze=False).ravel()
    for index, (axes, title) in enumerate(zip(grid, titles, strict=False)):
        axes.set_title(style.wrapped(title, int(14 * width / columns)))
        if not share_y or index % columns == 0:
            axes.set_ylabel(style.wrapped(y_labels[index]))
    for axes in grid[len(titles) :]:
        axes.remove()
    style.note_below(figure, notes)
    return list(grid[: len(titles)])
