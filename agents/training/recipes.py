"""Every hyperparameter of ``train``: the defaults, and what environments and algorithms change."""

import math
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from ma_dfrc.errors import InputError, unknown_name
from ma_dfrc.tasks import Task

from ..blueprint import MAX_MEMORY_STEPS, MAX_PROPOSALS, MAX_WIDTH, validated
from ..channel.recipe import MODEL_BASED, MODEL_BASED_FOR_TASK
from ..teachers import Teacher

Algorithm = Literal["ppo", "sac", "imitation", "model-based", "a2c", "dqn", "td3", "ddpg"]


class _Length(BaseModel):
    """After each round the agent is validated, and the run can resume from there."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    steps: int = Field(default=4_194_304, ge=1, le=10**12)
    round_steps: int = Field(default=262_144, ge=1)
    validation_scenes: int = Field(default=256, ge=1, le=65_536)


class StockRecipe(_Length):
    """For an algorithm of SB3 as it comes. Any other name is an argument of that algorithm."""

    model_config = ConfigDict(extra="allow")

    policy: Literal["MlpPolicy"] = "MlpPolicy"
    n_envs: int = Field(default=1, ge=1, le=65_536)


class Recipe(_Length):
    """For our own networks. The defaults are those of PPO on ``CovertDFRC-v0``."""

    # Both algorithms. The learning rate and the entropy bonus fall linearly to nothing.
    width: int = Field(default=48, ge=1, le=MAX_WIDTH)
    trims: bool = False  # whether the controls can also be set by feedback from the margins
    n_envs: int = Field(default=256, ge=1, le=65_536)
    batch_size: int = Field(default=512, ge=2, le=2**20)
    learning_rate: float = Field(default=2e-3, gt=0, le=1)
    optimizer: Literal["adam", "soap"] = "adam"
    gamma: float = Field(default=0.995, ge=0, le=1)
    entropy_bonus: float = Field(default=0.0, ge=0)

    # PPO.
    n_epochs: int = Field(default=2, ge=1, le=1000)
    gae_lambda: float = Field(default=0.9, ge=0, le=1)

    # SAC.
    buffer_size: int = Field(default=100_000, ge=1, le=10**7)
    gradient_steps: int = Field(default=1, ge=1, le=10_000)

    # The training reward: see shaping.py.
    copies: int = Field(default=1, ge=1)
    final_weight: float = Field(default=1.0, ge=0)
    step_weight: float = Field(default=0.0, ge=0)
    persistence: float = Field(default=0.0, ge=0, le=1)
    forfeit: float = Field(default=0.0, ge=0)  # share of its rate that an infeasible end loses

    # The Lagrangian weight of each constraint rises while more than this share of steps breaks it.
    violation_share: float = Field(default=0.005, ge=0, le=1)
    penalty_start: float = Field(default=1.0, ge=0)
    penalty_rate: float = Field(default=0.0, ge=0)

    # Imitation. The expert plays the first round, and labels the learner's own play after that.
    teacher: Teacher = "expert"
    dagger_rounds: int = Field(default=4, ge=1, le=1000)
    dagger_scenes: int = Field(default=128, ge=1, le=65_536)
    dagger_epochs: int = Field(default=4, ge=1, le=1000)

    # The channel agent: see model_based.py. It also reads ``copies`` and ``gradient_steps``.
    proposals: int = Field(default=16, ge=0, le=MAX_PROPOSALS)
    memory_steps: int = Field(default=0, ge=0, le=MAX_MEMORY_STEPS)
    practice_share: float = Field(default=1.0, ge=0, le=1)  # of the steps; the rest are the task's
    rate_formula: bool = False  # whether the scorer corrects a formula for the sum rate


# Tables go by the names in a task's ``recipes``.
FOR_TASK: dict[str, dict[str, Any]] = {
    "Held": {
        "learning_rate": 1e-3,
        "optimizer": "soap",
        "entropy_bonus": 0.01,
        "copies": 8,
        "step_weight": 0.002,
        "penalty_rate": 2.0,
    },
    "Joint": {
        "steps": 3_145_728,
        "step_weight": 0.02,
        "penalty_start": 0.5,
        "penalty_rate": 0.5,
        "trims": True,
        "forfeit": 0.25,
    },
    "Tracking": {
        "steps": 6_291_456,
        "n_envs": 512,
        "batch_size": 1024,
        "learning_rate": 1e-3,
        "optimizer": "soap",
        "gamma": 0.96,
        "entropy_bonus": 0.03,
        "n_epochs": 3,
        "gae_lambda": 0.95,
        "copies": 8,
        "final_weight": 0.0,
        "step_weight": 0.2,
        "persistence": 0.85,
        "dagger_scenes": 8,  # the expert solves a drifting scene again at every step
    },
    "Pilot": {
        "steps": 3_145_728,
        "validation_scenes": 1024,
        "learning_rate": 1e-3,
        "optimizer": "soap",
        "gamma": 1.0,
        "gae_lambda": 0.95,
        "n_epochs": 3,
        "entropy_bonus": 0.02,
        "copies": 8,
        "final_weight": 0.0,
        "step_weight": 0.1,
        "persistence": 0.7,
        "teacher": "greedy",
        "dagger_rounds": 2,
        "dagger_epochs": 3,
    },
    "Plane": {
        "steps": 131_072,
        "round_steps": 65_536,
        "validation_scenes": 128,
        "learning_rate": 1e-3,
        "copies": 8,
        "step_weight": 0.02,
        "teacher": "greedy",
    },
}

FOR_ALGORITHM: dict[Algorithm, dict[str, Any]] = {
    "ppo": {},
    "sac": {
        "steps": 300_000,
        "round_steps": 32_768,
        "n_envs": 64,
        "batch_size": 256,
        "learning_rate": 1e-3,
        "entropy_bonus": 1e-4,
    },
    "imitation": {},
    "model-based": MODEL_BASED,
}

_VALIDATION_STEPS = 16_384
_LONG, _SHORT = {"steps": 100_000, "round_steps": 10_240}, {"steps": 20_000, "round_steps": 2_000}
STOCK_FOR_ALGORITHM: dict[Algorithm, dict[str, Any]] = {
    **dict.fromkeys(("ppo", "a2c", "dqn"), _LONG),
    **dict.fromkeys(("sac", "td3", "ddpg"), _SHORT),
}
PPO_FOR_BEAMS: dict[str, Any] = {
    **{"steps": 512_000, "round_steps": 51_200},
    **{"n_envs": 128, "n_steps": 1, "batch_size": 128, "n_epochs": 1, "learning_rate": 1e-4},
    **{"gamma": 0, "vf_coef": 0},  # a step's reward is that of its own beams
    "policy_kwargs": {"log_std_init": -4.8},
}
"""SB3's usual noise fills any null. Faint noise then allows only short updates, so take many."""

