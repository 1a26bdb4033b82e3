"""Comparisons and sweeps on shared scenes, with their statistics. See docs/studies.md."""

from .experiments import compare, sweep
from .reporting.statistics import Estimate
from .reporting.summary import Difference, Summary
from .results import Results, load_results
from .rows import Row

__all__ = [
    "Difference",
    "Estimate",
    "Results",
    "Row",
    "Summary",
    "compare",
    "load_results",
    "sweep",
]
