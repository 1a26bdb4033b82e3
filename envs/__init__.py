"""Gymnasium environments, their reference policies and an episode runner."""

from ma_dfrc.envs.episodes import Episode, run_episode
from ma_dfrc.envs.layout import Layout
from ma_dfrc.envs.policies import expert, greedy, random_policy
from ma_dfrc.envs.single import CovertDFRCEnv
from ma_dfrc.envs.variants import (
    CovertDFRCColludingEnv,
    CovertDFRCColludingVectorEnv,
    CovertDFRCHeldEnv,
    CovertDFRCHeldVectorEnv,
    CovertDFRCJointEnv,
    CovertDFRCJointVectorEnv,
    CovertDFRCTrackingEnv,
    CovertDFRCTrackingVectorEnv,
)
from ma_dfrc.envs.vector import CovertDFRCVectorEnv

__all__ = [
    "CovertDFRCColludingEnv",
    "CovertDFRCColludingVectorEnv",
    "CovertDFRCEnv",
    "CovertDFRCHeldEnv",
    "CovertDFRCHeldVectorEnv",
    "CovertDFRCJointEnv",
    "CovertDFRCJointVectorEnv",
    "CovertDFRCTrackingEnv",
    "CovertDFRCTrackingVectorEnv",
    "CovertDFRCVectorEnv",
    "Episode",
    "Layout",
    "expert",
    "greedy",
    "random_policy",
    "run_episode",
]
