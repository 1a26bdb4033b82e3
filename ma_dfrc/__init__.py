"""Covert dual-functional radar-communication with movable antennas: the model and its judge."""

from pathlib import Path as _Path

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
if _Path(__file__).with_name("optim").is_file():
    __path__.append(str(_Path(__file__).parents[1]))

register_envs()
