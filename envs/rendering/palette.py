"""The colours and small habits that all panels share."""

from matplotlib.axes import Axes

USERS, RADAR, WARDENS, FAINT = "#0072b2", "#e69f00", "#c22a2a", "#d9e6ef"


def legend_above(axes: Axes) -> None:
    """A legend in one line, to the right of the title."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4, borderaxespad=0, borderpad=0.3)
