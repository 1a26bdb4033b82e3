"""Shipped agents, training with Stable-Baselines3, and demonstrations. Importing it loads torch."""

from ma_dfrc.agents.agent import Agent
from ma_dfrc.agents.fit import check_fit
from ma_dfrc.agents.loading import load_agent, pretrained
from ma_dfrc.agents.policies import AntennaPolicy
from ma_dfrc.agents.training import train
from ma_dfrc.agents.vec_env import BatchVecEnv

__all__ = [
    "Agent",
    "AntennaPolicy",
    "BatchVecEnv",
    "check_fit",
    "load_agent",
    "pretrained",
    "train",
]
