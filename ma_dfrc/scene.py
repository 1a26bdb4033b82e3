"""One instance of a scenario: the propagation paths to each user."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import limits, plausibility
from .arrays import Complex, Real, checked_array
from .errors import InputError
from .scenario_fields import ScenarioFields, check_directions

if TYPE_CHECKING:
    from .scenario import Scenario

Rows = ArrayLike | Sequence[ArrayLike]
Size = tuple[float, float]
"""A region's width and height in wavelengths. A rail has no height."""

_PARTS = (
    *("scenario", "path_gains", "path_angles_deg", "path_elevations_deg"),
    *("path_counts", "valid_region_wavelengths"),
)
_LEVEL = (
    "path_elevations_deg: the scene has none, so on a plane an antenna's height would change "
    "nothing; give each path's elevation, or zeros if all are level"
)


class Scene:
    """A scenario and its users' paths, one row per user. Rows may differ in length.

    The paths get ``angle_convention="physical"`` unless the scenario names one. Angles that look
    like radians or lie about broadside, gains that look like decibels, and a plane without
    elevations are refused, unless ``as_written`` is set.

    Attributes:
        scenario: the settings, with ``n_users`` set to the number of rows.
        path_gains: σ_kl, linear complex amplitude, (K, L). Short rows are padded with zeros.
        path_angles_deg: ψ_kl, from the rail's direction, (K, L). The padding is 90°.
        path_elevations_deg: above the horizontal, (K, L); ``None`` if none were given. A rail
            ignores them.
        path_counts: L_k, each row's length before padding.
        valid_region_wavelengths: for paths that were fitted to samples or merged from rays, the
            width and height within which they give the true channel; else ``None``.
    """

    __slots__ = _PARTS

    scenario: Scenario
    path_gains: Complex
    path_angles_deg: Real
    path_elevations_deg: Real | None
    path_counts: tuple[int, ...]
    valid_region_wavelengths: Size | None

    def __init__(
        self,
        scenario: Scenario,
        path_gains: Rows,
        path_angles_deg: Rows,
        *,
        path_elevations_deg: Rows | None = None,
        as_written: bool = False,
    ) -> None:
        paths = path_gains, path_angles_deg, path_elevations_deg
        _filled(self, *_parts(for_given_paths(scenario), *paths))
        gains, angles = np.hstack(self.rows()[0]), np.hstack(self.rows()[1])
        plausibility.check_degrees("path_angles_deg", angles, as_written, "give degrees")
        plausibility.check_from_rail("path_angles_deg", angles, as_written)
        plausibility.check_linear("path_gains", gains, scenario, as_written, "give amplitudes")
        if path_elevations_deg is None and size_of(scenario)[1]:
            plausibility.doubt(_LEVEL, as_written)
        power_gain = np.vdot(gains, gains).real / len(self.path_counts)
        plausibility.warn_if_far_from_noise("path_gains", scenario, power_gain)
        if scenario.rician_factor_db is not None:
            plausibility.warn("rician_factor_db: this has no effect on paths that you give")

    def rows(self) -> tuple[list[Complex], list[Real]]:
        """Gains and angles without their padding, as the constructor takes them."""
        return unpadded(self, self.path_gains), unpadded(self, self.path_angles_deg)

    def with_scenario(self, scenario: Scenario) -> Scene:
        """The same paths under other settings. ``angle_convention`` stays unless those name it.

        Settings of which the paths tell nothing are refused, as by ``check_holds``.
        """
        check_holds(self, scenario)
        own = self.scenario.angle_convention
        if "angle_convention" not in scenario.model_fields_set and scenario.angle_convention != own:
            scenario = scenario.replace(angle_convention=own)
        return quiet_scene(scenario, *all_rows(self), self.valid_region_wavelengths)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Scene is frozen; build a new one, or use with_scenario")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def __reduce__(self) -> tuple[Any, ...]:
        return quiet_scene, (self.scenario, *all_rows(self), self.valid_region_wavelengths)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Scene)
            and self.scenario == other.scenario
            and all(
                np.array_equal(getattr(self, name), getattr(other, name)) for name in _PARTS[1:]
            )
        )

    def __hash__(self) -> int:
        return hash((self.scenario, self.path_counts, complex(self.path_gains[0, 0])))

    def __repr__(self) -> str:
        return f"Scene(path_counts={self.path_counts}, n_antennas={self.scenario.n_antennas})"


def for_given_paths(scenario: Scenario) -> Scenario:
    """The settings for paths that we did not draw, which share one geometry with the targets."""
    if "angle_convention" in _checked(scenario).model_fields_set:
        return scenario
    return scenario.replace(angle_convention="physical")


def size_of(scenario: Scenario) -> Size:
    """The size of the scenario's rail or plane."""
    size = scenario.region_wavelengths
    return size if isinstance(size, tuple) else (size, 0.0)


def check_holds(scene: Scene, scenario: Scenario) -> None:
    """Refuse settings under which a scene's paths would not give its true channel."""
    _check_within(scene.valid_region_wavelengths, _checked(scenario))
    gains_height = size_of(scenario)[1] and not size_of(scene.scenario)[1]
    if gains_height and scene.path_elevations_deg is None:
        raise InputError(f"{_LEVEL}. Random scenes have them if they are drawn on a plane")


