"""Comparisons and sweeps on shared scenes, with their statistics. See docs/studies.md."""

from ma_dfrc.studies.experiments import compare, sweep
from ma_dfrc.studies.results import Results, load_results
from ma_dfrc.studies.rows import Row
from ma_dfrc.studies.statistics import Estimate
from ma_dfrc.studies.summary import Difference, Summary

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
