"""Covert dual-functional radar-communication with movable antennas: the model and its judge."""

from os import path as _path

from . import safe_path  # noqa: F401  (before any import that searches the working folder)
from .design import Design
from .errors import InputError, InputWarning
from .evaluation import Report, evaluate
from .measuring import measure
from .physics.measures import Measures
from .registration import ENV_IDS, register_envs
from .scenario import Scenario
from .scene import Scene
from .scene_set import SceneSet
from .solution import Solution, Status, judge
from .version import __version__

__all__ = [
    "ENV_IDS",
    "Design",
    "InputError",
    "InputWarning",
    "Measures",
    "Report",
    "Scenario",
    "Scene",
    "SceneSet",
    "Solution",
    "Status",
    "__version__",
    "evaluate",
    "judge",
    "measure",
]

# In a clone the other layers are links to the folders beside this one. Where git cannot make
# links, as on Windows, it writes plain files in their place.
if _path.isfile(_path.join(__path__[0], "optim")):
    __path__.append(_path.dirname(__path__[0]))

register_envs()
