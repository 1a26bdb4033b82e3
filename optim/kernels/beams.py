"""The released import path of these names, which are defined in ``beamforming``."""

from ..beamforming.solver import Beams, polish_beams, solve_beams
from ..beamforming.subspace import radar_rank

__all__ = ["Beams", "polish_beams", "radar_rank", "solve_beams"]
