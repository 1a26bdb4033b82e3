"""Gymnasium environments, their reference policies and an episode runner."""

from .acting import Actor, check_spaces
from .env import CovertDFRCEnv
from .episodes import Episode, run_episode
from .layout import ChannelLayout, Layout
from .pilot_belief import Pilots
from .reference.expert import expert
from .reference.planning import planner
from .reference.scripts import Policy, greedy, random_policy
from .rules import (
    HeldRules,
    JointRules,
    PilotRules,
    PlaneRules,
    PortsRules,
    Rules,
    TrackingRules,
    WalkRules,
)
from .sources import SceneSource
from .state import Drift, State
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
    CovertDFRCPortsEnv,
    CovertDFRCPortsVectorEnv,
    CovertDFRCTrackingEnv,
    CovertDFRCTrackingVectorEnv,
    CovertDFRCWalkEnv,
    CovertDFRCWalkVectorEnv,
)
from .vector import CovertDFRCVectorEnv
from .wrappers import AbsolutePositions

__all__ = [
    "AbsolutePositions",
    "Actor",
    "ChannelLayout",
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
    "CovertDFRCPortsEnv",
    "CovertDFRCPortsVectorEnv",
    "CovertDFRCTrackingEnv",
    "CovertDFRCTrackingVectorEnv",
    "CovertDFRCVectorEnv",
    "CovertDFRCWalkEnv",
    "CovertDFRCWalkVectorEnv",
    "Drift",
    "Episode",
    "HeldRules",
    "JointRules",
    "Layout",
    "PilotRules",
    "Pilots",
    "PlaneRules",
    "Policy",
    "PortsRules",
    "Rules",
    "SceneSource",
    "State",
    "TrackingRules",
    "WalkRules",
    "check_spaces",
    "expert",
    "greedy",
    "planner",
    "random_policy",
    "run_episode",
]
