"""What an environment's id changes: its own arguments, and the parts of a step that they set.

Each subclass changes one part through a method of ``Rules``, so subclasses combine by inheritance.
"""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ma_dfrc import limits
from ma_dfrc.arrays import Real
from ma_dfrc.errors import InputError
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import from_db
from ma_dfrc.scene import Scene

MAX_EPISODE_STEPS = 1_000_000_000


class Dynamics(NamedTuple):
    """The rules as the compiled step takes them.

    Attributes:
        controlled: whether the action sets the beams. Otherwise they are solved.
        hold_steps: steps from one set of beams to the next.
        drifts: whether the scene changes from step to step.
        forecast_steps: how far beyond the next step a drifting scene is also observed.
    """

    episode_steps: int
    max_move: float
    move_cost: float
    controlled: bool = False
    hold_steps: int = 1
    drifts: bool = False
    forecast_steps: int = 1


class Drift(NamedTuple):
    """Each path's phase advance in turns a step, (K, L), and each target's radians a step, (W,)."""

    doppler: Real
    turning: Real


class Rules(BaseModel):
    """The arguments that every environment takes. docs/environments.md explains each.

    A weight of ``None`` stands for the scene's rate ceiling, at which no violation can pay.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    controls: ClassVar[tuple[str, ...]] = ()
    """The action's entries after the antennas' moves."""

    episode_steps: int = Field(default=32, ge=1, le=MAX_EPISODE_STEPS)
    max_move_wavelengths: float = Field(default=1.0, ge=1e-6, le=limits.MAX_REGION_WAVELENGTHS)
    radar_weight: float | None = Field(default=None, ge=0, le=1e12)
    kl_weight: float | None = Field(default=None, ge=0, le=1e12)
    move_cost: float = Field(default=0.0, ge=0, le=1e12)

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> Self:
        """The rules with these values, or an ``InputError`` that names the faulty ones."""
        for name, value in values.items():
            if isinstance(value, bool):
                raise InputError(f"{name}: {value} is not a valid value")
        try:
            return cls(**values)
        except ValidationError as error:
            faults = (
                f"{item['loc'][0]}: {item['msg'].lower()}, got {item['input']!r:.60}"
                for item in error.errors()
            )
            raise InputError("; ".join(faults)) from None

    def dynamics(self) -> Dynamics:
        """When beams are formed, by whom, and whether the scene drifts."""
        return Dynamics(self.episode_steps, self.max_move_wavelengths, self.move_cost)

    def guarded(self, scenario: Scenario) -> Scenario:
        """The constraints for which beams are solved, where those can be met."""
        return scenario

    def drift(self, scene: Scene, rng: np.random.Generator) -> Drift | None:
        """How a new episode's scene will change, if at all."""
        return None


class HeldRules(Rules):
    """Beams are solved, with margins, on steps 1, 1 + ``hold_steps``, ... and held between."""

    hold_steps: int = Field(default=4, ge=1, le=MAX_EPISODE_STEPS)
    radar_margin_db: float = Field(default=1.0, ge=0, le=60)
    leak_margin_db: float = Field(default=10.0, ge=0, le=60)

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(hold_steps=self.hold_steps)

    def guarded(self, scenario: Scenario) -> Scenario:
        """The leak limit is about in proportion to ε."""
        if self.hold_steps == 1:
            return scenario
        floors_db = scenario.per_target("radar_sinr_db") + self.radar_margin_db
        return scenario.replace(
            radar_sinr_db=np.minimum(floors_db, 300),
            epsilon=scenario.per_target("epsilon") / from_db(self.leak_margin_db),
        )


class JointRules(Rules):
    """The action sets the radar's share of the power and the depth of the wardens' nulls."""

    controls: ClassVar[tuple[str, ...]] = ("radar_power", "null_depth")

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(controlled=True)


class TrackingRules(Rules):
    """Users and targets drift, antennas are slow, and moves cost."""

    max_move_wavelengths: float = Field(default=0.25, ge=1e-6, le=limits.MAX_REGION_WAVELENGTHS)
    move_cost: float = Field(default=0.5, ge=0, le=1e12)
    step_s: float = Field(default=0.01, gt=0, le=1e6)
    user_speed_m_s: float = Field(default=0.2, ge=0, le=1e6)
    target_speed_deg_s: float = Field(default=10.0, ge=0, le=1e6)
    forecast_steps: int = Field(default=3, ge=1, le=MAX_EPISODE_STEPS)

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(drifts=True, forecast_steps=self.forecast_steps)

    def drift(self, scene: Scene, rng: np.random.Generator) -> Drift:
        doppler = _doppler(scene, self.user_speed_m_s * self.step_s, rng)
        directions = np.where(rng.random(scene.scenario.n_targets) < 0.5, -1.0, 1.0)
        return Drift(doppler, directions * np.radians(self.target_speed_deg_s * self.step_s))


class PlaneRules(Rules):
    """``max_move_wavelengths`` limits x and y each, and ``move_cost`` prices the straight way."""


class PilotRules(Rules):
    """The station knows the users' channels only from pilots. The users may walk."""

    pilot_snr_db: float = Field(default=10.0, ge=-300, le=300)
    step_s: float = Field(default=0.01, gt=0, le=1e6)
    user_speed_m_s: float = Field(default=0.0, ge=0, le=1e6)

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(drifts=self.user_speed_m_s > 0)

    def drift(self, scene: Scene, rng: np.random.Generator) -> Drift | None:
        if not self.user_speed_m_s:
            return None
        doppler = _doppler(scene, self.user_speed_m_s * self.step_s, rng)
        return Drift(doppler, np.zeros(scene.scenario.n_targets))


def _doppler(scene: Scene, stride_m: float, rng: np.random.Generator) -> Real:
    """As in Clarke's model, each path reaches its user at a uniform angle to the user's heading."""
    fastest = stride_m / scene.scenario.wavelength_m
    return fastest * np.cos(np.pi * rng.random(scene.path_gains.shape))
