"""Comparisons, sweeps and the leaderboard, on shared scenes. See docs/studies.md."""

from .experiments import compare, sweep
from .methods.entrant import Entrant
from .reporting.statistics import Estimate
from .reporting.summary import Difference, Summary
from .results import Results, load_results
from .rows import Row
from .standings.board import Leaderboard
from .standings.contest import leaderboard
from .standings.stored import load_leaderboard

__all__ = [
    "Difference",
    "Entrant",
    "Estimate",
    "Leaderboard",
    "Results",
    "Row",
    "Summary",
    "compare",
    "leaderboard",
    "load_leaderboard",
    "load_results",
    "sweep",
]
