"""Learning curves and the figures of one solution, on any Matplotlib axes. See docs/plots.md."""

from .learning_curves import plot_learning_curve
from .solution_plots import plot_beampattern, plot_channel_gain, plot_solution, plot_user_rates

__all__ = [
    "plot_beampattern",
    "plot_channel_gain",
    "plot_learning_curve",
    "plot_solution",
    "plot_user_rates",
]