def _check_within(valid: Size | None, scenario: Scenario) -> None:
    if valid is None:
        return
    origin = "this scene's paths were fitted to samples or merged from rays"
    if any(side > most for side, most in zip(size_of(scenario), valid, strict=True)):
        where = "{:g} × {:g}".format(*valid) if valid[1] else f"a rail of {valid[0]:g}"
        raise InputError(
            f"region_wavelengths: {origin}, and hold only within {where} wavelengths, not "
            f"{scenario.region_wavelengths}; measure that far, or read the rays under that region"
        )
    if scenario.path_angle_error_deg:
        raise InputError(f"path_angle_error_deg: {origin}, so their angles are not the true ones")


def _checked(scenario: Scenario) -> Scenario:
    if not isinstance(scenario, ScenarioFields):
        raise InputError(f"scenario: expected a Scenario, got {type(scenario).__name__}")
    return scenario


def unpadded(scene: Scene, values: Any) -> Any:
    """One row for each user from an array shaped like the scene's gains. ``None`` stays."""
    if values is None:
        return None
    return [row[:n] for row, n in zip(values, scene.path_counts, strict=True)]


def all_rows(scene: Scene) -> tuple[list[Complex], list[Real], list[Real] | None]:
    """Gains, angles and elevations, as ``quiet_scene`` takes them."""
    return *scene.rows(), unpadded(scene, scene.path_elevations_deg)


def quiet_scene(scenario: Scenario, *paths: Any) -> Scene:
    """A checked scene under exactly these settings, for paths that we drew or have looked at.

    ``paths`` are the gains and the angles, and then the elevations and the valid region, if any.
    """
    return _filled(object.__new__(Scene), *_parts(scenario, *paths))


def drawn_scene(
    scenario: Scenario, gains: Complex, angles_deg: Real, elevations_deg: Real | None
) -> Scene:
    """A scene that takes over arrays of the scenario's own shape. Only the gains can be amiss."""
    if not np.abs(gains).max() <= limits.MAX_AMPLITUDE:
        return quiet_scene(scenario, gains, angles_deg)  # which says why not
    for array in (gains, angles_deg, elevations_deg):
        if array is not None:
            array.flags.writeable = False
    counts = (gains.shape[1],) * len(gains)
    return _filled(object.__new__(Scene), scenario, gains, angles_deg, elevations_deg, counts, None)


def _filled(scene: Scene, *parts: Any) -> Scene:
    for name, part in zip(_PARTS, parts, strict=True):
        object.__setattr__(scene, name, part)
    return scene


def _parts(
    scenario: Scenario, gains: Any, angles: Any, elevations: Any = None, valid: Size | None = None
) -> tuple[Any, ...]:
    """A scene's attributes, checked and padded."""
    _check_within(valid, _checked(scenario))
    gains, counts = _padded("path_gains", gains, complex, 0.0)
    angles = _beside("path_angles_deg", angles, 90.0, counts)
    if elevations is not None:
        elevations = _beside("path_elevations_deg", elevations, 0.0, counts)
        check_directions("path_elevations_deg", angles, elevations)
    limits.check_magnitude("path_gains", gains, limits.MAX_AMPLITUDE)
    if scenario.n_users != len(counts):
        scenario = scenario.replace(n_users=len(counts))
    return scenario, gains, angles, elevations, counts, valid


def _beside(name: str, rows: Any, fill: float, counts: tuple[int, ...]) -> Real:
    """Padded angles that have the lengths of the gains."""
    angles, own = _padded(name, rows, float, fill)
    if own != counts:
        raise InputError(
            f"path_gains has rows of length {list(counts)}, but {name} has {list(own)}"
        )
    return angles


def _padded(name: str, rows: Any, dtype: type, fill: float) -> tuple[Any, tuple[int, ...]]:
    """The rows as one checked array, and their lengths."""
    rectangular = isinstance(rows, np.ndarray) and rows.ndim == 2
    try:
        if not 1 <= len(rows) <= limits.MAX_USERS:
            raise InputError(f"{name}: {len(rows)} users; expected 1 to {limits.MAX_USERS}")
        counts = (rows.shape[1],) * len(rows) if rectangular else tuple(len(row) for row in rows)
    except TypeError:
        raise InputError(f"{name}: expected one row of paths per user") from None
    if min(counts) < 1 or max(counts) > limits.MAX_PATHS:
        user = next(k for k, n in enumerate(counts) if not 1 <= n <= limits.MAX_PATHS)
        raise InputError(f"{name}[{user}]: {counts[user]} paths; expected 1 to {limits.MAX_PATHS}")
    if rectangular:
        return checked_array(name, rows, dtype, 2), counts
    padded: Any = np.full((len(counts), max(counts)), fill, dtype=dtype)
    for user, row in enumerate(rows):
        padded[user, : counts[user]] = checked_array(f"{name}[{user}]", row, dtype, 1)
    padded.flags.writeable = False
    return padded, counts
