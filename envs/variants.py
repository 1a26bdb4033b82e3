"""The other environments, each in its single and its vector form."""

from ._engine.pilot_world import PilotWorld
from ._engine.simulator import Task
from ._engine.world import PlaneWorld
from .env import CovertDFRCEnv
from .observations import RawObserver
from .observations.planning_observers import BeliefObserver, PilotObserver, PlanObserver
from .rules import HeldRules, JointRules, PilotRules, PlaneRules, TrackingRules
from .vector import CovertDFRCVectorEnv

_COLLUDING = Task(fixed={"colluding": True})
_HELD = Task(rules=HeldRules)
_JOINT = Task(rules=JointRules)
_TRACKING = Task(rules=TrackingRules)
_PILOT = Task(PilotRules, PilotWorld, {"profile": BeliefObserver, "raw": PilotObserver})  # type: ignore[dict-item]
_PLANE = Task(PlaneRules, PlaneWorld, {"profile": PlanObserver, "raw": RawObserver}, region=(4, 4))


class CovertDFRCColludingEnv(CovertDFRCEnv):
    """Place the antennas against wardens that pool their samples at a fusion centre."""

    _task = _COLLUDING


class CovertDFRCColludingVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCColludingEnv``."""

    _task = _COLLUDING


class CovertDFRCHeldEnv(CovertDFRCEnv):
    """Beams are solved every few steps and held between, so that moving then breaks constraints."""

    _task = _HELD


class CovertDFRCHeldVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCHeldEnv``."""

    _task = _HELD


class CovertDFRCJointEnv(CovertDFRCEnv):
    """The action also sets the radar's power and the nulls' depth. Nothing enforces feasibility."""

    _task = _JOINT


class CovertDFRCJointVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCJointEnv``."""

    _task = _JOINT


class CovertDFRCTrackingEnv(CovertDFRCEnv):
    """Users and targets drift, antennas are slow, and moves cost."""

    _task = _TRACKING


class CovertDFRCTrackingVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCTrackingEnv``."""

    _task = _TRACKING


class CovertDFRCPilotEnv(CovertDFRCEnv):
    """The users' channels are unknown. Beams come from noisy pilots, and earn the true rate."""

    _task = _PILOT


class CovertDFRCPilotVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCPilotEnv``."""

    _task = _PILOT


class CovertDFRCPlaneEnv(CovertDFRCEnv):
    """Each antenna moves in x and y, on a plane of 4 × 4 wavelengths."""

    _task = _PLANE


class CovertDFRCPlaneVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCPlaneEnv``."""

    _task = _PLANE
