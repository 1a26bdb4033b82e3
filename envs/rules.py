"""Each environment's own arguments, validated apart from the scenario's."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ma_dfrc import limits
from ma_dfrc.errors import InputError

MAX_EPISODE_STEPS = 1_000_000_000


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


class HeldRules(Rules):
    """Beams are solved, with margins, on steps 1, 1 + ``hold_steps``, ... and held between."""

    hold_steps: int = Field(default=4, ge=1, le=MAX_EPISODE_STEPS)
    radar_margin_db: float = Field(default=1.0, ge=0, le=60)
    leak_margin_db: float = Field(default=10.0, ge=0, le=60)


class JointRules(Rules):
    """The action sets the radar's share of the power and the depth of the wardens' nulls."""

    controls: ClassVar[tuple[str, ...]] = ("radar_power", "null_depth")


class TrackingRules(Rules):
    """Users and targets drift, antennas are slow, and moves cost."""

    max_move_wavelengths: float = Field(default=0.25, ge=1e-6, le=limits.MAX_REGION_WAVELENGTHS)
    move_cost: float = Field(default=0.5, ge=0, le=1e12)
    step_s: float = Field(default=0.01, gt=0, le=1e6)
    user_speed_m_s: float = Field(default=0.2, ge=0, le=1e6)
    target_speed_deg_s: float = Field(default=10.0, ge=0, le=1e6)
    forecast_steps: int = Field(default=3, ge=1, le=MAX_EPISODE_STEPS)
