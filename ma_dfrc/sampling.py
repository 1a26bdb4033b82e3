"""The paper's random users, from streams that keep training, validation and test scenes apart."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np

from . import limits
from .arrays import Complex, Real
from .errors import InputError, unknown_name, whole_number
from .scenario_fields import from_db
from .scene import Scene, unchecked_scene

if TYPE_CHECKING:
    from .scenario import Scenario

Split = Literal["train", "validation", "test"]

# Training uses the plain stream of a seed, which is also Gymnasium's. The other keys are far from
# the small integers that `SeedSequence.spawn` hands out, and end in a zero word, which no integer
# seed does.
_SPAWN_KEYS = {"train": (), "validation": (0x76616C, 0), "test": (0x74657374, 0)}


def split_generator(seed: int, split: Split = "train") -> np.random.Generator:
    """The random stream of one seed in one split."""
    if split not in _SPAWN_KEYS:
        raise InputError(unknown_name("split", split, _SPAWN_KEYS))
    seed = whole_number("seed", seed, 0)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=_SPAWN_KEYS[split]))


def draw_paths(scenario: Scenario, rng: np.random.Generator) -> tuple[Complex, Real]:
    """Gains σ_kl ~ CN(0, C0 d_k^-a / L) and angles uniform on [0°, 180°], both (K, L).

    Users are uniform on their disc; d_k is the distance to the base station. A Rician scene with
    the factor κ has one more path, the last: it has the share κ / (1 + κ) of the same total power,
    and a uniform phase and angle.
    """
    users, paths = scenario.n_users, scenario.n_paths
    uniform = rng.random((users, paths + 2))
    offsets = scenario.user_radius_m * np.sqrt(uniform[:, 0]) * np.exp(2j * np.pi * uniform[:, 1])
    distances = np.abs(np.add(scenario.user_distance_m, offsets))
    power = from_db(scenario.reference_gain_db) * distances**-scenario.user_path_loss_exponent
    normal = rng.standard_normal((users, 2 * paths)).view(np.complex128)
    gains, angles = normal * np.sqrt(power / (2 * paths))[:, None], 180.0 * uniform[:, 2:]
    if scenario.rician_factor_db is None:
        return gains, angles
    factor, (phases, directions) = from_db(scenario.rician_factor_db), rng.random((2, users))
    sight = np.sqrt(factor * power) * np.exp(2j * np.pi * phases)
    gains = np.column_stack([gains, sight]) / np.sqrt(1 + factor)
    return gains, np.column_stack([angles, 180.0 * directions])


def draw_elevations(angles_deg: Real, rng: np.random.Generator) -> Real:
    """Each path turned about the x axis by a uniform χ, so that sin elevation = sin ψ sin χ."""
    turned = np.sin(2 * np.pi * rng.random(angles_deg.shape))
    return np.degrees(np.arcsin(np.sin(np.radians(angles_deg)) * turned))


def sample_scene(scenario: Scenario, seed: int | np.random.Generator, split: Split) -> Scene:
    """The scene of a seed in a split, or the next scene of a generator.

    Elevations are drawn last, so a seed has the same gains and angles on a rail and on a plane.
    """
    if isinstance(seed, np.random.Generator) and split != "train":
        raise InputError(f"seed: the {split} split needs an integer seed, not a generator")
    rng = seed if isinstance(seed, np.random.Generator) else split_generator(seed, split)
    gains, angles = draw_paths(scenario, rng)
    elevations = draw_elevations(angles, rng) if scenario.planar else None
    limits.check_magnitude("path_gains", gains, limits.MAX_AMPLITUDE)
    return unchecked_scene(scenario, gains, angles, elevations)
