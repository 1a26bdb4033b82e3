"""The fields of a scenario, with their defaults and checks."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    SkipValidation,
    ValidationError,
    field_validator,
    model_serializer,
    model_validator,
)

from . import limits
from .errors import InputError, unknown_name
from .functions import Function, checked_function, name_of

Decibels = Annotated[float, Field(ge=-300, le=300)]
Angle = Annotated[float, Field(ge=0, le=180)]
AngleError = Annotated[float, Field(ge=0, le=10)]
Distance = Annotated[float, Field(ge=1e-3, le=1e8)]
Epsilon = Annotated[float, Field(gt=0, lt=1)]
Exponent = Annotated[float, Field(ge=0, le=10)]
CrossSection = Annotated[float, Field(ge=1e-30, le=1e30)]
Elevation = Annotated[float, Field(ge=-90, le=90)]
Side = Annotated[float, Field(ge=0, le=limits.MAX_REGION_WAVELENGTHS)]
Weight = Annotated[float, Field(ge=1e-6, le=1e6)]
Named = Annotated[Function, SkipValidation, PlainSerializer(name_of, when_used="json")]

Size = tuple[float, float]
"""A region's width and height in wavelengths. A rail has no height."""

OBJECTIVE_NAMES = ("sum_rate", "min_rate", "power", "secrecy_rate", "echo_sinr")

PER_USER = ("user_weights", "user_sinr_db", "user_noise_dbw", "user_distance_m")

PER_TARGET = (
    *("radar_sinr_db", "epsilon", "target_distance_m", "target_rcs"),
    *("angle_error_deg", "target_elevations_deg"),
)

OF_RANDOM_USERS = (
    *("n_users", "n_paths", "user_distance_m", "user_radius_m"),
    *("user_path_loss_exponent", "rician_factor_db"),
)
"""Fields that only shape the random users, and so cannot change paths that are given."""

RANDOM_ERRORS = ("position_error_wavelengths", "phase_error_deg", "path_angle_error_deg")

POSING_FIELDS = (
    *("objective", "constraints", "user_weights"),
    *("user_sinr_db", "antenna_power_dbw", "radar_hypotheses"),
)
"""Fields that change the paper's objective or constraints."""

PROBLEM_FIELDS = (*POSING_FIELDS, "rician_factor_db")
"""Fields that pose another problem than the paper's."""


