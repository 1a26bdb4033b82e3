"""Rays that leave in three dimensions, as ray tracers give them, seen from a straight rail."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import plausibility
from ..arrays import Real, checked_array
from ..errors import InputError
from ..scenario import Scenario
from ..scene import Rows, Scene
from .path_arrays import as_numbers, present_paths
from .path_list import PathList

Direction = str | ArrayLike

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}


def scene_from_rays(
    scenario: Scenario,
    gains: Rows,
    *,
    zenith_deg: Rows,
    azimuth_deg: Rows,
    rail_direction: Direction = "x",
) -> Scene:
    """A scene from rays traced at the start of the rail, one row per user.

    A ray leaves along k = (sin θ cos φ, sin θ sin φ, cos θ). Moving the antenna by t along the
    rail's unit vector u shortens it by t k·u, which multiplies its gain by exp(j 2π/λ t k·u).
    So cos ψ = k·u. Rows may differ in length, or be padded with NaN.

    Args:
        gains: linear complex amplitude at baseband, the delay's exp(−j 2π f τ) included, (K, L).
        zenith_deg: θ, from the z axis, (K, L).
        azimuth_deg: φ, from the x axis towards y, (K, L).
        rail_direction: u, as ``"x"``, ``"-y"``, … or three numbers of any length.
    """
    rail = unit_vector(rail_direction)
    zenith = np.atleast_2d(as_numbers("zenith_deg", zenith_deg))
    azimuth = np.atleast_2d(as_numbers("azimuth_deg", azimuth_deg))
    amplitudes = np.atleast_2d(as_numbers("gains", gains, allow_complex=True))
    if zenith.ndim != 2:
        raise InputError(f"zenith_deg: expected users × paths, got shape {zenith.shape}")
    present = present_paths(
        {
            "zenith_deg": ("angle_deg", zenith),
            "azimuth_deg": ("angle_deg", azimuth),
            "gains": ("gain", amplitudes),
        }
    )
    present &= amplitudes != 0
    for user in np.flatnonzero(~present.any(axis=1))[:1]:
        raise InputError(f"gains[{user}]: no ray reaches this user")
    if zenith[present].min() < 0:
        plausibility.warn("zenith_deg: some are negative; for an elevation, give 90 − elevation")
    users = np.nonzero(present)[0]
    paths = PathList(
        scenes=np.zeros_like(users),
        users=users,
        gains=amplitudes[present],
        angles_deg=rail_angles_deg(zenith[present], azimuth[present], rail),
        in_degrees={"zenith_deg": zenith[present], "azimuth_deg": azimuth[present]},
    )
    return paths.to_scenes(scenario, "rays")[0]


def scene_from_sionna(
    scenario: Scenario,
    paths: Any,
    *,
    receivers: Sequence[int] | None = None,
    transmitter: int = 0,
    rail_direction: Direction = "x",
) -> Scene:
    """A scene from Sionna RT's ``Paths``. The rail starts at the transmitter's first antenna.

    The gains are those of ``paths.cir``, since ``paths.a`` lacks the phase of the delay. Each
    receiver's first antenna is a user. Sionna's angles are in radians, in the scene's axes.
    """
    gains, _ = paths.cir(normalize_delays=False, out_type="numpy")
    chosen = _indices("receivers", receivers, gains.shape[0])
    (source,) = _indices("transmitter", [transmitter], gains.shape[2])

    def degrees(tensor: Any) -> Real:
        # Without synthetic arrays, each pair of antennas has its own angles.
        radians = np.asarray(tensor, dtype=float)
        per_node = radians if radians.ndim == 3 else radians[:, 0, :, 0]
        return np.degrees(per_node[chosen, source])

    return scene_from_rays(
        scenario,
        gains[chosen, 0, source, 0, :, 0],
        zenith_deg=degrees(paths.theta_t),
        azimuth_deg=degrees(paths.phi_t),
        rail_direction=rail_direction,
    )


def scene_from_deepmimo(
    scenario: Scenario, dataset: Any, *, receivers: Sequence[int], rail_direction: Direction = "x"
) -> Scene:
    """A scene from some receivers of a DeepMIMO 4 dataset with one transmitter.

    The gain is 10^(power/20) exp(j phase), as in DeepMIMO's own channel at the carrier, to which
    the delay adds nothing. Angles are in degrees, and ``aod_el`` is measured from the zenith.
    """
    if np.ndim(dataset.power[0]) != 1:
        raise InputError("dataset: expected one transmitter's receivers × paths; try dataset[0]")
    chosen = _indices("receivers", receivers, len(dataset.power))
    power_db, phase_deg, zenith_deg, azimuth_deg = (
        np.asarray(getattr(dataset, name))[chosen].astype(float)
        for name in ("power", "phase", "aod_el", "aod_az")
    )
    return scene_from_rays(
        scenario,
        10 ** (power_db / 20) * np.exp(1j * np.radians(phase_deg)),
        zenith_deg=zenith_deg,
        azimuth_deg=azimuth_deg,
        rail_direction=rail_direction,
    )


def rail_angles_deg(zenith_deg: Real, azimuth_deg: Real, rail: Real) -> Real:
    """ψ of each ray: its angle to the rail's unit vector."""
    zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
    across = rail[0] * np.cos(azimuth) + rail[1] * np.sin(azimuth)
    cosines = np.sin(zenith) * across + rail[2] * np.cos(zenith)
    return np.degrees(np.arccos(np.clip(cosines, -1, 1)))


def unit_vector(direction: Direction) -> Real:
    """The rail's direction from ``"x"``, ``"-y"``, ``"1,1,0"`` or three numbers."""
    problem = InputError(
        f"rail_direction: expected x, y, z or three numbers, not all zero, got {direction!r:.60}"
    )
    try:
        numbers = _spelt(direction) if isinstance(direction, str) else direction
        vector = checked_array("rail_direction", numbers, float, 1)
    except ValueError:
        raise problem from None
    if vector.shape != (3,) or not vector.any():
        raise problem
    scaled = vector / np.abs(vector).max()
    return scaled / np.linalg.norm(scaled)


def whole_numbers(name: str, values: Any) -> list[int]:
    """A choice of nodes: one or more integers, none repeated."""
    array = np.atleast_1d(values)
    if array.ndim != 1 or array.dtype.kind not in "iu" or not array.size:
        raise InputError(f"{name}: expected one or more whole numbers, got {values!r:.60}")
    if len(set(array.tolist())) < array.size:
        raise InputError(f"{name}: {array.tolist()} names a node twice")
    return list(array.tolist())


def _spelt(direction: str) -> Any:
    text = direction.strip().lower()
    if text.lstrip("+-") in _AXES:
        return np.multiply(_AXES[text[-1]], -1 if text.startswith("-") else 1)
    return [float(part) for part in text.strip("()[]").split(",")]


def _indices(name: str, values: Any, count: int) -> list[int]:
    chosen = list(range(count)) if values is None else whole_numbers(name, values)
    for index in chosen:
        if not 0 <= index < count:
            raise InputError(f"{name}: there is no {index}; expected 0 to {count - 1}")
    return chosen
