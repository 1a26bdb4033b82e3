"""The other four environments, each in its single and its vector form."""

from types import MappingProxyType

from .env import CovertDFRCEnv
from .rules import HeldRules, JointRules, TrackingRules
from .vector import CovertDFRCVectorEnv

_COLLUDING = MappingProxyType({"colluding": True})


class CovertDFRCColludingEnv(CovertDFRCEnv):
    """Place the antennas against wardens that pool their samples at a fusion centre."""

    _fixed = _COLLUDING


class CovertDFRCColludingVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCColludingEnv``."""

    _fixed = _COLLUDING


class CovertDFRCHeldEnv(CovertDFRCEnv):
    """Beams are solved every few steps and held between, so that moving then breaks constraints."""

    _rules = HeldRules


class CovertDFRCHeldVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCHeldEnv``."""

    _rules = HeldRules


class CovertDFRCJointEnv(CovertDFRCEnv):
    """The action also sets the radar's power and the nulls' depth. Nothing enforces feasibility."""

    _rules = JointRules


class CovertDFRCJointVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCJointEnv``."""

    _rules = JointRules


class CovertDFRCTrackingEnv(CovertDFRCEnv):
    """Users and targets drift, antennas are slow, and moves cost."""

    _rules = TrackingRules


class CovertDFRCTrackingVectorEnv(CovertDFRCVectorEnv):
    """The vector form of ``CovertDFRCTrackingEnv``."""

    _rules = TrackingRules
