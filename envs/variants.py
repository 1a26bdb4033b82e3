"""The other environments, each in its single and its vector form."""

from ._engine.simulator import Task
from .env import CovertDFRCEnv
from .rules import HeldRules, JointRules, TrackingRules
from .vector import CovertDFRCVectorEnv

_COLLUDING = Task(fixed={"colluding": True})
_HELD = Task(rules=HeldRules)
_JOINT = Task(rules=JointRules)
_TRACKING = Task(rules=TrackingRules)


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
