"""What an environment's id changes: its own arguments, and the parts of a step that they set.

Each subclass changes its part through the methods of ``Rules``, and ``joined`` combines them.
"""

import inspect
from collections.abc import Mapping
from functools import cache
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError, create_model

from ma_dfrc import limits
from ma_dfrc.errors import InputError, whole_number
from ma_dfrc.scenario import Scenario
from ma_dfrc.scenario_fields import from_db
from ma_dfrc.scene import Scene

from ._engine.controls import Controlled
from ._engine.estimating import KnownPaths, OwnEstimator, PilotFilter
from ._engine.forming import Beamformer, solver_for
from ._engine.moving import Mover, Sliding
from ._engine.setting import Dynamics, Setting
from ._engine.truth import Truth
from .layout import CONTROLS
from .pilot_belief import MAX_RAIL_WAVELENGTHS, Estimator
from .state import Drift

MAX_EPISODE_STEPS = 1_000_000_000

_Length = Annotated[float, Field(ge=1e-6, le=limits.MAX_REGION_WAVELENGTHS)]
Pitch = Annotated[float, Field(ge=1e-2, le=limits.MAX_REGION_WAVELENGTHS)]
_Weight = Annotated[float, Field(ge=0, le=1e12)]


class Rules(BaseModel):
    """The arguments that every environment takes. docs/environments.md explains each.

    A weight of ``None`` stands for the scene's score ceiling, at which no violation can pay.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    controls: ClassVar[tuple[str, ...]] = ()
    """The action's entries after the antennas' moves."""

    _parts: ClassVar[tuple[type["Rules"], ...]] = ()

    episode_steps: int = Field(default=32, ge=1, le=MAX_EPISODE_STEPS)
    max_move_wavelengths: _Length = 1.0
    radar_weight: _Weight | None = None
    kl_weight: _Weight | None = None
    other_weight: _Weight | None = None
    move_cost: _Weight = 0.0
    finite_horizon: bool = Field(default=True, strict=True)
    grid_spacing_wavelengths: Pitch | None = None

    @classmethod
    def checked(cls, values: Mapping[str, Any], scenario: Scenario) -> Self:
        """The rules with these values, or an ``InputError`` that names the faulty ones."""
        for name, value in values.items():
            if isinstance(value, bool) and cls.model_fields[name].annotation is not bool:
                raise InputError(f"{name}: {value} is not a valid value")
        try:
            return cls(**values)
        except ValidationError as error:
            faults = (
                f"{item['loc'][0]}: {item['msg'].lower()}, got {item['input']!r:.60}"
                for item in error.errors()
            )
            raise InputError("; ".join(faults)) from None

    def __setattr__(self, name: str, value: Any) -> None:
        raise InputError(cannot_set(name))

    def __reduce__(self) -> Any:
        """A combined class has no name that pickle could import."""
        return _rebuilt, (self._parts or (type(self),), dict(self))

    def lasting(self, limit: int | None, *, demanded: bool) -> Self:
        """The rules with episodes that reach Gymnasium's limit, unless their length is set."""
        if limit is None or limit <= self.episode_steps:
            return self
        if "episode_steps" not in self.model_fields_set:
            steps = whole_number("max_episode_steps", limit, 1, MAX_EPISODE_STEPS)
            return self.model_copy(update={"episode_steps": steps})
        if demanded:
            raise InputError(
                f"max_episode_steps: {limit} is never reached, since episode_steps is "
                f"{self.episode_steps}; leave it out"
            )
        return self

    def facts(self, scenario: Scenario) -> dict[str, Any]:
        """The fields of the task's record that depend on these arguments."""
        return {}

    def mover(self, setting: Setting) -> Mover:
        """The first stage of a step."""
        return Sliding(setting)

    def estimator(self, setting: Setting, truth: Truth, own: Estimator | None) -> KnownPaths:
        """The second stage. ``own`` is the user's function of the pilots, if there is one."""
        if own:
            raise InputError("estimator: only Pilot and Walk have pilots to estimate from")
        return KnownPaths(setting, truth)

    def beamformer(self, setting: Setting) -> Beamformer:
        """The third stage."""
        return solver_for(setting, self.guarded)

    def dynamics(self) -> Dynamics:
        """The numbers and flags that kernels need."""
        return Dynamics(self.episode_steps, self.max_move_wavelengths, self.move_cost)

    def check(self, scenario: Scenario) -> None:
        """Refuse a scenario that these rules cannot play."""
        if scenario.planar and self.dynamics().axes == 1:
            raise InputError(
                "region_wavelengths: this environment moves antennas along a rail; "
                "for a plane, use CovertDFRCPlane-v0, or combine='Plane'"
            )

    def check_scene(self, scene: Scene) -> None:
        """Refuse paths that these rules cannot play."""

    def guarded(self, scenario: Scenario) -> Scenario:
        """The constraints for which beams are solved, where those can be met."""
        return scenario

    def drift(self, scene: Scene, rng: np.random.Generator) -> Drift | None:
        """How a new episode's scene will change, if at all."""
        return None

    def reward(self, info: Mapping[str, Any], ceiling: Any) -> Any:
        """The score less each weighted violation and the cost of moving, of a step or a batch."""
        radar, kl, other = self.radar_weight, self.kl_weight, self.other_weight
        penalty = (
            (ceiling if radar is None else radar) * info["radar_violation"]
            + (ceiling if kl is None else kl) * info["kl_violation"]
            + (ceiling if other is None else other) * info["other_violation"]
        )
        return info["score"] - penalty - self.move_cost * info["moved_wavelengths"]