WITHOUT_PENALTIES = {"penalty_start": 0.0, "penalty_rate": 0.0, "forfeit": 0.0}

FOR_OWN_REWARD = WITHOUT_PENALTIES | {
    "gamma": 0.9,
    "copies": 8,
    "final_weight": 0.0,
    "step_weight": 0.2,
    "persistence": 0.0,
}
"""A user's reward is the whole objective, and its return is what counts."""


def is_stock(task: Task, algorithm: Algorithm, changes: Mapping[str, Any]) -> bool:
    """Whether SB3's ``MlpPolicy`` is trained. Our own PPO and SAC only move antennas."""
    if algorithm not in STOCK_FOR_ALGORITHM or algorithm not in FOR_ALGORITHM:
        return algorithm in STOCK_FOR_ALGORITHM
    return "policy" in changes or task.action != "moves" or task.beams == "action"


def stock_recipe_for(
    task: Task, episode_steps: int, algorithm: Algorithm, changes: Mapping[str, Any]
) -> StockRecipe:
    """The recipe for a task and a stock algorithm, with the user's changes.

    Long episodes get fewer validation scenes, or validating would take longer than learning.
    """
    scenes = min(max(_VALIDATION_STEPS // episode_steps, 32), _Length().validation_scenes)
    for_beams = (task.beams, algorithm) == ("action", "ppo")
    values = PPO_FOR_BEAMS if for_beams else STOCK_FOR_ALGORITHM[algorithm]
    return validated(StockRecipe, {"validation_scenes": scenes, **values, **changes})


def recipe_for(task: Task, algorithm: Algorithm, changes: Mapping[str, Any]) -> Recipe:
    """The recipe for a task and an algorithm of our own, with the user's changes.

    Unless the user sets ``copies``, it shrinks to fit any ``n_envs``.
    """
    for name in changes.keys() - Recipe.model_fields.keys():
        raise InputError(unknown_name("hyperparameter", name, Recipe.model_fields))
    values = entry_for(task, FOR_TASK, {}) | FOR_ALGORITHM[algorithm]
    if algorithm == "model-based":
        values = FOR_ALGORITHM[algorithm] | entry_for(task, MODEL_BASED_FOR_TASK, {})
    if task.reward == "own":
        values |= FOR_OWN_REWARD
    recipe = validated(Recipe, {**values, **changes})
    if algorithm == "model-based":  # its copies are not environments
        return recipe
    if "copies" not in changes:
        return recipe.model_copy(update={"copies": math.gcd(recipe.copies, recipe.n_envs)})
    if recipe.n_envs % recipe.copies:
        raise InputError(f"n_envs: {recipe.n_envs} is not a multiple of copies={recipe.copies}")
    return recipe


def entry_for(task: Task, table: Mapping[str, Any], default: Any = None) -> Any:
    """The first entry of a table that applies to a task."""
    return next((value for name, value in table.items() if name in task.recipes), default)
