"""Solvers: the fast beamformer, the position search, the paper's BCD, the oracle and baselines."""

from ma_dfrc.optim.beamformer import beamform
from ma_dfrc.optim.methods import METHODS, solve
from ma_dfrc.solution import Solution, Status

__all__ = ["METHODS", "Solution", "Status", "beamform", "solve"]
