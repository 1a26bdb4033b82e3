"""Channels, scenarios and designs from files and ray tracers, and results to files."""

from ma_dfrc.files.designs import read_design, read_solution
from ma_dfrc.files.paths import read_paths
from ma_dfrc.files.rays import scene_from_deepmimo, scene_from_rays, scene_from_sionna
from ma_dfrc.files.saving import save
from ma_dfrc.files.scenario_file import read_scenario

__all__ = [
    "read_design",
    "read_paths",
    "read_scenario",
    "read_solution",
    "save",
    "scene_from_deepmimo",
    "scene_from_rays",
    "scene_from_sionna",
]
