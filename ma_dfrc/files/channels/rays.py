"""Rays that leave in three dimensions, as ray tracers give them in Python."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ... import plausibility
from ...arrays import Complex, Real, checked_array
from ...errors import InputError
from ...scenario import Scenario
from ...scene import Rows, Scene
from ..path_list import PathList
from .padded_arrays import padded_rows, present_paths
from .reading import Direction, Reading, whole_numbers
from .stated_settings import LIGHT_M_PER_S

_AXES = {"x": (1, 0, 0), "y": (0, 1, 0), "z": (0, 0, 1)}
_AXES |= {"-x": (-1, 0, 0), "-y": (0, -1, 0), "-z": (0, 0, -1)}


def scene_from_rays(
    scenario: Scenario,
    gains: Rows,
    *,
    zenith_deg: Rows,
    azimuth_deg: Rows,
    rail_direction: Direction = "x",
    up_direction: Direction | None = None,
    as_written: bool = False,
) -> Scene:
    """A scene from rays traced at the start of the rail, one row per user.

    A ray leaves along k = (sin θ cos φ, sin θ sin φ, cos θ). Moving the antenna by t along the
    rail's unit vector u shortens it by t k·u, so cos ψ = k·u. On a plane whose y axis is v,
    sin elevation = k·v. Rows may differ in length, or be padded with NaN.

    Args:
        gains: linear complex amplitude at baseband, the delay's exp(−j 2π f τ) included, (K, L).
        zenith_deg: θ, from the z axis, (K, L).
        azimuth_deg: φ, from the x axis towards y, (K, L).
        rail_direction: u, as ``"x"``, ``"-y"``, … or three numbers of any length.
        up_direction: its part at right angles to u is v. By default ``"z"``.
        as_written: take values that look like radians, elevations or decibels as they are named.
    """
    reading = Reading.under("rays", scenario, None, None, rail_direction, up_direction, as_written)
    zenith = padded_rows("zenith_deg", zenith_deg)
    azimuth = padded_rows("azimuth_deg", azimuth_deg)
    amplitudes = padded_rows("gains", gains, allow_complex=True)
    if zenith.ndim != 2:
        raise InputError(f"zenith_deg: expected users × paths, got shape {zenith.shape}")
    if (known := np.isfinite(zenith)).any() and zenith.shape == azimuth.shape == amplitudes.shape:
        for name, degrees in ("zenith_deg", zenith[known]), ("azimuth_deg", azimuth[known]):
            plausibility.check_degrees(name, degrees, as_written, "give degrees")
        check_tilt("zenith_deg", zenith[known], reading)
        plausibility.check_linear(
            "gains", amplitudes[known], scenario, as_written, "give amplitudes"
        )
    return traced_scene(amplitudes, zenith, azimuth, reading)


def scene_from_sionna(
    scenario: Scenario,
    paths: Any,
    *,
    receivers: Sequence[int] | None = None,
    transmitter: int = 0,
    rail_direction: Direction = "x",
    up_direction: Direction | None = None,
) -> Scene:
    """A scene from Sionna RT's ``Paths``. The rail starts at the transmitter's first antenna.

    The gains are those of ``paths.cir``, since ``paths.a`` lacks the phase of the delay. Each
    receiver's first antenna is a user. Sionna's angles are in radians, in the scene's axes.
    """
    gains, _ = paths.cir(normalize_delays=False, out_type="numpy")
    chosen = node_indices("receivers", receivers, gains.shape[0])
    (source,) = node_indices("transmitter", [transmitter], gains.shape[2])
    reading = Reading.under("paths", scenario, chosen, source, rail_direction, up_direction)
    with suppress(AttributeError):  # `Paths` keeps its carrier only under this private name
        frequency_hz = float(np.ravel(paths._frequency)[0])
        reading = reading.stating({"wavelength_m": LIGHT_M_PER_S / frequency_hz})

    def degrees(tensor: Any) -> Real:
        # Without synthetic arrays, each pair of antennas has its own angles.
        radians = np.asarray(tensor, dtype=float)
        per_node = radians if radians.ndim == 3 else radians[:, 0, :, 0]
        return np.degrees(per_node[chosen, source])

    first_antennas = gains[chosen, 0, source, 0, :, 0].astype(complex)
    return traced_scene(first_antennas, degrees(paths.theta_t), degrees(paths.phi_t), reading)


def traced_scene(gains: Complex, zenith: Real, azimuth: Real, reading: Reading) -> Scene:
    """The scene of padded rays, in degrees. Messages number its rows by ``reading.receivers``."""
    angles_deg = {"zenith_deg": ("angle_deg", zenith), "azimuth_deg": ("angle_deg", azimuth)}
    present = present_paths(angles_deg | {"gains": ("gain", gains)}, reading.receivers)
    present &= gains != 0
    if not present.any():
        whom = "any user" if reading.receivers is None else f"receivers {reading.receivers}"
        raise InputError(f"{reading.source}: no ray reaches {whom}")
    angles, elevations = seen_from_array(zenith[present], azimuth[present], reading)
    # A blocked receiver stays a user, with one path of zero gain at broadside.
    blocked = np.flatnonzero(~present.any(axis=1))
    users, none = np.append(np.nonzero(present)[0], blocked), np.zeros(len(blocked))
    heights = None if elevations is None else np.append(elevations, none)
    paths: Any = np.append(gains[present], none), np.append(angles, none + 90), heights
    return PathList(reading, np.zeros_like(users), users, *paths).to_scenes()[0]


def seen_from_array(
    zenith_deg: Real, azimuth_deg: Real, reading: Reading
) -> tuple[Real, Real | None]:
    """ψ and the elevation of rays along k, from cos ψ = k·u and sin elevation = k·v.

    u lies along the rail. v is the part of "up" across it, of which an upright rail has none.
    """
    rail, up = reading.rail_direction, reading.up_direction
    along = _unit_vector("rail_direction", "x" if rail is None else rail)
    upward = _unit_vector("up_direction", "z" if up is None else up)
    across = upward - (upward @ along) * along
    axes = [along, across / length] if (length := np.linalg.norm(across)) > 1e-6 else [along]
    if len(axes) == 1 and (reading.scenario.planar or up is not None):
        raise InputError("up_direction: lies along rail_direction; give one across it")
    zenith, azimuth = np.radians(zenith_deg), np.radians(azimuth_deg)
    x, y, z = np.transpose(axes)[..., None]
    level = x * np.cos(azimuth) + y * np.sin(azimuth)
    cosines, *sines = np.clip(np.sin(zenith) * level + z * np.cos(zenith), -1, 1)
    return np.degrees(np.arccos(cosines)), np.degrees(np.arcsin(sines[0])) if sines else None


def _unit_vector(name: str, direction: Direction) -> Real:
    """From ``"x"``, ``"-y"``, ``"1,1,0"`` or three numbers."""
    with suppress(ValueError):
        numbers: Any = direction
        if isinstance(direction, str):
            text = direction.strip("+()[] ").lower()
            numbers = _AXES.get(text) or list(map(float, text.split(",")))
        vector = checked_array(name, numbers, float, 1).reshape(3)
        if scale := np.abs(vector).max():
            return vector / scale / np.linalg.norm(vector / scale)
    raise InputError(
        f"{name}: expected x, y, z or three numbers, not all zero, got {direction!r:.60}"
    )


def check_tilt(name: str, degrees: Real, reading: Reading) -> None:
    """Doubt zeniths that look like elevations, or the reverse: past straight up, or all steep."""
    zeniths = degrees if name.startswith("zenith") else 90 - degrees
    if zeniths.min() < -0.01 or zeniths.max() < 45:
        other = "elevation" if name.startswith("zenith") else "zenith"
        reading.doubt(
            f"{name}: these look like {other} angles; an elevation is 90° minus the zenith angle, "
            f"so name them {other}_{name[-3:]}, or convert them"
        )


def node_indices(name: str, values: Any, count: int) -> list[int]:
    """The caller's choice among ``count`` nodes; by default all."""
    chosen = list(range(count)) if values is None else whole_numbers(name, values)
    for index in chosen:
        if not 0 <= index < count:
            raise InputError(f"{name}: there is no {index}; expected 0 to {count - 1}")
    return chosen
