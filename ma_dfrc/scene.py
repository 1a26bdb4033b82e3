"""One instance of a scenario: the propagation paths to each user."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import limits, plausibility
from .arrays import Complex, Real, checked_array
from .errors import InputError
from .scenario_fields import ScenarioFields, Size, check_directions, size_of

if TYPE_CHECKING:
    from .scenario import Scenario

Rows = ArrayLike | Sequence[ArrayLike]

PATH_NAMES = ("path_gains", "path_angles_deg", "path_elevations_deg")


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

    scenario: Scenario
    path_gains: Complex
    path_angles_deg: Real
    path_elevations_deg: Real | None
    path_counts: tuple[int, ...]
    valid_region_wavelengths: Size | None = None

    def __init__(
        self,
        scenario: Scenario,
        path_gains: Rows,
        path_angles_deg: Rows,
        *,
        path_elevations_deg: Rows | None = None,
        as_written: bool = False,
    ) -> None:
        given = path_gains, path_angles_deg, path_elevations_deg
        vars(self).update(vars(quiet_scene(for_given_paths(scenario), *given)))
        columns = {name: np.hstack(rows) for name, rows in named_rows(self).items()}
        plausibility.check_paths(columns, scenario, as_written)
        power_gain = np.vdot(self.path_gains, self.path_gains).real / len(self.path_counts)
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
        if not isinstance(other, Scene) or self.scenario != other.scenario:
            return False
        names = *PATH_NAMES, "path_counts", "valid_region_wavelengths"
        return all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)

    def __hash__(self) -> int:
        return hash((self.scenario, self.path_counts, complex(self.path_gains[0, 0])))

    def __repr__(self) -> str:
        return f"Scene(path_counts={self.path_counts}, n_antennas={self.scenario.n_antennas})"


def for_given_paths(scenario: Scenario) -> Scenario:
    """The settings for paths that we did not draw, which share one geometry with the targets."""
    if "angle_convention" in _checked(scenario).model_fields_set:
        return scenario
    return scenario.replace(angle_convention="physical")


def check_holds(scene: Scene, scenario: Scenario) -> None:
    """Refuse settings under which a scene's paths would not give its true channel."""
    _check_within(scene.valid_region_wavelengths, _checked(scenario))
    gains_height = size_of(scenario)[1] and not size_of(scene.scenario)[1]
    if gains_height and scene.path_elevations_deg is None:
        raise InputError(f"{plausibility.NO_ELEVATIONS}. Random scenes must be drawn on a plane")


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


def named_rows(scene: Scene) -> dict[str, list[Any]]:
    """Those of them that the scene has, by the names of its attributes."""
    return {name: rows for name, rows in zip(PATH_NAMES, all_rows(scene), strict=True) if rows}


def quiet_scene(
    scenario: Scenario, gains: Any, angles: Any, elevations: Any = None, valid: Size | None = None
) -> Scene:
    """A checked scene under exactly these settings, for paths that we drew or have looked at."""
    _check_within(valid, _checked(scenario))
    gains, counts = _padded("path_gains", gains, complex, 0.0)
    angles = _beside("path_angles_deg", angles, 90.0, counts)
    if elevations is not None:
        elevations = _beside("path_elevations_deg", elevations, 0.0, counts)
        check_directions("path_elevations_deg", angles, elevations)
    limits.check_magnitude("path_gains", gains, limits.MAX_AMPLITUDE)
    if scenario.n_users != len(counts):
        scenario = scenario.replace(n_users=len(counts))
    scene = unchecked_scene(scenario, gains, angles, elevations)
    vars(scene).update(path_counts=counts, valid_region_wavelengths=valid)
    return scene


def unchecked_scene(
    scenario: Scenario, gains: Complex, angles_deg: Real, elevations_deg: Real | None
) -> Scene:
    """A scene that takes over valid arrays without padding, and makes them read-only."""
    scene = object.__new__(Scene)
    parts = vars(scene)
    parts.update(scenario=scenario, path_counts=(gains.shape[1],) * len(gains))
    for name, array in zip(PATH_NAMES, (gains, angles_deg, elevations_deg), strict=True):
        parts[name] = array
        if array is not None:
            array.setflags(write=False)
    return scene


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
    return padded, counts
