"""Shipped agents, training with Stable-Baselines3, and demonstrations. Importing it loads torch."""

from .agent import Agent
from .compatibility import check_fit
from .loading import load_agent, pretrained
from .policies import AntennaPolicy
from .training.rounds import train
from .training.shaping import ShapedReward, VecShapedReward
from .vec_env import BatchVecEnv

__all__ = [
    "Agent",
    "AntennaPolicy",
    "BatchVecEnv",
    "ShapedReward",
    "VecShapedReward",
    "check_fit",
    "load_agent",
    "pretrained",
    "train",
]