class HeldRules(Rules):
    """Beams are solved, with margins, on steps 1, 1 + ``hold_steps``, ... and held between."""

    hold_steps: int = Field(default=4, ge=1, le=MAX_EPISODE_STEPS)
    radar_margin_db: float = Field(default=1.0, ge=0, le=60)
    leak_margin_db: float = Field(default=10.0, ge=0, le=60)

    @classmethod
    def checked(cls, values: Mapping[str, Any], scenario: Scenario) -> Self:
        rules = super().checked(values, scenario)
        if rules.dynamics().controlled:  # the margins are for a solver
            margins = "radar_margin_db", "leak_margin_db"
            refuse_idle(values, "where the action sets the beams", *margins)
        return rules

    def facts(self, scenario: Scenario) -> dict[str, Any]:
        return super().facts(scenario) | {"held": self.hold_steps > 1}

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(hold_steps=self.hold_steps)

    def guarded(self, scenario: Scenario) -> Scenario:
        """The leak limit is about in proportion to ε."""
        if self.hold_steps == 1 or not scenario.n_targets:
            return scenario
        floors_db = scenario.per_target("radar_sinr_db") + self.radar_margin_db
        changes = {"radar_sinr_db": np.minimum(floors_db, 300)}
        if scenario.covertness != "none":
            changes["epsilon"] = scenario.per_target("epsilon") / from_db(self.leak_margin_db)
        return scenario.replace(**changes)


class JointRules(Rules):
    """The action sets the radar's share of the power and the depth of the wardens' nulls."""

    controls: ClassVar[tuple[str, ...]] = CONTROLS

    def beamformer(self, setting: Setting) -> Beamformer:
        return Controlled(setting)

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(controlled=True)

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if scenario.objective == "power":
            raise InputError("objective: Joint's beams always spend all power, so none is saved")


class _WalkingRules(Rules):
    """Users may walk. As in Clarke's model, each path meets its user at a uniform angle."""

    step_s: float = Field(default=0.01, gt=0, le=1e6)
    user_speed_m_s: float = Field(default=0.0, ge=0, le=1e6)

    @property
    def stride_m(self) -> float:
        """A user's way in one step."""
        return self.user_speed_m_s * self.step_s

    def facts(self, scenario: Scenario) -> dict[str, Any]:
        return super().facts(scenario) | {"drifts": self.user_speed_m_s > 0}

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(drifts=self.user_speed_m_s > 0)

    def check_scene(self, scene: Scene) -> None:
        super().check_scene(scene)
        if self.user_speed_m_s and scene.valid_region_wavelengths:
            raise InputError(
                "user_speed_m_s: the scene's paths are fitted or merged, so a Doppler shift for "
                "each would not be the true channel's; give the true paths, or user_speed_m_s=0"
            )

    def drift(self, scene: Scene, rng: np.random.Generator) -> Drift | None:
        if not self.dynamics().drifts:
            return None
        fastest = self.stride_m / scene.scenario.wavelength_m
        doppler = fastest * np.cos(np.pi * rng.random(scene.path_gains.shape))
        return Drift(doppler, np.zeros(scene.scenario.n_targets))


