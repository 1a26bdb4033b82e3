"""Optimizers that need no kernels, for testing the runner with real processes.

Each takes a folder in which it logs its calls, and from which a test steers it.
"""

import os
import signal
import time
from functools import partial
from pathlib import Path

import numpy as np

from ma_dfrc import Design, Scenario
from ma_dfrc.physics.response import user_channels
from ma_dfrc.studies import sweep

SCENARIO = Scenario(covertness="none", radar_sinr_db=0)
VARY = {"power_dbw": [10, 15]}
SCENES = 6
ROWS = 2 * 2 * SCENES


def matched(scene, share=0.5):
    """Matched-filter beams on a fixed array, and an isotropic radar signal."""
    scenario = scene.scenario
    positions = np.arange(scenario.n_antennas) * scenario.min_spacing_m
    beams = user_channels(scene, positions).conj().T
    beams *= np.sqrt(share * scenario.power_w) / np.linalg.norm(beams)
    radar = np.eye(scenario.n_antennas) * (1 - share) * scenario.power_w / scenario.n_antennas
    return Design(positions, positions, beams, radar)


def noisy(scene):
    """Depends on NumPy's global generator."""
    return matched(scene, np.random.uniform(0.1, 0.6))


def steered(folder, scene):
    """``matched``, which at 15 dBW waits while the file ``hold`` exists."""
    with (folder / "calls").open("a") as calls:
        calls.write(f"{os.getpid()}\n")
    while scene.scenario.power_dbw == 15 and (folder / "hold").exists():
        (folder / f"waiting-{os.getpid()}").touch()
        time.sleep(0.02)
    return matched(scene)


def fatal(scene):
    """Kills its process on one scene."""
    if scene == scene.scenario.sample(2, split="test"):
        os.kill(os.getpid(), signal.SIGKILL)
    return matched(scene)


def study(folder, out, **options):
    """The sweep that tests interrupt and resume."""
    methods = {"steered": partial(steered, Path(folder)), "noisy": noisy}
    options = {"scenario": SCENARIO, "scenes": SCENES, "progress": False, **options}
    return sweep(VARY, methods=methods, out=out, **options)
