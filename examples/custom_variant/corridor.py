"""Another project's variant of the benchmark, with its own scenes, reward and defaults.

``gymnasium.make("corridor:Corridor-v0")`` imports this module, which registers the id.
"""

from typing import Any

import gymnasium
import numpy as np

from ma_dfrc import Scenario, Scene

SCENARIO = Scenario(n_antennas=4, region_wavelengths=8, target_angles_deg=(30, 150))
JOULES_PER_WAVELENGTH = 0.2
BITS_PER_JOULE = 1.5


def corridor_scene(rng: np.random.Generator) -> Scene:
    """Two users, each with a line of sight and two weaker reflections off the walls."""
    sight_deg = rng.uniform(60, 120, (2, 1))
    angles_deg = sight_deg + np.array([0, -1, 1]) * rng.uniform(20, 50, (2, 3))
    gains = 1e-4 * np.array([1.0, 0.5, 0.5]) * np.exp(2j * np.pi * rng.random((2, 3)))
    return Scene(SCENARIO, path_gains=gains, path_angles_deg=angles_deg)


def frugal_reward(info: dict[str, Any]) -> float:
    """The covert rate, less a price on the motors' energy."""
    energy = JOULES_PER_WAVELENGTH * info["moved_wavelengths"]
    return info["sum_rate"] * info["feasible"] - BITS_PER_JOULE * energy


# Functions given by name keep the arguments JSON, so that datasets can record them.
gymnasium.register(
    "Corridor-v0",
    entry_point="ma_dfrc.envs:CovertDFRCEnv",
    vector_entry_point="ma_dfrc.envs:CovertDFRCVectorEnv",
    kwargs={
        "scenes": "corridor:corridor_scene",
        "reward": "corridor:frugal_reward",
        "episode_steps": 16,
        "max_move_wavelengths": 0.5,
    },
)
