"""Covert dual-functional radar-communication with movable antennas: the model and its judge."""

from ma_dfrc.design import Design
from ma_dfrc.errors import InputError, InputWarning
from ma_dfrc.evaluation import Report, evaluate
from ma_dfrc.registration import ENV_IDS, register_envs
from ma_dfrc.scenario import Scenario
from ma_dfrc.scene import Scene
from ma_dfrc.scene_set import SceneSet
from ma_dfrc.solution import Solution, Status
from ma_dfrc.version import __version__

__all__ = [
    "ENV_IDS",
    "Design",
    "InputError",
    "InputWarning",
    "Report",
    "Scenario",
    "Scene",
    "SceneSet",
    "Solution",
    "Status",
    "__version__",
    "evaluate",
]

register_envs()
