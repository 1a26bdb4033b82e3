"""The channel agent's hyperparameters. ``Recipe`` explains each. Tables go by a task's recipes."""

from typing import Any

from .route_planner import RouteWeights

MODEL_BASED: dict[str, Any] = {
    "steps": 163_840,
    "round_steps": 81_920,
    "validation_scenes": 32,
    "width": 32,
    "n_envs": 64,
    "batch_size": 256,
    "learning_rate": 3e-3,
    "optimizer": "soap",
    "entropy_bonus": 0.02,
    "gradient_steps": 3,
    "copies": 4,
    "rate_formula": True,
}

_FOR_RETURN = {"final_weight": 0.0, "practice_share": 0.5}
_HIDDEN = _FOR_RETURN | {"steps": 49_152, "practice_share": 0.08, "gradient_steps": 16}
MODEL_BASED_FOR_TASK: dict[str, dict[str, Any]] = {
    "Walk": _HIDDEN | {"proposals": 0, "memory_steps": 20},
    "Pilot": _HIDDEN | {"proposals": 8},
    "Tracking": _FOR_RETURN,
    "Joint": _FOR_RETURN,
}

# Where the route's weights start: rounded from longer runs on training scenes.
FIRST_ROUTE_WEIGHTS: dict[str, RouteWeights] = {
    "Walk": RouteWeights(
        horizon=1.4,
        dip=0.75,
        explore=1.75,
        optimism=0.85,
        survey_steps=-2,
        doppler=0.3,
        exponent=0.2,
        refinement=0.35,
    ),
    "Pilot": RouteWeights(
        dip=2.4,
        wait=3.3,
        explore=3,
        optimism=0.5,
        survey=8.5,
        survey_steps=2.6,
        overlap=5.5,
        refinement=0.7,
    ),
    "Tracking": RouteWeights(horizon=7.5, dip=1.2, free_moves=1),
}
ROUTE_SPREADS = RouteWeights(
    *(1, 0.4, 0.2, 1, 0.2, 0.5, 0.25, 2, 0.5, 1, 0.1, 0.1, 0.1, 0.5, 0.05, 0.2, 0.05, 0.2)
)
"""σ of the evolution strategy: a change in each weight that costs about 0.2% of a return."""
