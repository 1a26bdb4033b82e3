"""Gymnasium environments, their reference policies and an episode runner."""

from .env import CovertDFRCEnv
from .episodes import Episode, run_episode
from .layout import Layout
from .policies.expert import expert
from .policies.planning import planner
from .policies.scripts import greedy, random_policy
from .state import State
from .variants import (
    CovertDFRCColludingEnv,
    CovertDFRCColludingVectorEnv,
    CovertDFRCHeldEnv,
    CovertDFRCHeldVectorEnv,
    CovertDFRCJointEnv,
    CovertDFRCJointVectorEnv,
    CovertDFRCPilotEnv,
    CovertDFRCPilotVectorEnv,
    CovertDFRCPlaneEnv,
    CovertDFRCPlaneVectorEnv,
    CovertDFRCTrackingEnv,
    CovertDFRCTrackingVectorEnv,
)
from .vector import CovertDFRCVectorEnv

__all__ = [
    "CovertDFRCColludingEnv",
    "CovertDFRCColludingVectorEnv",
    "CovertDFRCEnv",
    "CovertDFRCHeldEnv",
    "CovertDFRCHeldVectorEnv",
    "CovertDFRCJointEnv",
    "CovertDFRCJointVectorEnv",
    "CovertDFRCPilotEnv",
    "CovertDFRCPilotVectorEnv",
    "CovertDFRCPlaneEnv",
    "CovertDFRCPlaneVectorEnv",
    "CovertDFRCTrackingEnv",
    "CovertDFRCTrackingVectorEnv",
    "CovertDFRCVectorEnv",
    "Episode",
    "Layout",
    "State",
    "expert",
    "greedy",
    "planner",
    "random_policy",
    "run_episode",
]
