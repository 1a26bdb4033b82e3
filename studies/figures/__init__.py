"""The paper's seven studies, five of our own, and a table of its claims. See docs/results.md."""

from .draw import FIGURES, draw_figures

__all__ = ["FIGURES", "draw_figures"]
