"""Covert dual-functional radar-communication with movable antennas: the model and its judge."""

from .design import Design
from .errors import InputError, InputWarning
from .evaluation import Report, evaluate
from .registration import ENV_IDS, register_envs
from .scenario import Scenario
from .scene import Scene
from .scene_set import SceneSet
from .solution import Solution, Status
from .version import __version__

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
