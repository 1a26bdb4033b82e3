"""Solvers: the fast beamformer, the position search, the paper's BCD, the oracle and baselines."""

from ma_dfrc.solution import Solution, Status

from .beamforming.beamformer import beamform
from .bound import rate_bound
from .methods import METHODS, solve
from .placement.batch_rates import rates

__all__ = ["METHODS", "Solution", "Status", "beamform", "rate_bound", "rates", "solve"]