class ScenarioFields(BaseModel):
    """The base of ``Scenario``, which scenes can know without knowing how they are drawn."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    n_antennas: int = Field(default=6, ge=1, le=limits.MAX_ANTENNAS)
    n_users: int = Field(default=3, ge=1, le=limits.MAX_USERS)
    n_paths: int = Field(default=12, ge=1, le=limits.MAX_PATHS)
    n_slots: int = Field(default=32, ge=1, le=limits.MAX_SLOTS)

    target_angles_deg: tuple[Angle, ...] = Field(
        default=(20.0, 105.0), max_length=limits.MAX_TARGETS
    )
    target_elevations_deg: Elevation | tuple[Elevation, ...] = 0.0
    angle_error_deg: AngleError | tuple[AngleError, ...] = 0.0
    radar_sinr_db: Decibels | tuple[Decibels, ...] = 10.0
    epsilon: Epsilon | tuple[Epsilon, ...] = 0.05
    colluding: bool = False
    covertness: Literal["kl", "dep", "none"] = "kl"
    angle_convention: Literal["paper", "physical"] = "paper"
    wavefront: Literal["plane", "spherical"] = "plane"

    position_error_wavelengths: float = Field(default=0.0, ge=0, le=0.25)
    phase_error_deg: float = Field(default=0.0, ge=0, le=90)
    path_angle_error_deg: float = Field(default=0.0, ge=0, le=30)
    confidence: float = Field(default=0.99, ge=0.5, le=0.9999)

    wavelength_m: float = Field(default=0.1, ge=1e-9, le=1e6)
    region_wavelengths: Side | tuple[Side, Side] = 14.0
    min_spacing_wavelengths: float = Field(default=0.5, gt=0, le=limits.MAX_REGION_WAVELENGTHS)

    power_dbw: Decibels = 15.0
    user_noise_dbw: Decibels | tuple[Decibels, ...] = -80.0
    radar_noise_dbw: Decibels = -80.0
    warden_noise_dbw: Decibels = -80.0

    user_distance_m: Distance | tuple[Distance, ...] = 40.0
    user_radius_m: float = Field(default=5.0, ge=0)
    reference_gain_db: Decibels = -30.0
    user_path_loss_exponent: Exponent = 3.2
    target_path_loss_exponent: Exponent = 2.6
    target_distance_m: Distance | tuple[Distance, ...] = 100.0
    target_rcs: CrossSection | tuple[CrossSection, ...] = 1.0
    rician_factor_db: Decibels | None = None

    objective: Named = "sum_rate"
    constraints: tuple[Named, ...] = ()
    user_weights: Weight | tuple[Weight, ...] = 1.0
    user_sinr_db: Decibels | tuple[Decibels, ...] | None = None
    antenna_power_dbw: Decibels | None = None
    radar_hypotheses: Literal["both", "transmitting"] = "both"

    def __init__(self, /, **fields: Any) -> None:
        try:
            super().__init__(**fields)
        except ValidationError as error:
            raise InputError(_explain(error)) from None

    @field_validator("*", mode="before")
    @classmethod
    def _plain_value(cls, value: Any, info: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if isinstance(value, set | frozenset):
            raise ValueError(f"{info.field_name}: a set has no order; give a list")
        items = value if isinstance(value, list | tuple) else [value]
        if info.field_name != "colluding" and any(isinstance(item, bool) for item in items):
            raise ValueError(f"{info.field_name}: {value!r:.60} is not a valid value")
        if info.field_name == "objective":
            return _checked_objective(value)
        if info.field_name == "constraints":
            return tuple(checked_function(f"constraints[{i}]", f) for i, f in enumerate(items))
        if isinstance(value, str):
            value = value.strip().lower()
        if info.field_name == "target_angles_deg" and isinstance(value, int | float):
            return (value,)
        if info.field_name == "region_wavelengths" and items is value and len(items) != 2:
            raise ValueError(
                "region_wavelengths: expected a rail's length, or a plane's (width, height); "
                f"got {value!r:.60}"
            )
        return value

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for names, count, things, each in (
            (PER_TARGET, self.n_targets, "targets", "entry of target_angles_deg"),
            (PER_USER, self.n_users, "users", "user of n_users"),
        ):
            for name in names:
                if isinstance(value := getattr(self, name), tuple) and len(value) != count:
                    raise ValueError(
                        f"{name}: {len(value)} values for {count} {things}; "
                        f"give one number, or one per {each}"
                    )
        self._check_region()
        self._check_targets()
        self._check_problem()
        if self.rician_factor_db is not None and self.n_paths == limits.MAX_PATHS:
            raise ValueError(f"n_paths: at most {self.n_paths - 1} beside rician_factor_db's path")
        if self.user_radius_m >= np.min(self.user_distance_m):
            raise ValueError(
                "user_radius_m: must be below user_distance_m, or the users' disc "
                "covers the base station"
            )
        return self

    def _check_problem(self) -> None:
        objective, errors = self.objective, errors_in(self)
        if objective == "power" and self.user_sinr_db is None:
            raise ValueError("objective: 'power' needs user_sinr_db, the floors to meet with it")
        if objective in ("secrecy_rate", "echo_sinr") and not self.n_targets:
            raise ValueError(f"objective: {objective!r} needs targets, in target_angles_deg")
        # The model does not say what these mean when an SINR or a target's angle is uncertain.
        undefined = {
            "user_sinr_db": self.user_sinr_db is not None and random_errors_in(self),
            "objective='secrecy_rate'": objective == "secrecy_rate" and errors,
            "your own objective or constraints": self.functions and errors,
        }
        for what, conflicts in undefined.items():
            if conflicts:
                raise ValueError(
                    f"{min(conflicts)}: not supported together with {what}; leave one of them out"
                )

    def _check_region(self) -> None:
        count, spacing = self.n_antennas, self.min_spacing_wavelengths
        size = self.region_wavelengths
        antennas = f"n_antennas: {count} antennas at min_spacing_wavelengths={spacing:g}"
        if not isinstance(size, tuple):
            if (needed := (count - 1) * spacing) > size * (1 + 1e-12):
                raise ValueError(
                    f"{antennas} need a rail of {needed:g} wavelengths, "
                    f"but region_wavelengths={size:g}"
                )
        elif size[0] * size[1] > limits.MAX_PLANE_AREA:
            raise ValueError(
                f"region_wavelengths: {size[0]:g} × {size[1]:g} is over the limit of "
                f"{limits.MAX_PLANE_AREA} square wavelengths"
            )
        elif (room := np.prod(np.floor(np.array(size) / spacing * (1 + 1e-12)) + 1)) < count:
            raise ValueError(
                f"{antennas} do not fit region_wavelengths=({size[0]:g}, {size[1]:g}), "
                f"which holds {room:g} in rows and columns"
            )

    def _check_targets(self) -> None:
        if self.target_elevations_deg and np.any(self.target_elevations_deg):
            if not self.planar:
                raise ValueError(
                    "target_elevations_deg: only a plane has elevations; "
                    "give region_wavelengths=(width, height)"
                )
            check_directions(
                "target_elevations_deg", self.target_angles_deg, self.target_elevations_deg
            )
        if self.wavefront == "spherical" and self.n_targets:
            extent = float(np.linalg.norm(self.region_wavelengths)) * self.wavelength_m
            if np.min(self.target_distance_m) < 2 * extent:
                raise ValueError(
                    "target_distance_m: under a spherical wavefront a target must be at least "
                    f"twice the region's size away, {2 * extent:g} m"
                )

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A scenario pickled by an earlier release has the defaults of the later fields."""
        defaults = {name: field.default for name, field in type(self).model_fields.items()}
        super().__setstate__({**state, "__dict__": defaults | state["__dict__"]})

    @model_serializer(mode="wrap")
    def _without_unnamed_convention(self, dump: Any) -> Any:
        """A copy must not name the convention, or given paths would get that of random ones."""
        fields = dump(self)
        if "angle_convention" not in self.model_fields_set:
            fields.pop("angle_convention", None)
        return fields

    def __iter__(self) -> Any:
        return ((name, getattr(self, name)) for name in self.model_dump())

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON types; ``Scenario(**fields)`` restores them.

        ``angle_convention`` is there only if it was named. A function is written as
        ``"module:name"``, which does not restore a lambda.
        """
        names = [name_of(each) for each in self.constraints]  # a stored name stays one
        return overrides(self) | {"objective": name_of(self.objective), "constraints": names}

    @property
    def n_targets(self) -> int:
        """W, the number of targets, each also a warden."""
        return len(self.target_angles_deg)

    @property
    def functions(self) -> tuple[Function, ...]:
        """The user's own objective, if there is one, and constraints."""
        own = self.objective not in OBJECTIVE_NAMES
        return (self.objective, *self.constraints) if own else self.constraints

    @property
    def planar(self) -> bool:
        """Whether the antennas move on a plane, so that positions are (N, 2)."""
        return isinstance(self.region_wavelengths, tuple)