class TrackingRules(_WalkingRules):
    """Users and targets drift, antennas are slow, and moves cost."""

    max_move_wavelengths: _Length = 0.25
    move_cost: _Weight = 0.5
    user_speed_m_s: float = Field(default=0.2, ge=0, le=1e6)
    target_speed_deg_s: float = Field(default=10.0, ge=0, le=1e6)
    forecast_steps: int = Field(default=3, ge=1, le=MAX_EPISODE_STEPS)

    def facts(self, scenario: Scenario) -> dict[str, Any]:
        turning = self.target_speed_deg_s > 0 and scenario.n_targets > 0
        return super().facts(scenario) | ({"drifts": True} if turning else {})

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(drifts=True, forecast_steps=self.forecast_steps)

    def drift(self, scene: Scene, rng: np.random.Generator) -> Drift:
        users = super().drift(scene, rng)
        assert users
        directions = np.where(rng.random(scene.scenario.n_targets) < 0.5, -1.0, 1.0)
        return Drift(users.doppler, directions * self.target_speed_deg_s * self.step_s)


class PlaneRules(Rules):
    """``max_move_wavelengths`` limits x and y each, and ``move_cost`` is for the straight way."""

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(axes=2)

    def check(self, scenario: Scenario) -> None:
        super().check(scenario)
        if not scenario.planar:
            raise InputError(
                f"region_wavelengths: this environment needs a plane, such as (4, 4), but got a "
                f"rail of {scenario.region_wavelengths}; for a rail, use CovertDFRC-v0"
            )


class PilotRules(_WalkingRules):
    """The station knows the users' channels only from pilots. The users may walk."""

    pilot_snr_db: float = Field(default=10.0, ge=-300, le=300)

    def estimator(self, setting: Setting, truth: Truth, own: Estimator | None) -> KnownPaths:
        if own:
            return OwnEstimator(setting, truth, self.pilot_snr_db, self.stride_m, own)
        return PilotFilter(setting, truth, self.pilot_snr_db, self.stride_m)

    def dynamics(self) -> Dynamics:
        return super().dynamics()._replace(hidden=True)

    def check(self, scenario: Scenario) -> None:
        if scenario.planar:
            raise InputError(
                "region_wavelengths: the belief of Pilot and Walk is made for a rail, so they do "
                "not combine with Plane"
            )
        super().check(scenario)
        if scenario.path_angle_error_deg:
            raise InputError(
                "path_angle_error_deg: this station has no estimate of the paths that could be in "
                "error; set pilot_snr_db instead"
            )
        if scenario.region_m > MAX_RAIL_WAVELENGTHS * scenario.wavelength_m:
            raise InputError(
                f"region_wavelengths: the belief covers rails of up to {MAX_RAIL_WAVELENGTHS}"
            )


class WalkRules(PilotRules):
    """Pilot with users who walk, cleaner pilots, and moves that cost."""

    move_cost: _Weight = 0.5
    user_speed_m_s: float = Field(default=0.2, ge=0, le=1e6)
    pilot_snr_db: float = Field(default=20.0, ge=-300, le=300)


@cache
def joined(*parts: type[Rules]) -> type[Rules]:
    """Rules that have all these parts. Where two set one default, the earlier has its way."""
    parts = tuple(
        part
        for part in dict.fromkeys(parts)
        if not any(other is not part and issubclass(other, part) for other in parts)
    )
    if len(parts) <= 1:
        return parts[0] if parts else Rules
    name = "".join(part.__name__.removesuffix("Rules") for part in parts) + "Rules"
    # Left to itself, pydantic takes every default from the first part, even one that it inherits.
    fields: dict[str, Any] = {
        field: (kind.model_fields[field].annotation, kind.model_fields[field])
        for kind in reversed(create_model(name, __base__=parts).__mro__)
        if issubclass(kind, Rules)
        for field in inspect.get_annotations(kind).keys() & kind.model_fields.keys()
    }
    rules = create_model(name, __base__=parts, **fields)
    rules._parts = parts
    return rules


def _rebuilt(parts: tuple[type[Rules], ...], values: dict[str, Any]) -> Rules:
    return joined(*parts)(**values)


def cannot_set(name: str) -> str:
    """What to do in place of setting an argument as an attribute."""
    way = f"make a new one with gymnasium.make(..., {name}=...)"
    if name in Scenario.model_fields:
        way += ", or give scenes= a function whose scenes bring each episode's scenario"
    return f"{name}: cannot be set on an environment that is made; {way}"


def refuse_idle(values: Mapping[str, Any], where: str, *names: str) -> None:
    """Refuse those of the named arguments that were given."""
    for name in names:
        if name in values:
            raise InputError(f"{name}: has no effect {where}; leave it out")


def refuse_combination(rules: type[Rules], reason: str, *allowed: type[Rules]) -> None:
    """Refuse what was combined with a task whose own action makes it the first part."""
    others = [kind for kind in rules._parts[1:] if kind not in allowed]
    if names := " or ".join(kind.__name__.removesuffix("Rules") for kind in others):
        raise InputError(f"combine: {reason}, so it does not combine with {names}")