def size_of(scenario: ScenarioFields) -> Size:
    """The size of the scenario's rail or plane."""
    size = scenario.region_wavelengths
    return size if isinstance(size, tuple) else (size, 0.0)


def changed_fields(scenario: ScenarioFields, names: Iterable[str]) -> list[str]:
    """Those of the named fields that are not at their defaults."""
    fields = ScenarioFields.model_fields
    return [name for name in names if getattr(scenario, name) != fields[name].default]


def random_errors_in(scenario: ScenarioFields) -> list[str]:
    """The fields of ``RANDOM_ERRORS`` that are set. With any, the rates are means over draws."""
    return [name for name in RANDOM_ERRORS if getattr(scenario, name)]


def errors_in(scenario: ScenarioFields) -> list[str]:
    """The fields that make the hardware, a path or a target's angle uncertain."""
    names, angles = random_errors_in(scenario), scenario.angle_error_deg
    if scenario.n_targets and (any(angles) if isinstance(angles, tuple) else angles):
        names.append("angle_error_deg")
    return names


def _checked_objective(value: Any) -> Function:
    if not isinstance(value, str) or ":" in value:
        return checked_function("objective", value, "an objective's name, ")
    if (name := value.strip().lower()) not in OBJECTIVE_NAMES:
        raise ValueError(f"objective: {unknown_name('objective', value, OBJECTIVE_NAMES)}")
    return name


def check_directions(name: str, angles_deg: Any, elevations_deg: Any) -> None:
    """Refuse an elevation that no direction at its angle from the x axis has."""
    angles, elevations = np.broadcast_arrays(angles_deg, elevations_deg)
    length = np.cos(np.radians(angles)) ** 2 + np.sin(np.radians(elevations)) ** 2
    # The slack allows for angles that were rounded to a tenth of a degree.
    for index in np.argwhere((length > 1.002) | (np.abs(elevations) > 90))[:1]:
        angle, elevation = angles[*index], elevations[*index]
        raise InputError(
            f"{name}{index.tolist()}: no direction at {angle:g}° from the x axis has an elevation "
            f"of {elevation:g}°; cos² angle + sin² elevation may not exceed 1, and an angle is "
            "not an azimuth"
        )


def _explain(error: ValidationError) -> str:
    """One line per faulty field, without the branch of a number-or-list that was not meant."""
    lines: dict[str, str] = {}
    for item in error.errors():
        field = str(item["loc"][0]) if item["loc"] else ""
        is_list = isinstance(item["input"], list | tuple)
        if item["type"] == "extra_forbidden":
            line = unknown_name("scenario field", field, ScenarioFields.model_fields)
            if field.lower().endswith("_dbm"):
                line += " (dBW is dBm − 30)"
        elif item["type"] == "value_error":
            line = str(item["ctx"]["error"])
        elif (
            field in (*PER_TARGET, *PER_USER, "region_wavelengths")
            and is_list
            and len(item["loc"]) == 2
        ):
            continue
        else:
            line = f"{field}: {item['msg'].lower()}, got {item['input']!r:.60}"
        lines.setdefault(field, line)
    return "; ".join(lines.values())


def from_db(decibels: float) -> float:
    """A power ratio from decibels."""
    return 10.0 ** (decibels / 10)


def overrides(scenario: ScenarioFields) -> dict[str, Any]:
    """The fields that take the place of a scene's own.

    How its angles were measured is a fact about the scene, so it stays unless it was set.
    """
    functions = {"objective": scenario.objective, "constraints": list(scenario.constraints)}
    return scenario.model_dump(mode="json", exclude=set(functions)) | functions
